"""A deduction: an amount taken off a schedule's input."""

from collections.abc import Iterator
from typing import Any

from taxsolver_cli.law.rules.base import Line, Wording
from taxsolver_cli.law.rules.brackets import ReliefKind
from taxsolver_cli.spec.models.rules import DeductionRule, Value


class Deduction(ReliefKind[DeductionRule]):
    model = DeductionRule

    def __init__(self, rule: DeductionRule) -> None:
        self.rule, self.relieves, self.deducted = rule, rule.schedule, rule.amount

    def lines(self, old: DeductionRule | None, words: Wording) -> Iterator[Line]:
        yield words.size(self.rule.amount)

    def cells(self) -> Iterator[dict[str, Any]]:
        yield {"from": self.rule.schedule, "amount": self.rule.amount}

    def numbers(self) -> dict[str, Value]:
        return {} if self.rule.amount.number is None else {"amount": self.rule.amount.number}
