"""A cap on the weighted share of households that fall short of a line. In optimisation it is a chance constraint."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.bounds import Bound
from taxsolver_cli.compiler.program import (
    TOLERANCE,
    ConstraintBlock,
    ConstraintId,
    Key,
    LinearExpr,
    Program,
    Row,
    index_below,
)
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.compiler.values import Values

# The first number of a key, where that is no household's.
CUT, BIG_M, EXEMPTED, WHOLE_HEADS = -1, -2, -3, -4
NO_ROW = Row(np.zeros(0, np.intp), np.zeros(0), 0.0)
SHARE_SCALE = 2.0**-3
# A cut that is broken by less than this part of the share is not worth its place.
LEAST_CUT = 2e-3
# With many parameters, cuts gain ever less and never end. So one search, or one box, gets no more than these.
MOST_CUTS = 60
# A cut counts shortfalls above this part of a household's size. Solutions put many at exactly 0, and the checker must
# pick the same households whatever their last digits are.
CLEARLY_SHORT = 1.37e-7
BINARIES_PER_ROUND = 8
WHOLE = 1e-6
MOST_MARGIN = 1024.0


class Headcount(ConstraintBlock):
    """Requires that the `shares` of the households whose value is under their line add up to at most `allowance`.

    The rows have two readings. While `exempt` is set, they hold every other household at its line. That restriction is
    convex: it finds reforms and proves nothing. Otherwise they are a relaxation, which every reform meets, and the only
    reading that the checker knows. A key of one reading gives an empty row in the other.

    The relaxation rests on one fact: a household that can fall short by at most M, and does so by s, counts for at
    least s / M. A cut adds that up over households, with no variable for each. Where the search may branch on them,
    households that are found short get a binary as well.
    """

    def __init__(
        self,
        program: Program,
        bound: Bound,
        values: Values,
        scale: Floats,
        shares: Floats,
        allowance: LinearExpr,
        floor: Floats | float,
    ) -> None:
        """`bound` has the lines as its limit and each household's size as its base. No value can go under `floor`."""
        super().__init__(bound.constraint_id)
        self.program, self.bound, self.values, self.scale = program, bound, values, scale
        self.lines, self.size, self.shares, self.allowance, self.floor = (
            bound.limit,
            bound.base,
            shares,
            allowance,
            floor,
        )
        self.margin = program.variable(f"{self._name}: margin", -1.0, MOST_MARGIN, 2**-6)
        """In the elastic restriction, how far the households that are held may fall short, as a part of their size."""
        self.exempt: Mask | None = None
        self.is_elastic = False
        self.binaries: dict[int, int] = {}
        """The variable that says whether a household is short."""
        self.cuts = 0
        self._reach: tuple[object, Floats, Mask] | None = None
        depth, self.always_short = self._depths(*values.span(program))
        self.is_open = (depth > 0) & ~self.always_short
        """Those that some reforms may leave short and others not."""
        program.add(self)
        program.headcounts.append(self)
        program.needs_global_search = True

    @property
    def _name(self) -> str:
        return " ".join(self.constraint_id).strip()

    def _depths(self, low: Floats, high: Floats) -> tuple[Floats, Mask]:
        depth = np.where(self.shares > 0, self.lines - np.maximum(low, self.floor), 0.0)
        return np.where(depth > TOLERANCE * self.scale, depth, 0.0), (depth > 0) & (
            high < self.lines - 4 * TOLERANCE * self.scale
        )

    def reach(self) -> tuple[Floats, Mask]:
        """In the current box of parameters: how far each household can fall short, and which of them surely do."""
        box = self.program.region and self.program.region.box
        if self._reach is None or self._reach[0] is not box:
            self._reach, self.cuts = (box, *self._depths(*self.values.span_in_box(self.program))), 0
        return self._reach[1:]

    def shortfall(self, x: Floats) -> Floats:
        """As a part of each household's size. It is negative above the line."""
        return (self.lines - self.values.worst(x, -1.0)) / self.size

    def share(self, households: Mask) -> float:
        return float(self.shares @ households)

    def is_short(self, shortfall: Floats) -> Mask:
        return self.is_open & (shortfall * self.size > 4 * TOLERANCE * self.scale) | self.always_short

    def _held(self, covered: Mask | None = None) -> RecordRows:
        bound = self.bound if covered is None else replace(self.bound, covered=covered)
        vars(bound)["limit"] = self.lines
        return RecordRows(bound, self.values, self.scale, self.margin if self.is_elastic else LinearExpr())

    def initial(self) -> Iterable[Key]:
        if self.exempt is not None:
            return [] if self.is_elastic else [(EXEMPTED,)]
        known = len(self.binaries)
        return [(CUT, known), (WHOLE_HEADS, known)] if self._most_heads(known) < known else [(CUT, known)]

    def _most_heads(self, known: int) -> int:
        """How many of the first households with a binary can be short together."""
        most = self.program.span(self.allowance)[1] - self.share(self.always_short) + TOLERANCE
        lightest_first = np.sort(self.shares[np.fromiter(self.binaries, np.intp, known)])
        return int(np.searchsorted(np.cumsum(lightest_first), most, "right"))

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        if self.exempt is not None:
            yield from self._held(self.is_open & ~self.exempt).violated(x)
            return
        shortfall = self.shortfall(x)
        if self.share(is_short := self.is_short(shortfall)) <= self.allowance(x) + TOLERANCE * SHARE_SCALE:
            return
        cut = (CUT, len(self.binaries), *x[: self.values.width].tolist())
        if self._is_worth_adding(cut, x):
            self.cuts += 1
            yield cut
        elif not self.program.region:
            yield from islice(self._unaccounted(x, shortfall, is_short), BINARIES_PER_ROUND)

    def _is_worth_adding(self, cut: Key, x: Floats) -> bool:
        self.reach()
        if self.cuts >= MOST_CUTS:
            return False
        row, least = self.program.row(self.constraint_id, cut), LEAST_CUT * max(self.allowance(x), 1e-3)
        return row.columns.max(initial=-1) >= len(x) or row.excess(x) * SHARE_SCALE > least

    def _unaccounted(self, x: Floats, shortfall: Floats, is_short: Mask) -> Iterator[Key]:
        """Short households whose binary does not say so. They wait while the search has another to branch on."""
        records, says = np.array(list(self.binaries), np.intp), x[list(self.binaries.values())]
        if (np.minimum(says, 1 - says) > WHOLE).any():
            return
        is_short = is_short & self.is_open
        is_short[records[says > 0.5]] = False
        found = np.flatnonzero(is_short)
        for record in found[np.argsort(-(shortfall * self.shares)[found], kind="stable")].tolist():
            yield (BIG_M, record, *self.values.piece(record, -1.0, x))

    def row(self, key: Key) -> Row:
        if key[0] == CUT:
            return self._cut(index_below(key[1], len(self.binaries) + 1), np.array(key[2:], dtype=np.float64))
        if key[0] == BIG_M:
            return self._big_m(index_below(key[1], self.values.records), key[2:])
        if key[0] == WHOLE_HEADS:
            # Without it, the part of a head that the allowance leaves over would excuse small shortfalls.
            known = index_below(key[1], len(self.binaries) + 1)
            heads = LinearExpr(dict.fromkeys(islice(self.binaries.values(), known), 1.0))
            return Row.at_most_zero(heads - self._most_heads(known))
        if key[0] == EXEMPTED:
            if self.exempt is None or self.is_elastic:
                return NO_ROW
            return Row.at_most_zero(-self.allowance + self.share(self.exempt), SHARE_SCALE)
        # Built in either reading, since a row on non-refundable credits may bring binaries that a proof must replay.
        row = self._held().row(key)
        return row if self.exempt is not None and (self.is_elastic or not self.exempt[key[0]]) else NO_ROW

    def _cut(self, known: int, point: Floats) -> Row:
        """Counts the first binaries, those who are surely short, and in part the others who are short at the point."""
        if len(point) not in (0, self.values.width):
            raise LookupError(known)
        if self.exempt is not None:
            return NO_ROW
        (depth, surely), binaries = self.reach(), dict(islice(self.binaries.items(), known))
        count = LinearExpr({column: self.shares[record] for record, column in binaries.items()}, self.share(surely))
        if len(point):
            counted = (self.shortfall(point) > CLEARLY_SHORT) & (depth > 0) & ~surely
            counted[list(binaries)] = False
            weights = np.divide(self.shares, depth, out=np.zeros(len(depth)), where=counted)
            count += self.values.tangent(-weights, point) + float(weights @ self.lines)
        return Row.at_most_zero(count - self.allowance, SHARE_SCALE)

    def _big_m(self, record: int, piece: tuple[int, ...]) -> Row:
        if self.program.region or not self.is_open[record]:
            raise LookupError(record)
        line = self.lines[record]
        shortfall = self.values.expr(record, -1.0, piece, -line) + line
        if record not in self.binaries:
            [self.binaries[record]] = self.program.binary(f"{self._name}: household {record} is short").terms
        return Row.at_most_zero(
            shortfall - LinearExpr({self.binaries[record]: self.reach()[0][record]}), self.scale[record]
        )


def headcount_bound(constraint_id: ConstraintId, lines: Floats, size: Floats) -> Bound:
    return Bound(constraint_id, "net_income", "share", "household", None, -1.0, np.zeros(len(lines)), lines, size)
