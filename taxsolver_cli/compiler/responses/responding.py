"""Tax and net income when earnings respond and everybody stays in today's bracket: quadratic in the parameters."""

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.program import LinearExpr, Program
from taxsolver_cli.compiler.responses.squares import RateRows, Squares, square_range
from taxsolver_cli.compiler.values import Piece, Values, linear_expr, weighted_expr
from taxsolver_cli.data.population import Population
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.responses import Responses
from taxsolver_cli.spec.models.rules import Level


class QuadraticValues(Values):
    """A linear part plus `curvature @ squares`.

    Its linear expressions are exact, given that each square is what it says.
    """

    def __init__(self, affine: Affine, curvature: sparse.csr_array, squares: Squares) -> None:
        super().__init__(affine)
        self.curvature, self.squares = curvature, squares

    def _compute(self, point: Floats) -> Floats:
        return self.affine(point) + self.curvature @ np.square(self.squares.rows.values.at(point))

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        factors = linear_expr(Affine(self.curvature, self.affine.offset), record).terms
        linear = super().expr(record, sign, piece, limit)
        return LinearExpr.sum(
            [linear, *(self.squares.of_row(row) * (sign * factor) for row, factor in factors.items())]
        )

    def tangent(self, weights: Floats, x: Floats) -> LinearExpr:
        return weighted_expr(self.affine, weights) + self.squares.weighted(self.curvature.T @ weights)

    def total(self, weights: Floats, name: str) -> LinearExpr:
        return weighted_expr(self.affine, weights) + self.squares.total(self.curvature.T @ weights)

    def select(self, records: Indices) -> Values:
        return QuadraticValues(self.affine.select(records), self.curvature[records], self.squares)

    def span(self, program: Program) -> tuple[Floats, Floats]:
        (low, high), (least, most) = super().span(program), square_range(*self.squares.rows.values.span(program))
        up, down = self.curvature.maximum(0), self.curvature.minimum(0)
        return low + up @ least + down @ most, high + up @ most + down @ least


class Responding:
    """What the response adds to a static reform.

    Of a marginal rate `b + u`, only `u` depends on the parameters. With sensitivity `k`, a person earns
    `k (t0 - b - u)` more, and pays `b + u` of that in tax.
    """

    def __init__(self, responses: Responses, marginal: Affine, people: Population) -> None:
        self.responses, self.marginal, self.people = responses, marginal, people
        self.rows = RateRows(marginal.matrix, responses.sensitivity != 0)

    def tax(self, static: Affine, level: Level, squares: Squares | None) -> Values:
        return self._plus_share(static, level, squares, self.marginal.offset, 1.0)

    def net_income(self, static_tax: Affine, level: Level, squares: Squares | None) -> Values:
        income = self.people.groupings[level].sum(self.people.income)
        static = Affine(-static_tax.matrix, income - static_tax.offset)
        return self._plus_share(static, level, squares, 1 - self.marginal.offset, -1.0)

    def _plus_share(self, static: Affine, level: Level, squares: Squares | None, share: Floats, sign: float) -> Values:
        """Adds the share `share + sign * u` of each person's extra earnings."""
        k, cut = self.responses.sensitivity, self.responses.current_rate - self.marginal.offset
        everyone = np.arange(len(k))
        record = self.people.groupings[level].index
        adding = sparse.csr_array((np.ones(len(k)), (record, everyone)), shape=(len(static.offset), len(k)))
        slopes = sparse.csr_array(sparse.diags_array(k * (sign * cut - share)) @ self.marginal.matrix)
        linear = static + Affine(slopes, k * cut * share).mixed(adding)
        if squares is None:
            return Values(linear)
        return QuadraticValues(linear, sparse.csr_array(adding @ self.rows.spread(-sign * k)), squares)

    def least_response(self) -> Floats:
        """The parameters, within their ranges or not, whose marginal rates come closest to today's."""
        matrix = self.marginal.matrix
        weighted = matrix.T @ sparse.diags_array(np.abs(self.responses.sensitivity) * self.people.weight)
        wanted = weighted @ (self.responses.current_rate - self.marginal.offset)
        return np.asarray(np.linalg.lstsq((weighted @ matrix).toarray(), wanted)[0], dtype=np.float64)
