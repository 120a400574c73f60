"""A formula: any other tax or benefit, as an expression."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.rules.base import Line, RuleKind, Wording
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.rules import FormulaRule

if TYPE_CHECKING:
    from taxsolver_cli.law.scope import Scope


class Formula(RuleKind[FormulaRule]):
    model, topic = FormulaRule, "Other rules"
    base: Expression

    def __init__(self, rule: FormulaRule) -> None:
        expression = rule.tax or rule.benefit
        assert expression is not None
        self.rule, self.base = rule, expression

    def amount(self, scope: "Scope", name: str) -> DualNumber:
        rule = self.rule
        who = scope.members_of(rule.applies_to, rule.level)
        tax = scope.read(self.base, rule.level, who) * (rule.periods if rule.tax else -rule.periods)
        return tax if rule.marginal is None else tax.with_slope(scope.read(rule.marginal, only=who), rule.level)

    def heading(self, words: Wording) -> str:
        return "tax" if self.rule.tax else "benefit"

    def lines(self, old: FormulaRule | None, words: Wording) -> Iterator[Line]:
        yield words.size(self.base)

    def cells(self) -> Iterator[dict[str, Any]]:
        yield {"tax": self.rule.tax, "benefit": self.rule.benefit, "marginal": self.rule.marginal}
