"""A tight relaxation of open thresholds: each rise in rate is shared out over some knots in its threshold's interval.

A rise `d` at the threshold `t` gives the two knots beside `t` the shares of `d` that interpolate between them. The tax
`max(0, x - t)` is convex in `t`, so the interpolated tax is never too low. It is too high only for an input between
those two knots, and by no more than the share of the nearer knot times the distance to it. The relaxation lets the
shares be any that add up to `d`. As every row reads the same shares, spreading them seldom gains much.
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.nonlinear.region import Region
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.law.symbolic.enclosure import ROUNDING
from taxsolver_cli.law.symbolic.hinges import Entries, Hinge

KNOTS = 33


class Shares:
    """The variables of one hinge. A slope that may have either sign has a set for each, and a binary to choose."""

    def __init__(self, region: Region, hinge: Hinge, rising: Collection[LinearExpr]) -> None:
        program, factors = region.program, dict(hinge.slope)
        self.threshold, self.entries = hinge.threshold, hinge.entries
        slope = self.slope = LinearExpr(
            {at: factors[at] for at in sorted(at for at in factors if at is not None)}, factors.get(None, 0.0)
        )
        name, (low, high) = program.variables[hinge.threshold].name, program.span(slope)
        reach = {1.0: max(high, 0.0), -1.0: 0.0 if slope in rising else max(-low, 0.0)}
        self.steepest = max(reach.values())
        self.columns: dict[float, Indices] = {}
        """By the sign of the slope."""
        sums = {}
        for sign in [sign for sign, most in reach.items() if most] or [1.0]:
            start, most = len(program.variables), reach[sign] * (1 + ROUNDING)
            names = (f"{'rise' if sign > 0 else 'fall'} {start} at knot {at + 1} of {name}" for at in range(KNOTS))
            sums[sign] = LinearExpr.sum([program.variable(own, 0.0, most, most or 1.0) for own in names])
            self.columns[sign] = np.arange(start, start + KNOTS)
        rows = [excess := LinearExpr.sum(part * sign for sign, part in sums.items()) - slope, -excess]
        if len(sums) > 1:
            rises = program.binary(f"the rate rises at {name}")
            rows += [sums[1.0] - rises * reach[1.0], sums[-1.0] + (rises - 1.0) * reach[-1.0]]
        for row in rows:
            program.require(ConstraintId("definition", name, "shares"), row, self.steepest or 1.0)

    @cached_property
    def _by_record(self) -> tuple[Indices, Indices]:
        order = np.argsort(self.entries.records, kind="stable")
        return order, self.entries.records[order]

    def entries_of(self, record: int) -> Entries:
        order, records = self._by_record
        own = order[slice(*records.searchsorted([record, record + 1]))]
        return Entries(self.entries.records[own], self.entries.inputs[own], self.entries.factors[own])


class RunningSums:
    """Of factors and of factors times inputs, with the positive and the negative factors apart.

    Once they are known, a total costs the same in any box however many records it has.
    """

    def __init__(self, inputs: Floats, factors: Floats) -> None:
        parts = np.array([np.maximum(factors, 0.0), np.minimum(factors, 0.0)])
        self.inputs, self.sums = inputs, np.zeros((2, 2, len(inputs) + 1))
        # The longer floats keep the rounding error from growing with the number of records.
        self.sums[:, :, 1:] = np.cumsum([parts, parts * inputs], axis=2, dtype=np.longdouble)
        self.size = float(np.abs(factors) @ np.abs(inputs)), float(np.abs(factors).sum())

    def up_to(self, values: Floats) -> Floats:
        return self.sums[:, :, self.inputs.searchsorted(values, "right")]


class Knots:
    """Those of one hinge in one box. They are exact if the threshold can lie nowhere else."""

    def __init__(self, shares: Shares, low: float, high: float, step: float | None, slope: float = 0.0) -> None:
        """`slope` is for a linearisation at one threshold: the slope at which moving that threshold is counted."""
        self.shares, self.slope = shares, slope
        self.is_exact = low == high or (step is not None and high - low < (KNOTS - 0.5) * step)
        spacing = (step or 0.0) if self.is_exact else (high - low) / (KNOTS - 1)
        self.at = np.append(np.minimum(low + spacing * np.arange(KNOTS - 1), high), high)
        self.borders = np.concatenate([self.at[:1], (self.at[:-1] + self.at[1:]) / 2, self.at[-1:]])
        """Between two of these lie the inputs that are nearest to one knot."""

    def lower_bound(self, running: RunningSums, allowance: float) -> LinearExpr:
        """It never exceeds the sum of `factor * slope * max(0, input - threshold)`."""
        at_knots = running.up_to(self.at)
        beyond, errors = running.sums[:, :, -1:] - at_knots, np.zeros((2, KNOTS))
        taxed = (beyond[1] - self.at * beyond[0]).sum(axis=0)
        if not self.is_exact:
            at_borders = running.up_to(self.borders)
            above_less_below = at_borders[:, :, 1:] + at_borders[:, :, :-1] - 2 * at_knots
            errors = np.abs(above_less_below[1] - self.at * above_less_below[0])
        noise = allowance * self.shares.steepest * (running.size[0] + max(-self.at[0], self.at[-1]) * running.size[1])
        terms: dict[int, float] = {}
        for sign, columns in self.shares.columns.items():
            terms |= LinearExpr.of(columns, sign * taxed - errors[int(sign < 0)]).terms
        if moved := self.slope and self.slope * float(beyond[0, :, 0].sum()):
            return LinearExpr(terms | {self.shares.threshold: -moved}, moved * self.at[0])
        return LinearExpr(terms, -noise)

    def worst(self, x: Floats, sign: float) -> Floats:
        """For each entry, the value at `x` that is kindest to a ceiling for sign +1, and to a floor for -1."""
        _, inputs, factors = self.shares.entries
        taxed, errors = np.zeros(len(inputs)), []
        starts, ends = inputs.searchsorted(self.at, "right"), inputs.searchsorted(self.borders, "right")
        for direction, columns in self.shares.columns.items():
            for knot in np.flatnonzero(x[columns] > 0).tolist():
                share, near = direction * x[columns[knot]], slice(ends[knot], ends[knot + 1])
                taxed[starts[knot] :] += share * (inputs[starts[knot] :] - self.at[knot])
                errors.append((near, sign * share * factors[near] * np.abs(inputs[near] - self.at[knot])))
        if self.slope:
            taxed[starts[0] :] -= self.slope * (x[self.shares.threshold] - self.at[0])
        taxed *= factors
        for near, error in () if self.is_exact else errors:
            taxed[near] -= sign * np.maximum(error, 0.0)
        return taxed


class Thresholds:
    """All of a Program's hinges. `orders` lists thresholds that must rise, by the positions of their parameters."""

    def __init__(
        self, region: Region, hinges: Sequence[Hinge], rising: Collection[LinearExpr], orders: Sequence[Sequence[int]]
    ) -> None:
        self.region, self.orders = region, orders
        self.shares = [Shares(region, hinge, rising) for hinge in hinges]
        self.positions = sorted({hinge.threshold for hinge in hinges})
        self._last: tuple[Box, bool, list[Knots]] | None = None

    def in_order(self, box: Box) -> Box:
        """Without the ends that the order of thresholds, or their steps, rule out. It may be empty."""
        for order in self.orders:
            for lower, upper in pairwise(order):
                steps = self.region.steps.get(upper)
                box = box.narrowed(upper, low=steps.above(box.low[lower]) if steps else box.low[lower])
            for upper, lower in pairwise(reversed(order)):
                steps = self.region.steps.get(lower)
                box = box.narrowed(lower, high=steps.below(box.high[upper]) if steps else box.high[upper])
        return box

    @property
    def knots(self) -> list[Knots]:
        """In the region's current box."""
        box, is_tangent = self.region.box, self.region.is_tangent
        if self._last is None or self._last[0] is not box or self._last[1] != is_tangent:
            self._last = (
                box,
                is_tangent,
                [(self._at_middle if is_tangent else self._across)(s, box) for s in self.shares],
            )
        return self._last[2]

    def _at_middle(self, shares: Shares, box: Box) -> Knots:
        middle, can_move = box.middle[shares.threshold], box.radius[shares.threshold] > 0
        return Knots(shares, middle, middle, None, shares.slope(box.middle) if can_move else 0.0)

    def _across(self, shares: Shares, box: Box) -> Knots:
        box, at = box if (ordered := self.in_order(box)).is_empty else ordered, shares.threshold
        steps = self.region.steps.get(at)
        is_on_steps = steps and steps.at_or_below(box.low[at]) == box.low[at]
        return Knots(shares, box.low[at], box.high[at], steps.size if steps and is_on_steps else None)
