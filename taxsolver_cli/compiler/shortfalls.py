"""Epigraph variables for a weighted sum of shortfalls, bounded by cutting planes: a few dozen for any data."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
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
from taxsolver_cli.compiler.values import Values

CLUSTERS = 48


@dataclass(frozen=True, eq=False)
class _Cluster:
    values: Values
    weights: Floats
    line: Floats
    variable: LinearExpr


class Shortfalls(ConstraintBlock):
    """An epigraph: `expr` is at least the weighted sum of `max(0, sign * (value - line) - level)`.

    The sum is convex, so its tangent at any point is a valid row. A key is (cluster, level, *parameters): the point.
    """

    batch = CLUSTERS

    def __init__(
        self,
        program: Program,
        name: str,
        values: Values,
        weights: Floats,
        line: Floats,
        sign: float,
        unit: float,
        level: LinearExpr | None = None,
    ) -> None:
        super().__init__(ConstraintId("definition", name, "shortfalls"))
        self.sign, self.unit, self.lowered_by, self.width = sign, unit, level or LinearExpr(), values.width
        most = largest_shortfall(program, values, line, sign)
        records = np.flatnonzero((most > 0) & (weights > 0))
        # Records that read the same parameters and lie close together cross the line together.
        records = records[np.lexsort((most[records], values.pattern[records]))]
        self.clusters = []
        for index, part in enumerate(
            np.array_split(records, min(values.clusters or CLUSTERS, len(records))) if len(records) else []
        ):
            high = (weights[part] * most[part]).sum() * (1 + 1e-9)
            variable = program.variable(f"{name}: shortfall of block {index}", 0.0, high, unit)
            self.clusters.append(_Cluster(values.select(part), weights[part], line[part], variable))
        self.expr = LinearExpr.sum(cluster.variable for cluster in self.clusters)
        program.add(self)

    def _gaps(self, cluster: _Cluster, point: Floats, level: float) -> Floats:
        return self.sign * (cluster.values.worst(point, self.sign) - cluster.line) - level

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        level = self.lowered_by(x)
        point = (level, *x[: self.width].tolist())
        for index, cluster in enumerate(self.clusters):
            total = (cluster.weights * np.maximum(self._gaps(cluster, x, level), 0.0)).sum()
            if total - cluster.variable(x) > TOLERANCE * self.unit:
                yield (index, *point)

    def row(self, key: Key) -> Row:
        cluster = self.clusters[index_below(key[0], len(self.clusters))]
        point = np.array(key[2:], dtype=np.float64)
        if point.shape != (self.width,):
            raise LookupError(key)
        weights = cluster.weights * (self._gaps(cluster, point, key[1]) > 0)
        tangent = cluster.values.tangent(self.sign * weights, point) - self.sign * (weights * cluster.line).sum()
        return Row.at_most_zero(tangent - self.lowered_by * weights.sum() - cluster.variable, self.unit)

    def write_out(self, program: Program) -> None:
        """Replaces the cutting planes by a variable for each record's shortfall, if the values are linear."""
        if not all(cluster.values.is_linear for cluster in self.clusters):
            return
        del program.blocks[self.constraint_id]
        for cluster in self.clusters:
            parts = []
            for record, (weight, line) in enumerate(zip(cluster.weights.tolist(), cluster.line.tolist(), strict=True)):
                shortfall = program.variable(f"{self.constraint_id.name}: shortfall", 0.0, np.inf)
                gap = cluster.values.expr(record, self.sign, (), 0.0) - self.sign * line - self.lowered_by
                program.require(self.constraint_id, gap - shortfall)
                parts.append(shortfall * weight)
            program.require(self.constraint_id, LinearExpr.sum(parts) - cluster.variable)


def largest_shortfall(program: Program, values: Values, line: Floats, sign: float) -> Floats:
    low, high = values.span(program)
    return high - line if sign > 0 else line - low
