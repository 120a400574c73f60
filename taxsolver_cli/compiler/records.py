"""The constraint block with one row for each household or person."""

from collections.abc import Iterable, Iterator

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.bounds import Bound
from taxsolver_cli.compiler.program import TOLERANCE, ConstraintBlock, Key, LinearExpr, Row, index_below, power_of_two
from taxsolver_cli.compiler.values import Values


class RecordRows(ConstraintBlock):
    """A bound on every covered record, relaxed by `elastic_slack` times the record's base.

    A key is (record, *piece).
    """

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
        bound = self.bound
        values = self.values.worst(x, bound.sign)
        excess = values - bound.limit if bound.sign > 0 else bound.limit - values
        if self.elastic_slack.terms:
            excess -= self.elastic_slack(x) * bound.base
        broken = np.flatnonzero(excess > TOLERANCE * self.scale)
        for mask in (bound.covered, among):
            broken = broken if mask is None else broken[mask[broken]]
        if not len(broken):
            return
        excess, pattern = excess[broken] / self.scale[broken], self.values.pattern[broken]
        worst = np.zeros(pattern.max() + 1)
        np.maximum.at(worst, pattern, excess)
        leaders = np.flatnonzero(excess == worst[pattern])
        leaders = leaders[np.unique(pattern[leaders], return_index=True)[1]]
        for record in broken[leaders[np.argsort(-excess[leaders], kind="stable")]].tolist():
            yield (record, *self.values.piece(record, bound.sign, x))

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
    return power_of_two(np.maximum(np.abs(net_income), min(typical / 4, 4e6)) / 2)
