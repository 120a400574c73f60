"""Traces typical households under today's law and the new one, and says what could not be traced."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.bounds import RATE_TOLERANCE
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.curve import SMALLEST_JUMP, Curve, Earners
from taxsolver_cli.law.other_incomes.reading import follows_earnings, rule_sources, traceable_part, untraceable
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.report.tracing.typical import Typical, typical_households
from taxsolver_cli.report.words import listed, money, percent, whole
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.cells import is_enough, usual_top
from taxsolver_cli.results.summary import REFORMS
from taxsolver_cli.spec.models.guarantees import MarginalRateGuarantee

MOST_NAMED = 3
WARNING_OPENING = "Between the records"
MOST_WARNINGS = 5
POINTS = 400
NEGLIGIBLE_REMAINDER = 0.01


@dataclass(frozen=True)
class Spike:
    start: float
    end: float | None
    """None if it lasts as far as the household was traced."""
    rate: float
    cap: float

    def text(self, currency: str) -> str:
        stretch = f"from {whole(self.start)}" + (" upwards" if self.end is None else f" to {whole(self.end)}")
        if self.end is not None and whole(self.end) == whole(self.start):
            stretch = f"of {whole(self.start)}"
        rate, cap = percent(self.rate, 2), percent(self.cap, 2)
        return f"the marginal rate reaches {rate} at earnings {stretch}, over the cap of {cap}"


@dataclass(frozen=True)
class Jump:
    earnings: float
    change: float

    def text(self, currency: str) -> str:
        size = money(whole(abs(self.change)), currency)
        return f"net income {'drops' if self.change < 0 else 'leaps'} by {size} at earnings of {whole(self.earnings)}"


def spikes(curve: Curve) -> Iterator[Spike]:
    cap = curve.cap
    over = curve.marginal > cap + 2 * RATE_TOLERANCE
    for start, stop in np.flatnonzero(np.diff(np.r_[False, over, False])).reshape(-1, 2):
        peak = start + int(np.argmax(curve.marginal[start:stop] - cap[start:stop]))
        end = rough(curve.earnings[stop], 6) if stop < len(over) else None
        yield Spike(rough(curve.earnings[start], 6), end, float(curve.marginal[peak]), float(cap[peak]))


def jumps(curve: Curve, span: float) -> Iterator[Jump]:
    """A stretch that was left wide may hold a steep slope rather than a jump, so only a narrow one counts."""
    unexplained = curve.unexplained
    is_jump = np.abs(unexplained) > np.maximum(SMALLEST_JUMP * span, 20 * np.diff(curve.earnings))
    for index in np.flatnonzero(is_jump):
        yield Jump(rough(curve.earnings[index + 1], 6), float(unexplained[index]))


def hazard_texts(found_spikes: Sequence[Spike], found_jumps: Sequence[Jump], currency: str) -> list[str]:
    """The worst few of each kind."""
    highest = sorted(found_spikes, key=lambda spike: spike.cap - spike.rate)
    largest = sorted(found_jumps, key=lambda jump: -round(abs(jump.change), 2))
    texts = []
    for hazards, more in ((highest, "the cap is passed elsewhere too"), (largest, "there are more jumps")):
        texts += [hazard.text(currency) for hazard in hazards[:MOST_NAMED]]
        texts += [more] if len(hazards) > MOST_NAMED else []
    return texts


@dataclass(frozen=True, eq=False)
class Trace:
    household: Typical
    curve: Curve
    """Under the law that the run is about."""
    hazards: list[str]
    jumps: list[Jump]
    before: Curve | None
    is_publishable: bool
    span: float
    """The earnings that a chart should cover: the usual ones, and the first hazard. Tracing goes further."""
    sizes: list[float]
    """Of its hazards: the rate of each spike, and the amount of each jump."""

    def who(self, group: Callable[[str], str] = str, rule: Callable[[str], str] = str) -> str:
        """`group` and `rule` say what to call those."""
        household = self.household
        claims = [f"claiming {rule(household.claims)}"] if household.claims else []
        size = int(household.people.total_members[0])
        who = "one earner" if size == 1 else f"one earner in a household of {size}"
        if household.first:
            is_lower = household.people.income[0] <= household.first.people.income[0]
            who = f"a {'lower' if is_lower else 'higher'} earner in a household of {size}"
            return f"{who} ({claims[0]})" if claims else who
        traits = [*map(group, household.groups), *claims]
        return f"{who} ({', '.join(traits)})" if traits else who


@dataclass(frozen=True, eq=False)
class Traces:
    traces: list[Trace]
    caveats: list[str]

    @property
    def warnings(self) -> list[str]:
        found = [f"{WARNING_OPENING}: for {who}, {hazards}." for who, hazards in by_hazard(self.traces)]
        more = f"{WARNING_OPENING}: more typical households pass the cap or meet a jump; the report lists them."
        return found[:MOST_WARNINGS] + ([more] if len(found) > MOST_WARNINGS else [])


def by_hazard(traces: Iterable[Trace], named: Callable[[Trace], str] = Trace.who) -> list[tuple[str, str]]:
    """Who meets what. Households that meet the very same are named once."""
    met: dict[str, list[str]] = {}
    for trace in traces:
        if trace.hazards:
            met.setdefault("; ".join(trace.hazards), []).append(named(trace))
    others = " and other typical households"
    return [(who[0] + others if len(who) > 1 else who[0], hazards) for hazards, who in met.items()]


def trace_households(result: Result, law: Law, with_today: bool) -> Traces:
    """`law` is fully stated. Today's law is only needed for the charts."""
    study, new = result.study, traceable_part(law)
    span = usual_top(study.population.income, study.population.weight)
    caveats = list(_caveats(law, "the new law" if result.kind in REFORMS else "the law"))
    if not follows_earnings(new, rule_sources(new)):
        return Traces([], [*caveats, "No rule is stated as a function of earnings, so there is nothing to trace."])
    today = None
    if with_today and result.kind in REFORMS:
        obstacle = _obstacle(study, law)
        today = None if obstacle else traceable_part(study.law)
        caveats += [f"Today's law cannot be traced: {obstacle}."] if obstacle else _caveats(study.law, "today's law")
    households = typical_households(study, new)
    found = _trace(study, households, new, today, span)
    found = found or [trace for household in households for trace in _trace(study, [household], new, today, span)]
    if len(found) < len(households):
        caveats.append("Some typical households are left out, because a rule is undefined at some of their earnings.")
    return Traces(_telling(found), caveats)


def _telling(traces: Sequence[Trace]) -> list[Trace]:
    """A further earner is shown only for a hazard that the first does not meet, at whatever earnings."""
    met = {trace.household: trace.sizes for trace in traces}
    return [
        trace
        for trace in traces
        if (first := trace.household.first) is None
        or any(not np.isclose(size, met.get(first, []), rtol=0.01, atol=0).any() for size in trace.sizes)
    ]


def _caveats(law: Law, which: str) -> Iterator[str]:
    if names := untraceable(law):
        verb, whose = ("is", "it is") if len(names) == 1 else ("are", "they are")
        yield (
            f"In {which}, {listed(names)} {verb} known only from data columns and cannot be traced: {whose} "
            "held fixed as earnings vary, so true marginal rates may differ."
        )
    if law.remainder:
        yield f"In {which}, the remainder (observed tax that no rule explains) cannot be traced and is left out."


def _obstacle(study: Study, new: Law) -> str | None:
    """Why today's rules would give a false picture beside the new ones."""
    if (modelled := study.modelled_by_household) is None:
        return "some of its rates or amounts are unknown (taxsolve recover finds them)"
    if not follows_earnings(study.law, rule_sources(study.law)):
        return "it is known only from data columns"
    tax = study.tax()
    unexplained = study.total(np.abs(tax - modelled.tax))
    if not new.remainder and (study.law.remainder or unexplained > NEGLIGIBLE_REMAINDER * study.total(np.abs(tax))):
        return "its rules explain only part of the tax that is observed"
    return None


def _earnings(law: Law, span: float, highest: float) -> Floats:
    """Evenly spaced over the chart, then on past every income and threshold, and at the thresholds themselves."""
    edges = [0.0, *(kink for name in law.rules for kink in law.kind(name).kinks())]
    far = 2 * max(span, highest, *edges)
    points = np.r_[np.linspace(0, span, POINTS + 1), np.geomspace(span, far, POINTS // 2)[1:], edges]
    return np.unique(points[points >= 0].round(6))


def _trace(study: Study, households: Sequence[Typical], new: Law, today: Law | None, span: float) -> list[Trace]:
    """Empty if the new law is undefined for any of them."""
    earnings = _earnings(new, span, float(study.population.income.max()))
    if not (curves := _curves(study, households, new, earnings, span)):
        return []
    befores: Sequence[Curve | None] = (_curves(study, households, today, earnings, span) if today else []) or [
        None
    ] * len(curves)
    read = rule_sources(new) | (rule_sources(today) if today else set())
    reads_data, traces = not read.isdisjoint(study.population.columns), []
    for household, curve, before in zip(households, curves, befores, strict=True):
        over, leaps = list(spikes(curve)), list(jumps(curve, span))
        first = min([*(spike.start for spike in over), *(jump.earnings for jump in leaps)], default=0.0)
        is_the_law_alone = household.people.total_members[0] == 1 and not reads_data
        is_publishable = bool(is_enough(household.blended) or is_the_law_alone)
        hazards = hazard_texts(over, leaps, study.code.spec.currency)
        sizes = [*(spike.rate for spike in over), *(jump.change for jump in leaps)]
        traces.append(Trace(household, curve, hazards, leaps, before, is_publishable, max(span, 1.2 * first), sizes))
    return traces


def _curves(study: Study, households: Sequence[Typical], law: Law, earnings: Floats, span: float) -> Sequence[Curve]:
    guarantees = study.spec.guarantees.values() if isinstance(study, ReformStudy) else ()
    caps = [g for g in guarantees if isinstance(g, MarginalRateGuarantee) and g.max is not None]
    # A rule that divides by income is undefined at 0 only.
    for points in (earnings, earnings[1:]):
        with suppress(InputError):
            return Earners([household.people for household in households], study.law, caps).trace(law, points, span)
    return []
