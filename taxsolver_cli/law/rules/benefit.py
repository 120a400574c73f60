"""A benefit: an amount per something, which a phase-out may withdraw."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from taxsolver_cli.law.arithmetic import dual_numbers as dual
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.rules.base import Line, RuleKind, Wording
from taxsolver_cli.spec.models.rules import BenefitRule, PhaseOut, Value, stated

if TYPE_CHECKING:
    from taxsolver_cli.law.consolidated import Consolidated
    from taxsolver_cli.law.scope import Scope


class Benefit(RuleKind[BenefitRule]):
    model, topic = BenefitRule, "Benefits"

    def __init__(self, rule: BenefitRule) -> None:
        self.rule, self.multiplicand, taper = rule, rule.per, rule.phase_out
        self.base, self.can_reopen = taper.input if taper else None, not (taper and taper.rate)

    def amount(self, scope: "Scope", name: str) -> DualNumber:
        return -self._paid(scope, name, scope.number(self.rule.amount, name, "amount"))

    def terms(self, scope: "Scope", name: str, factor: float) -> Iterator[DualNumber]:
        yield self._paid(scope, name, -factor)

    def _paid(self, scope: "Scope", name: str, amount: float) -> DualNumber:
        rule = self.rule
        who = scope.members_of(rule.applies_to, rule.level)
        full = scope.read(rule.per, rule.level, who) * amount
        if not (taper := rule.phase_out):
            return full
        start = scope.number(taper.start, name, "phase_out.start")
        excess = scope.read(taper.input, rule.level, who) - start
        if taper.end is not None:
            width = scope.number(taper.end, name, "phase_out.end") - start
            return full * (scope.constant(1.0) - dual.clip(excess, 0.0, width) / width)
        tapered = dual.maximum(full - dual.maximum(excess, 0.0) * scope.number(taper.rate, name, "phase_out.rate"), 0.0)
        return tapered if who is None else tapered * who

    def with_values(self, values: Sequence[Any]) -> BenefitRule:
        return self.rule.edited(amount=values[0])

    def value_at(self, threshold: float | None) -> Value:
        return self.rule.amount if threshold is None else None

    def kinks(self) -> Sequence[float]:
        return (taper.start, taper.end or 0.0) if (taper := self.rule.phase_out) else ()

    def summary(self) -> dict[str, Any]:
        return {"amount": self.rule.amount}

    def numbers(self) -> dict[str, Value]:
        taper = {f"phase_out_{key}": value for key, value in self.rule.phase_out or () if key != "input"}
        return {"amount": self.rule.amount, **taper}

    def cells(self) -> Iterator[dict[str, Any]]:
        taper = self.rule.phase_out
        cells = taper and {"input": taper.input, "threshold": taper.start, "up_to": taper.end, "rate": taper.rate}
        yield {"amount": self.rule.amount, "per": self.rule.per, **(cells or {})}

    def heading(self, words: Wording) -> str:
        return "benefit"

    def lines(self, old: BenefitRule | None, words: Wording) -> Iterator[Line]:
        rule = self.rule
        per, details = f"per {rule.level}", [_taper(rule.phase_out, words)]
        if old and old.phase_out != rule.phase_out:
            details = [f"{details[0] or 'not withdrawn'} (today: {_taper(old.phase_out, words) or 'not withdrawn'})"]
        if rule.per.text.isidentifier():
            per += f", times {words.name(rule.per)}"
        elif rule.per.number != 1:
            per, details = f"{per}, times a formula", [rule.per.text, *details]
        yield Line(per, "; ".join(filter(None, details)))

    def consolidate(self, total: "Consolidated", name: str) -> bool:
        """A tapered amount per something does not fit, being a product of two inputs."""
        rule = self.rule
        scale, per, taper = stated(rule.scale), rule.per.number, rule.phase_out
        if per is None:
            if taper is None:
                total.change(rule.level, rule.per.text, None, -stated(rule.amount) * scale)
            return taper is None
        full = stated(rule.amount) * per
        if taper and taper.rate and full <= 0:
            return True
        total.lump_sum[rule.level] -= full * scale
        if taper:
            width = taper.end - taper.start if taper.end is not None else full / stated(taper.rate)
            total.change(rule.level, taper.input.text, taper.start, scale * full / width)
            total.change(rule.level, taper.input.text, taper.start + width, -scale * full / width)
        return True


def _taper(taper: PhaseOut | None, words: Wording) -> str:
    if not taper:
        return ""
    input, start = words.term(taper.input), words.number(taper.start)
    if taper.end is None:
        return f"less {words.percent(taper.rate)} of {input} over {start}"
    return f"falls to nothing as {input} goes from {start} to {words.number(taper.end)}"
