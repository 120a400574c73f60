"""Labels that no report would use."""

from collections.abc import Iterator

from taxsolver_cli.data.source import Source
from taxsolver_cli.errors import did_you_mean
from taxsolver_cli.law.law import Law
from taxsolver_cli.spec.expressions.expression import BUILT_INS


def unused_labels(law: Law, source: Source) -> Iterator[str]:
    """These are warnings, since a label changes no result and other data may lack its column."""
    known = [*law.groups, *law.variables, *BUILT_INS, *law.unit_sizes]
    for name in law.labels:
        if name not in known and not source.find(name):
            has_own = name in law.rules or name in law.parameters
            remedy = "A rule or parameter takes its own `label` key." if has_own else did_you_mean(name, known)
            yield f"`labels` names '{name}', which is no group, variable or column. {remedy}".rstrip()
