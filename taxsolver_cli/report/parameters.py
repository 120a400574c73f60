"""The named parameters of several laws, side by side."""

from collections.abc import Iterator, Sequence

from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linked import is_open
from taxsolver_cli.report.words import percent
from taxsolver_cli.spec.base import written_number


def parameter_rows(laws: Sequence[Law]) -> Iterator[list[str]]:
    """For each parameter that differs: its label or name, and its value in each law. It is empty where one has none."""
    for name in dict.fromkeys(name for law in laws for name in law.parameters):
        versions = [law.parameters.get(name) for law in laws]
        # Today's law holds a parameter that the reform declares and opens, but has no value for it.
        values = [version.value if version and not is_open(version.value) else None for version in versions]
        if len(set(values)) == 1:
            continue
        # Only the % sign that a spec writes marks a parameter as a share.
        is_share = any(str(written_number(value)).endswith("%") and abs(value) <= 10 for value in values if value)
        label = next((version.label for version in versions if version and version.label), name)
        yield [label, *("" if v is None else percent(v) if is_share else f"{v:,.10g}" for v in values)]
