"""The named parameters of several laws, side by side."""

from collections.abc import Iterator, Sequence

from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linked import is_open, names_read
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import amount, percent
from taxsolver_cli.spec.base import written_number


def _values(laws: Sequence[Law]) -> dict[str, list[float | None]]:
    """Today's law holds a parameter that the reform declares and opens, but has no value for it."""
    names = dict.fromkeys(name for law in laws for name in law.parameters)
    given = {name: [getattr(law.parameters.get(name), "value", None) for law in laws] for name in names}
    return {name: [None if is_open(value) else value for value in values] for name, values in given.items()}


def amending(rule: str, today: Law, new: Law) -> list[str]:
    """The parameters that a rule of the new law reads, and that have changed."""
    read = new.names_behind(new.names_read_by(rule)) if new.parameters and rule in new.rules else set()
    return [name for name, (before, after) in _values([today, new]).items() if name in read and before != after]


def parameter_rows(laws: Sequence[Law], changed: bool = True) -> Iterator[list[str]]:
    """For each parameter that differs, or each that does not: its label or name, and its value in each law."""
    words, table = Vocabulary.of(*laws), _values(laws)
    for name, values in table.items():
        if (len(set(values)) > 1) == changed:
            shown = percent if _is_share(name, table) else _number
            yield [words.parameters.get(name, name), *("" if value is None else shown(value) for value in values)]


def _is_share(name: str, table: dict[str, list[float | None]]) -> bool:
    """Only a % sign marks a share: in the parameter itself, or in all those that it is worked out from."""
    values = [value for value in table.get(name, ()) if value is not None and abs(value) <= 10]
    if any(str(written_number(value)).endswith("%") for value in values):
        return True
    others = {key: found for key, found in table.items() if key != name}
    return any(read and all(_is_share(key, others) for key in read) for read in map(names_read, values))


def _number(value: float) -> str:
    return amount(value) if abs(value) < 1e6 and abs(value - round(value, 2)) < 1e-9 else f"{value:,.10g}"
