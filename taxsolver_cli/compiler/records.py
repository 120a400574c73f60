"""The constraint block with one row for each household or person."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler import shortlists
from taxsolver_cli.compiler.bounds import Bound
from taxsolver_cli.compiler.program import TOLERANCE, ConstraintBlock, Key, LinearExpr, Row, index_below, power_of_two
from taxsolver_cli.compiler.values import NetIncome, Values
from taxsolver_cli.parallel import elementwise


class RecordRows(ConstraintBlock):
    """A bound on every covered record, relaxed by `elastic_slack` times the record's base.

    A key is (record, *piece).
    """

    _passes = 0
    _listed: tuple[Indices, Values] | None = None
    """The records on the shortlist, with their values."""

    def __init__(
        self, bound: Bound, values: Values, scale: Floats, elastic_slack: LinearExpr, least_elastic_slack: float = 0.0
    ) -> None:
        super().__init__(bound.constraint_id)
        self.level = bound.level
        self.bound, self.values, self.scale = bound, values, scale
        self.elastic_slack, self.least_elastic_slack = elastic_slack, least_elastic_slack

    @property
    def count(self) -> int:
        return self.values.records if self.bound.covered is None else int(self.bound.covered.sum())

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        """The worst record of each sparsity pattern, since records that read the same parameters fall alike."""
        if self._distinct:
            records, excess = self._broken(x, *self._distinct)
            # A record that `among` leaves out may stand for others that it keeps.
            if among is None or among[records].all():
                return self._keys_of(x, self._leaders(records, excess, None))
        elif self._listed and self._shortlist and not self.elastic_slack.terms and self._shortlist.is_complete(x):
            return self.shortlisted(x, among)
        excess = self._scaled_excess(x, slice(None), self.values)
        broken = np.flatnonzero(excess > TOLERANCE)
        leaders = self._leaders(broken, excess[broken], among)
        self._passes += 1
        # A block that is asked only once needs no list.
        if self._passes > 1 and self._shortlist:
            records = self._shortlist.drawn(x, excess, leaders)
            self._listed = records, self.values.select(records)
        return self._keys_of(x, leaders)

    def shortlisted(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        if not (listed := self._distinct or self._listed):
            return iter(())
        return self._keys_of(x, self._leaders(*self._broken(x, *listed), among))

    @cached_property
    def _is_plain(self) -> bool:
        return type(self.values.tax if type(self.values) is NetIncome else self.values) is Values

    @cached_property
    def is_long(self) -> bool:
        """Whether the rows are plain linear ones, and so many that it pays to look at some only."""
        return self._is_plain and self.values.records >= shortlists.FEWEST_RECORDS

    @property
    def source(self) -> object:
        is_fixed = type(self) is RecordRows and not (self.elastic_slack.terms or self.elastic_slack.constant)
        return self.values.affine if is_fixed and self._is_plain else None

    @cached_property
    def _distinct(self) -> tuple[Indices, Values] | None:
        """One record for each different row, where all have the same bound."""
        bound = self.bound
        is_uniform = bound.covered is None and all(a.strides == (0,) for a in (bound.limit, bound.base, self.scale))
        if not (self.is_long and is_uniform and type(self.values) is Values):
            return None
        records = self.values.distinct
        return None if records is None else (records, self.values.select(records))

    @cached_property
    def _shortlist(self) -> shortlists.Shortlist | None:
        is_useful = self.is_long and not self._distinct
        return shortlists.Shortlist(self.values.affine, self.scale) if is_useful else None

    def _scaled_excess(self, x: Floats, records: slice | Indices, values: Values) -> Floats:
        """On the scale of the rows. `values` are those of these records."""
        bound, slack = self.bound, self.elastic_slack(x) if self.elastic_slack.terms else None

        def scaled(worst: Floats, limit: Floats, base: Floats, scale: Floats, covered: Mask | None) -> Floats:
            excess = worst - limit if bound.sign > 0 else limit - worst
            if slack is not None:
                excess -= slack * base
            excess /= scale
            return excess if covered is None else np.where(covered, excess, -np.inf)

        arrays = (None if a is None else a[records] for a in (bound.limit, bound.base, self.scale, bound.covered))
        return elementwise(scaled, values.worst(x, bound.sign), *arrays)

    def _broken(self, x: Floats, records: Indices, values: Values) -> tuple[Indices, Floats]:
        excess = self._scaled_excess(x, records, values)
        return records[is_broken := excess > TOLERANCE], excess[is_broken]

    def _leaders(self, broken: Indices, excess: Floats, among: Mask | None) -> Indices:
        if among is not None:
            broken, excess = broken[kept := among[broken]], excess[kept]
        if not len(broken):
            return broken
        pattern = self.values.pattern[broken]
        worst = np.zeros(pattern.max() + 1)
        np.maximum.at(worst, pattern, excess)
        leaders = np.flatnonzero(excess == worst[pattern])
        leaders = leaders[np.unique(pattern[leaders], return_index=True)[1]]
        return broken[leaders[np.argsort(-excess[leaders], kind="stable")]]

    def _keys_of(self, x: Floats, records: Indices) -> Iterator[Key]:
        return ((record, *self.values.piece(record, self.bound.sign, x)) for record in records.tolist())

    def row(self, key: Key) -> Row:
        bound = self.bound
        record = index_below(key[0], self.values.records)
        if bound.covered is not None and not bound.covered[record]:
            raise LookupError(key)
        limit, base = bound.sign * bound.limit[record], bound.base[record]
        expr = self.values.expr(record, bound.sign, key[1:], limit + self.least_elastic_slack * base)
        return Row.at_most_zero(expr - limit - self.elastic_slack * base, self.scale[record], base)

    def every_key(self) -> Iterable[Key] | None:
        if not self.values.is_linear:
            return None
        records = np.arange(self.values.records) if self.bound.covered is None else np.flatnonzero(self.bound.covered)
        return ((record,) for record in records.tolist())


def money_scale(net_income: Floats, typical: float) -> Floats:
    """Half of each record's net income, so that TOLERANCE on the scaled row is inside the final check's."""
    # The floor keeps tiny incomes from blowing their rows up, and its cap keeps the tolerance under half a cent.
    return elementwise(lambda net: power_of_two(np.maximum(np.abs(net), min(typical / 4, 4e6)) / 2), net_income)
