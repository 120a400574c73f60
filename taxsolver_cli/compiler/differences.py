"""Differences between two records' values, such as a household's tax with and without one income."""

import math

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.program import LinearExpr, Program, index_below
from taxsolver_cli.compiler.values import Piece, Values


class Differences(Values):
    """For each record, `values[first] - values[second]`. A piece is the length of the first's piece, then both."""

    def __init__(self, values: Values, first: Indices, second: Indices) -> None:
        super().__init__(values.affine)
        self.values, self.first, self.second = values, first, second
        self.records, self.width, self.is_linear = len(first), values.width, values.is_linear

    def at(self, x: Floats) -> Floats:
        return self.values.at(x)[self.first] - self.values.at(x)[self.second]

    def worst(self, x: Floats, sign: float) -> Floats:
        return self.values.worst(x, sign)[self.first] - self.values.worst(x, -sign)[self.second]

    def piece(self, record: int, sign: float, x: Floats) -> Piece:
        first = self.values.piece(int(self.first[record]), sign, x)
        second = self.values.piece(int(self.second[record]), -sign, x)
        return (len(first), *first, *second) if first or second else ()

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        end = 1 + index_below(piece[0], len(piece)) if piece else 0
        first = self.values.expr(int(self.first[record]), sign, piece[1:end], math.inf)
        return first + self.values.expr(int(self.second[record]), -sign, piece[end:], math.inf)

    def _spread(self, weights: Floats) -> Floats:
        count = self.values.records
        return (np.bincount(self.first, weights, count) - np.bincount(self.second, weights, count)).astype(np.float64)

    def tangent(self, weights: Floats, x: Floats) -> LinearExpr:
        return self.values.tangent(self._spread(weights), x)

    def total(self, weights: Floats, name: str) -> LinearExpr:
        return self.values.total(self._spread(weights), name)

    def select(self, records: Indices) -> Values:
        return Differences(self.values, self.first[records], self.second[records])

    def span(self, program: Program) -> tuple[Floats, Floats]:
        low, high = self.values.span(program)
        return low[self.first] - high[self.second], high[self.first] - low[self.second]

    def _patterns(self) -> Indices:
        pattern = self.values.pattern
        return np.unique(pattern[self.first] * (pattern.max() + 1) + pattern[self.second], return_inverse=True)[1]
