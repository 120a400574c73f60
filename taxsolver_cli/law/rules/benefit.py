"""A benefit: an amount per something, which a phase-in may build up and a phase-out may withdraw."""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, Any

from taxsolver_cli.law.arithmetic import dual_numbers as dual
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.rules.base import Line, RuleKind, Wording
from taxsolver_cli.law.rules.tariffs import Figure, share_passed
from taxsolver_cli.spec.models.rules import BenefitRule, Phase, PhaseIn, Value, stated

if TYPE_CHECKING:
    from taxsolver_cli.law.consolidated import Consolidated
    from taxsolver_cli.law.scope import Scope


class Benefit(RuleKind[BenefitRule]):
    model, topic = BenefitRule, "Benefits"

    def __init__(self, rule: BenefitRule) -> None:
        self.rule, self.multiplicand, taper = rule, rule.per, rule.phase_out or rule.phase_in
        self.base = taper.input if taper else None
        self.can_reopen = self.is_linear = all(phase.rate is None for phase in rule.phases.values())

    def amount(self, scope: "Scope", name: str) -> DualNumber:
        return -self._paid(scope, name, scope.number(self.rule.amount, name, "amount"))

    def terms(self, scope: "Scope", name: str, factor: float) -> Iterator[DualNumber]:
        yield self._paid(scope, name, -factor)

    def _paid(self, scope: "Scope", name: str, amount: Figure) -> DualNumber:
        """The least that either phase leaves. One with an `end` leaves a share, so it is linear in the amount."""
        rule = self.rule
        who = scope.members_of(rule.applies_to, rule.level)
        full = scope.read(rule.per, rule.level, who) * amount
        shares: list[DualNumber] = []
        ceilings = []
        for key, phase in rule.phases.items():
            input = scope.read(phase.input, rule.level, who)
            input = input if rule.periods == 1 else input / rule.periods
            start = scope.number(phase.start, name, f"{key}.start")
            if phase.end is not None:
                passed = share_passed(input, start, scope.number(phase.end, name, f"{key}.end"))
                shares.append(passed if phase is rule.phase_in else scope.constant(1.0) - passed)
                continue
            moved = dual.maximum(input - start, 0.0) * scope.number(phase.rate, name, f"{key}.rate")
            ceiling = dual.minimum(full, moved) if phase is rule.phase_in else dual.maximum(full - moved, 0.0)
            ceilings.append(ceiling if who is None else ceiling * who)
        ceilings += [full * reduce(dual.minimum, shares)] if shares else []
        return reduce(dual.minimum, ceilings or [full]) * rule.periods

    def with_values(self, values: Sequence[Any]) -> BenefitRule:
        return self.rule.edited(amount=values[0])

    def value_at(self, threshold: float | None) -> Value:
        return self.rule.amount if threshold is None else None

    def rising(self) -> Iterator[Sequence[float]]:
        return ((phase.start, phase.end) for phase in self.rule.phases.values() if phase.end is not None)

    def not_negative(self) -> Iterator[float]:
        return (phase.rate for phase in self.rule.phases.values() if phase.rate is not None)

    def kinks(self) -> Sequence[float]:
        ends = (end for phase in self.rule.phases.values() for end in (phase.start, phase.end or 0.0))
        return [end * self.rule.periods for end in ends]

    def summary(self) -> dict[str, Any]:
        return {"amount": self.rule.amount, **super().summary()}

    def numbers(self) -> dict[str, Value]:
        phases = self.rule.phases.items()
        ends = {f"{name}_{key}": value for name, phase in phases for key, value in phase if key != "input"}
        return {"amount": self.rule.amount, **ends}

    def cells(self) -> Iterator[dict[str, Any]]:
        """A phase-in has a row of its own."""
        yield {"amount": self.rule.amount, "per": self.rule.per, **_cells(self.rule.phase_out)}
        if self.rule.phase_in:
            yield {"kind": "phase_in", **_cells(self.rule.phase_in)}

    def heading(self, words: Wording) -> str:
        return "benefit"

    def lines(self, old: BenefitRule | None, words: Wording) -> Iterator[Line]:
        rule = self.rule
        per, details = f"per {rule.level.replace('_', ' ')}", []
        for key, absent in (("phase_in", "not phased in"), ("phase_out", "not withdrawn")):
            new, before = rule.phases.get(key), (old or rule).phases.get(key)
            text = _described(new, words)
            details.append(
                text if new == before else f"{text or absent} (today: {_described(before, words) or absent})"
            )
        is_formula = rule.per.number is None and not rule.per.text.isidentifier()
        factor = "an amount set by formula" if is_formula else words.term(rule.per)
        if words.is_share(rule):
            per = f"{factor}, {per}" if rule.amount == 1 else f"share of {factor}, {per}"
        elif rule.per.number != 1:
            per += f", times {factor}"
        yield Line(per, "; ".join(filter(None, details)), formula=words.formula(rule.per) if is_formula else "")

    def consolidate(self, total: "Consolidated", name: str) -> bool:
        """A product of two inputs does not fit, such as a tapered amount per something. Nor do phases that overlap."""
        rule = self.rule
        scale, per, periods = stated(rule.scale), rule.per.number, rule.periods
        if per is None:
            if not rule.phases:
                total.change(rule.level, rule.per.text, None, -stated(rule.amount) * scale * periods)
            return not rule.phases
        full, rise, fall = stated(rule.amount) * per, rule.phase_in, rule.phase_out
        if full <= 0 and not self.can_reopen:
            return rise is None or full == 0
        if rise and rise.rate == 0:
            return True
        fall = None if fall and fall.rate == 0 else fall
        if rise and fall and (rise.input.text != fall.input.text or rise.start + _width(rise, full) > fall.start):
            return False
        total.lump_sum[rule.level] -= 0.0 if rise else full * scale * periods
        for phase in filter(None, (rise, fall)):
            width = _width(phase, full)
            rate = (-scale if phase is rise else scale) * full / width
            total.change(rule.level, phase.input.text, phase.start * periods, rate)
            total.change(rule.level, phase.input.text, (phase.start + width) * periods, -rate)
        return True


def _width(phase: Phase, full: float) -> float:
    return phase.end - phase.start if phase.end is not None else full / stated(phase.rate)


def _cells(phase: Phase | None) -> dict[str, Any]:
    return {"input": phase.input, "threshold": phase.start, "up_to": phase.end, "rate": phase.rate} if phase else {}


def _described(phase: Phase | None, words: Wording) -> str:
    if not phase:
        return ""
    input, start, rises = words.term(phase.input), words.number(phase.start), isinstance(phase, PhaseIn)
    if phase.end is None:
        over = f" over {start}" if phase.start else ""
        if not phase.start and isinstance(tree := phase.input.tree, ast.BinOp) and isinstance(tree.op, ast.Sub):
            # A start that differs between people is written as a subtraction from the input.
            input, start = (words.term(replace(phase.input, tree=side)) for side in (tree.left, tree.right))
            over = f" over {start}"
        return f"{'at most' if rises else 'less'} {words.percent(phase.rate)} of {input}{over}"
    course = "rises from nothing" if rises else "falls to nothing"
    return f"{course} as {input} goes from {start} to {words.number(phase.end)}"
