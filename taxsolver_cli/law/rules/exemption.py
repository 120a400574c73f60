"""An exemption: a range of a schedule's input that goes untaxed."""

from collections.abc import Iterator, Sequence
from typing import Any

from taxsolver_cli.law.rules.base import Line, Wording
from taxsolver_cli.law.rules.brackets import ReliefKind
from taxsolver_cli.spec.models.rules import ExemptionRule, Value


class Exemption(ReliefKind[ExemptionRule]):
    model = ExemptionRule

    def __init__(self, rule: ExemptionRule) -> None:
        self.rule, self.relieves, self.exempt = rule, rule.schedule, (rule.start, rule.end)

    def rising(self) -> Iterator[Sequence[float]]:
        yield self.rule.start, self.rule.end

    def lines(self, old: ExemptionRule | None, words: Wording) -> Iterator[Line]:
        yield Line(f"{words.number(self.rule.start)} to {words.number(self.rule.end)} is exempt")

    def cells(self) -> Iterator[dict[str, Any]]:
        yield {"from": self.rule.schedule, "threshold": self.rule.start, "up_to": self.rule.end}

    def numbers(self) -> dict[str, Value]:
        return {"start": self.rule.start, "end": self.rule.end}
