"""What an analyst should know before quoting a reform with earnings responses."""

from collections.abc import Iterator

from taxsolver_cli.law.responses import behavior_of
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.words import counted
from taxsolver_cli.results.entries import Responses


def response_warnings(study: ReformStudy, found: Responses) -> Iterator[str]:
    behavior, code = behavior_of(study), study.code.spec
    if (study.read(behavior.elasticity, "person") < 0).any():
        yield "Some elasticities are negative: those people earn more when their marginal rate rises."
    if count := found.pushed_below_zero:
        yield (
            f"The response takes the income of {counted(count, 'person')} below zero, where the formula means nothing. "
            "Cap marginal rates, or lower the elasticity."
        )
    if behavior.current_rate == "rules" and code.data.marginal_rate and study.draft.remainder:
        yield (
            "The remainder's marginal rate counts in the new rates but, with `current_rate: rules`, not in today's. "
            "People therefore respond even where the law stays as it is."
        )
    if code.original:
        yield "Earnings respond to this step's change in rates alone, starting from the incomes in the data."
