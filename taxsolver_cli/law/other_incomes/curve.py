"""One household's tax as one member's earnings vary, with every kink and jump pinned down."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Column, Population, batches
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import Simulator
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.guarantees import MarginalRateGuarantee

PIECES, ROUNDS, MOST_STRETCHES = 16, 6, 48
# As shares of the earnings traced, so that they suit any currency and period.
RESOLUTION, SMALLEST_JUMP = 1e-7, 5e-6


@dataclass(frozen=True, eq=False)
class Curve:
    earnings: Floats
    net: Floats
    marginal: Floats
    cap: Floats
    """The lowest cap on the marginal rate; infinite where none applies."""

    @property
    def unexplained(self) -> Floats:
        """For each stretch between two points, the change in net income that no rate between its ends' accounts for."""
        width, change = np.diff(self.earnings), np.diff(self.net)
        kept = 1 - self.marginal
        low, high = np.minimum(kept[:-1], kept[1:]), np.maximum(kept[:-1], kept[1:])
        return change - np.clip(change, low * width, high * width)


class Earners:
    """The first members of some households, whose groups and moving columns follow their earnings.

    They are traced together, because a pass through a real law costs nearly the same for one point as for thousands.
    """

    def __init__(self, households: Sequence[Population], law: Law, caps: Sequence[MarginalRateGuarantee]) -> None:
        """`law` is today's, by which the caps are read."""
        self.people, self.law, self.caps = together(households), law, caps
        today = Simulator(law, self.people)
        self.slopes = {name: today.column_slope(name) for name in today.moving if name in self.people.columns}
        # Held at today's slopes, so that the rates traced are those of the amounts traced.
        self.moves = {name: Expression(f"{name} slope", ast.Name(f"{name} slope")) for name in self.slopes}

    def _copies(self, households: Indices, points: Floats) -> Population:
        """A copy of each of these households, whose first member has the earnings beside it."""
        base = self.people
        sizes = base.members[households]
        earner, earnings = np.repeat(base.first_member[households], sizes), np.repeat(points, sizes)
        member = earner + np.arange(len(earner)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        income = np.where(member == earner, earnings, base.income[member])
        copies = base.select(member, np.repeat(np.arange(len(sizes)), sizes))
        columns = dict(copies.columns)
        for name, slope in self.slopes.items():
            columns[name] = np.asarray(columns[name]) + slope[member] * (income - base.income[member])
            columns[self.moves[name].text] = slope[member]
        total = earnings + (base.total_income - base.income)[earner]
        return replace(copies, columns=columns, income=income, total_income=total)

    def _lowest_cap(self, people: Population) -> Floats:
        today, cap = Simulator(self.law, people), np.full(people.persons, np.inf)
        for guarantee in self.caps:
            assert guarantee.max is not None
            covered = today.values(guarantee.where) != 0 if guarantee.where else np.ones(people.persons, bool)
            cap = np.where(covered, np.minimum(cap, today.values(guarantee.max, only=today.constant(covered))), cap)
        return cap

    def _figures(self, law: Law, people: Population) -> tuple[Floats, Floats, Floats]:
        """Per household: its net income, and its first member's marginal rate and cap."""
        taxes, earners = Simulator(replace(law, moves_with_income=self.moves), people).taxes(), people.first_member
        return (
            people.sum_by_household(people.income - taxes.tax),
            taxes.marginal[earners],
            self._lowest_cap(people)[earners],
        )

    def _curves(self, law: Law, points: Sequence[Floats]) -> list[Curve]:
        counts, earnings = list(map(len, points)), np.concatenate(points)
        households = np.repeat(np.arange(len(points)), counts)
        found = [
            self._figures(law, self._copies(households[part], earnings[part]))
            for part in batches(self.people.members[households])
        ]
        values, ends = map(np.concatenate, zip(*found, strict=True)), np.cumsum(counts)[:-1]
        return [Curve(*parts) for parts in zip(points, *(np.split(part, ends) for part in values), strict=True)]

    def trace(self, law: Law, earnings: Floats, span: float) -> list[Curve]:
        curves = self._curves(law, [earnings] * self.people.households)
        for _ in range(ROUNDS):
            closer = [_points_in_doubt(curve, span) for curve in curves]
            if not any(map(len, closer)):
                break
            curves = list(map(_joined, curves, self._curves(law, closer)))
        return curves


def _points_in_doubt(curve: Curve, span: float) -> Floats:
    """Where the rate or its cap changes, or the rate does not explain the change in net income."""
    width = np.diff(curve.earnings)
    turn = np.abs(np.diff(curve.marginal)) + np.abs(np.diff(curve.cap.clip(max=1.0)))
    doubt = np.where(width > RESOLUTION * span, np.abs(curve.unexplained) + turn * width, 0.0)
    worst = np.argsort(-doubt, kind="stable")[: min(MOST_STRETCHES, int((doubt > 1e-10 * span).sum()))]
    return (curve.earnings[worst, None] + width[worst, None] * np.arange(1, PIECES) / PIECES).ravel()


def _joined(a: Curve, b: Curve) -> Curve:
    earnings, order = np.unique(np.r_[a.earnings, b.earnings], return_index=True)
    return Curve(earnings, np.r_[a.net, b.net][order], np.r_[a.marginal, b.marginal][order], np.r_[a.cap, b.cap][order])


def together(households: Sequence[Population]) -> Population:
    columns: dict[str, Column] = {}
    for name, column in households[0].columns.items():
        parts: list[Any] = [household.columns[name] for household in households]
        columns[name] = TextColumn.joined(parts) if isinstance(column, TextColumn) else np.concatenate(parts)
    income, total_income, total_members = (
        np.concatenate([getattr(household, key) for household in households])
        for key in ("income", "total_income", "total_members")
    )
    persons, ids = np.arange(len(income)), np.arange(len(households))
    household = np.repeat(ids, [one.persons for one in households])
    people = Population(
        columns, persons, ids, household, np.ones(len(ids)), income, total_income, total_members, persons
    )
    units = {name: np.concatenate([one.units[name] for one in households]) for name in households[0].units}
    sizes = {name: np.concatenate([one.size(name) for one in households]) for name in units}
    return replace(people, units=units, unit_sizes=sizes, income_formula=households[0].income_formula)
