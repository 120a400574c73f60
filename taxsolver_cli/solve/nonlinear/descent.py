"""Finds reforms near a point by sequential linear programming with a trust region. It proves nothing."""

import math

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.nonlinear.boxes import BoxPrograms

# Trust regions, as shares of the ranges. In the smallest, a linearisation is exact to the solver's tolerance.
WIDEST, NARROWEST = 0.5, 1e-6
MOST_STEPS, MOST_CORRECTIONS = 40, 12
# A value this close to a shorter decimal, as a share of its range, is taken to be that decimal.
NOISE = 1e-11
# Writing a reform to twelve digits can push it over a bound that it only just meets. It then aims this far inside.
MARGINS = (2e-9, 2e-8, 2e-7)


class Descent:
    def __init__(self, programs: BoxPrograms, ranges: Box) -> None:
        self.programs, self.ranges, self.objective = programs, ranges, programs.task.objective
        region, self.count = programs.region, len(ranges.low)
        self.steps = region.steps
        self.is_held = np.isin(np.arange(self.count), region.basis.parameters)
        """The linear parameters are left to the linear program, over their whole ranges."""
        self.width = np.where(self.is_held, ranges.high - ranges.low, 0.0)

    def reform_near(self, start: Floats, radius: float, to_beat: float, precision: float) -> Floats | None:
        """Gives up once it sees no way under `to_beat`, and stops once a step gains less than `precision`."""
        x, radius = self._descend(self._inside(start), min(radius, WIDEST), to_beat, precision)
        fixed: dict[int, float] = {}
        for position in sorted(self.steps, key=self._coarseness, reverse=True):
            if x is None or self.objective.expr(x) >= to_beat:
                return None
            x = self._onto_step(x, position, fixed, radius)
        return None if x is None or self.objective.expr(x) >= to_beat else self._corrected(x, radius, fixed)

    def reform_at(self, x: Floats) -> Floats | None:
        """With the nonlinear parameters fixed, the linearisation is the law itself."""
        values, is_fixed = self._inside(x)[: self.count], self.is_held.copy()
        for position in np.flatnonzero(is_fixed).tolist():
            values[position] = self._neat(position, values[position])
        for position, steps in self.steps.items():
            values[position], is_fixed[position] = steps.nearest(values[position]), True
        box = Box(np.where(is_fixed, values, self.ranges.low), np.where(is_fixed, values, self.ranges.high))
        if (found := self.programs.best_point(box, x)) is not None:
            found[: self.count][is_fixed] = values[is_fixed]
        return found

    def _inside(self, x: Floats) -> Floats:
        return np.r_[np.clip(x[: self.count], self.ranges.low, self.ranges.high), x[self.count :]]

    def _neat(self, position: int, value: float) -> float:
        low, high = self.ranges.low[position], self.ranges.high[position]
        # Never more than the twelve digits that are written: the last may decide on which side of a kink it is.
        neat = (low, high, 0.0, float(f"{value:.7g}"))
        value = min(max(float(f"{value:.12g}"), low), high)
        return next((v for v in neat if abs(v - value) <= NOISE * (high - low) and low <= v <= high), value)

    def _coarseness(self, position: int) -> float:
        return self.steps[position].size / (self.ranges.high[position] - self.ranges.low[position] or math.inf)

    def _step(self, x: Floats, radius: float, fixed: dict[int, float], margin: float = 0.0) -> Floats | None:
        centre, reach = x[: self.count], radius * self.width
        low = np.where(self.is_held, centre - reach, self.ranges.low)
        high = np.where(self.is_held, centre + reach, self.ranges.high)
        low[list(fixed)] = high[list(fixed)] = list(fixed.values())
        return self.programs.best_point(Box(low, high), x, margin)

    def _move(self, x: Floats, to: Floats) -> Floats:
        return np.divide((to - x[: self.count])[self.width > 0], self.width[self.width > 0])

    def _descend(self, x: Floats, radius: float, to_beat: float, precision: float) -> tuple[Floats | None, float]:
        """Each step also mends what the one before broke. The trust region halves whenever the direction turns."""
        value, last, failures = math.inf, None, 0
        for _ in range(MOST_STEPS):
            if (ahead := self._step(x, radius, {})) is None:
                if (failures := failures + 1) > 3 or radius >= WIDEST:
                    return None, radius
                radius = min(4 * radius, WIDEST)
                continue
            move, before, value = self._move(x, ahead[: self.count]), value, self.objective.expr(ahead)
            x, length = ahead, float(np.abs(move).max(initial=0.0))
            is_hopeless = value - 2 * abs(before - value) >= to_beat
            if length <= NARROWEST or abs(before - value) <= precision or is_hopeless:
                return x, length
            radius = min(radius, 2 * length) if last is None or move @ last > 0 else length / 2
            last = move
        return x, radius

    def _onto_step(self, x: Floats, position: int, fixed: dict[int, float], radius: float) -> Floats | None:
        """Fixes one more parameter at the better of the two steps beside it."""
        steps, value = (
            self.steps[position],
            min(max(x[position], self.ranges.low[position]), self.ranges.high[position]),
        )
        reach, found = max(radius, 4 * self._coarseness(position)), []
        for nearby in dict.fromkeys([steps.at_or_below(value), steps.at_or_above(value)]):
            if (ahead := self._step(x, min(reach, WIDEST), fixed | {position: nearby})) is not None:
                found.append((self.objective.expr(ahead), nearby, ahead))
        if not found:
            return None
        _, fixed[position], x = min(found, key=lambda entry: entry[0])
        return x

    def _corrected(self, x: Floats, radius: float, fixed: dict[int, float]) -> Floats | None:
        """The error of a linearisation falls with the square of the step, so ever shorter steps can mend it."""
        is_free = self.width > 0
        is_free[list(fixed)], margins, margin = False, iter(MARGINS), 0.0
        for _ in range(MOST_CORRECTIONS if is_free.any() else 0):
            if radius <= NARROWEST:
                if (found := self.reform_at(x)) is not None:
                    return found
                margin = next(margins, 0.0)
            radius = max(radius / 30, NARROWEST / 100, 50 * margin)
            while (ahead := self._step(x, radius, fixed, margin)) is None:
                # Two bounds that meet leave no room for a margin.
                radius, margin = (radius, 0.0) if margin else (10 * radius, 0.0)
                if radius > WIDEST:
                    return None
            x, radius = ahead, float(np.abs(self._move(x, ahead[: self.count])).max())
        return self.reform_at(x)
