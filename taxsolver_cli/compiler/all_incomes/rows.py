"""The constraint blocks of a bound on marginal rates at all incomes."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.all_incomes.probes import Place, Probes, Table
from taxsolver_cli.compiler.differences import Differences
from taxsolver_cli.compiler.program import TOLERANCE, Key, LinearExpr, Program, Row, index_below
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.compiler.values import Piece, Values
from taxsolver_cli.law.other_incomes.extremes import around, as_staircases, inside

# No marginal rate beside a jump is taken to be steeper than this.
STEEPEST = 2.0
# Walked before everybody else: so many persons who broke the bound before, and as many others.
SUSPECTS = 24


class AllIncomesRows(RecordRows):
    """The rows at the observed incomes, and those at any other. Each of these is valid wherever the kinks lie.

    The key (7, -1, 35000.0) bounds person 7's marginal rate at that income. With -2 and two incomes, it bounds the
    rise in tax from the first to the second, which rules out a jump between them. A piece may follow.
    """

    def __init__(self, observed: RecordRows, program: Program, probes: Probes) -> None:
        slack = observed.elastic_slack, observed.least_elastic_slack
        super().__init__(observed.bound, observed.values, observed.scale, *slack)
        self.program, self.probes, self.walk = program, probes, probes.walk
        self.tolerance = probes.study.money_tolerance
        self.covered = np.ones(len(self.bound.asked), bool) if self.bound.covered is None else self.bound.covered

    @abstractmethod
    def _expr(self, place: Place, piece: Piece, limit: float) -> LinearExpr:
        """The rate, the jump or the rise in tax, times the bound's sign."""

    def _persons(self, among: Mask | None) -> Indices:
        return np.flatnonzero(self.covered if among is None else self.covered & among)

    def _excess(self, rates: Floats, persons: Indices, x: Floats) -> Floats:
        return self.bound.sign * (rates - self.bound.asked[persons]) - self.elastic_slack(x)

    def _is_jump(self, incomes: tuple[float, ...]) -> bool:
        return bool(incomes[1] - incomes[0] <= 3 * self.walk.near(np.asarray(incomes[1])))

    def row(self, key: Key) -> Row:
        if (place := place_of(key)) is None:
            return super().row(key)
        person, incomes = place
        if not self.covered[index_below(person, len(self.covered))]:
            raise LookupError(key)
        limit = self.bound.sign * self.bound.asked[person]
        expr = self._expr(place, key[2 + len(incomes) :], limit + self.least_elastic_slack)
        if len(incomes) == 1:
            return Row.at_most_zero(expr - limit - self.elastic_slack, 1.0, 1.0)
        scale, width = min(self.tolerance() / TOLERANCE / 16, self.walk.typical / 4), incomes[1] - incomes[0]
        if self._is_jump(incomes):
            # A jump is an infinite rate, so no easing of the bound makes room for it.
            return Row.at_most_zero(expr, scale)
        return Row.at_most_zero(expr - (self.elastic_slack + limit) * width, scale, width)


class FixedKinkRows(AllIncomesRows):
    """For a linear law. One walk finds every distinct rate and jump, whatever the parameters turn out to be."""

    def __init__(self, observed: RecordRows, program: Program, probes: Probes) -> None:
        super().__init__(observed, program, probes)
        if probes.draft.traced:
            # A law that is linear only on the data is refused now, so that `check` finds it too.
            _ = self._of_everybody

    @cached_property
    def _of_everybody(self) -> tuple[Table, Table]:
        return self.probes.tables(self._persons(None), self.bound.asked)

    def every_key(self) -> Iterable[Key]:
        return [*(super().every_key() or ()), *(_key(place) for table in self._of_everybody for place in table.places)]

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        tables = self._of_everybody if among is None else self.probes.tables(self._persons(among), self.bound.asked)
        (rates, jumps), point = tables, x[: len(self.probes.parameters)]
        for at in _worst(self.bound.sign * jumps.values(point), self.tolerance(jumps.incomes) / 2, jumps.marks):
            yield _key(jumps.places[at])
        for at in _worst(self._excess(rates.values(point), rates.persons, x), TOLERANCE, rates.marks):
            yield _key(rates.places[at])
        yield from super().violated(x, among)

    def _expr(self, place: Place, piece: Piece, limit: float) -> LinearExpr:
        if piece or (len(place[1]) == 2 and not self._is_jump(place[1])):
            raise LookupError(place)
        return self.probes.linear(place) * self.bound.sign


class MovingKinkRows(AllIncomesRows):
    """For a nonlinear law, or one with non-refundable credits. Each candidate reform is walked."""

    def __init__(self, observed: RecordRows, program: Program, probes: Probes) -> None:
        super().__init__(observed, program, probes)
        self.suspects: dict[int, None] = {}
        self._values: dict[Place, tuple[Values, int]] = {}
        self._walked: object = None

    def every_key(self) -> None:
        return None

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        yield from super().violated(x, among)
        if len(persons := self._persons(among)):
            yield from self._from_walks(x, persons)

    def _from_walks(self, x: Floats, persons: Indices) -> Iterator[Key]:
        """Only a box that is a point yields a reform, so only there is everybody walked.

        In a wider box the suspects are walked once, under the law at its middle.
        """
        point, is_point = x[: len(self.probes.parameters)].copy(), True
        if (region := self.program.region) and (held := list(region.basis.parameters)):
            point[held], is_point = region.box.middle[held], not region.box.radius[held].any()
            if not is_point and self._walked is region.box:
                return
            self._walked = region.box
        few = np.union1d(persons[:: len(persons) // SUSPECTS + 1], list(self.suspects)[-SUSPECTS:])
        few = np.intersect1d(few, persons).astype(np.intp)
        for some in (few, persons) if is_point and len(few) < len(persons) else (few,):
            if keys := [key for place in self._breaches(point, x, some) if (key := self._if_broken(place, x))]:
                self.suspects |= dict.fromkeys(key[0] for key in keys)
                for place in filter(None, map(place_of, keys)):
                    self.probes.found_at.setdefault(place, point)
                yield from keys
                return

    def _breaches(self, point: Floats, x: Floats, persons: Indices) -> Iterator[Place]:
        found = self.probes.extremes_at(point, persons)[self.bound.sign]
        sizes = self.bound.sign * found.jump
        for at in islice(_worst(sizes, self.tolerance(found.kink) / 2, found.kink.round(2)), 2):
            person, kink = int(persons[at]), float(found.kink[at])
            yield person, tuple(map(float, around(self.walk, np.asarray(kink))))
            # A wider pair still has the jump between them after it has moved a little.
            room = float(sizes[at] / 4 / max(abs(self.bound.asked[person]), 1.0))
            yield person, (max(kink - room, 0.0), kink + room)
        for at in islice(_worst(self._excess(found.rate, persons, x), TOLERANCE, found.rate.round(9)), 2):
            start, end = found.start[at : at + 1], found.end[at : at + 1]
            incomes = [inside(start, end)[0]]
            if self.program.region is None and np.isfinite(end[0]):
                # The kink of a credit can move past the middle, but not past the end that stays where it is.
                incomes += [start[0], max(end[0] - self.walk.near(end)[0], start[0])]
            yield from ((int(persons[at]), (float(income),)) for income in dict.fromkeys(incomes))

    def _if_broken(self, place: Place, x: Floats) -> Key | None:
        values, record = self._values_at(place)
        key = (*_key(place), *values.piece(record, self.bound.sign, x))
        # Through the Program, since a row on non-refundable credits may bring binaries that a proof must replay.
        row = self.program.row(self.constraint_id, key)
        return key if row.columns.max(initial=-1) >= len(x) or row.excess(x) > TOLERANCE else None

    def _values_at(self, place: Place) -> tuple[Values, int]:
        if place not in self._values:
            model, earners = self.probes.model(*place)
            if not model.matrices.is_linear and not (self.program.region and self.program.region.basis.parameters):
                raise self.probes.nonlinear_elsewhere()
            with as_staircases():
                effects = model.effects(self.program)
                if len(earners) == 1:
                    self._values[place] = effects.marginal, int(earners[0])
                else:
                    self._values[place] = Differences(effects.tax, np.ones(1, np.intp), np.zeros(1, np.intp)), 0
        return self._values[place]

    def _expr(self, place: Place, piece: Piece, limit: float) -> LinearExpr:
        (values, record), (person, incomes) = self._values_at(place), place
        expr = values.expr(record, self.bound.sign, piece, limit)
        if len(incomes) == 1 or not self._is_jump(incomes):
            return expr
        width = incomes[1] - incomes[0]
        if self.probes.draft.credit_levels:
            # There a marginal rate would need binaries of its own, which this little is not worth.
            return expr - STEEPEST * width
        for income, part in zip(incomes, (0.5, 0.5) if incomes[0] else (0.0, 1.0), strict=True):
            rates, earner = self._values_at((person, (income,)))
            expr += rates.expr(earner, -self.bound.sign, (), math.inf) * (part * width)
        return expr


def _key(place: Place) -> Key:
    return place[0], -len(place[1]), *place[1]


def place_of(key: Key) -> Place | None:
    """The person and the incomes that a row is about; None for a row at the observed income."""
    if len(key) < 2 or key[1] not in (-1, -2):
        return None
    incomes = key[2 : 2 - key[1]]
    is_valid = len(incomes) == -key[1] and all(type(y) is float and 0 <= y < math.inf for y in incomes)
    if not is_valid or list(incomes) != sorted(set(incomes)):
        raise LookupError(key)
    return key[0], incomes


def _worst(excess: Floats, tolerance: Floats | float, marks: Floats) -> Iterator[int]:
    """The broken entries, the worst first, and only the worst of those with the same mark."""
    broken = np.flatnonzero(excess > tolerance)
    broken = broken[np.argsort(-excess[broken], kind="stable")]
    return iter(broken[np.sort(np.unique(marks[broken], return_index=True)[1])].tolist())
