"""Sampling error. Households are the units that were drawn, unless the survey's replicate weights say more.

Every statistic is reduced to a weighted total by linearisation: a household's influence is how fast the statistic
moves with that household's weight. The variance of a total is a sum of squares, so its standard error is a norm.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

import numpy as np
from scipy import sparse

from taxsolver_cli import parallel
from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Population
from taxsolver_cli.spec.models.data import DataSpec

Method = Literal["households", "replicate_weights", "census"]
# A variance under this share of the terms that cancel in it is their rounding.
CANCELLED = 1e-13


class Sampling(ABC):
    """How a weighted total would vary from one sample to the next."""

    method: ClassVar[Method]
    is_known = True
    """False for a sample of one household."""

    @abstractmethod
    def contrasts(self, values: Floats) -> Floats:
        """Linear in the households' values. Their squares add up to the variance of the weighted total."""

    @abstractmethod
    def transposed(self, contrasts: Floats) -> Floats:
        """The transpose of `contrasts`."""

    @abstractmethod
    def errors_by_kind(self, kind: Indices, columns: list[Floats], factors: Floats) -> Floats:
        """The standard errors of many totals, in a few passes over the data.

        In total `t`, household `h` has the value `sum(factors[t, kind[h], c] * columns[c][h] for each c)`.
        """

    def error(self, values: Floats) -> float:
        """The standard error of the weighted total."""
        return _length(self.contrasts(values))

    def slopes(self, values: Floats) -> Floats:
        """The gradient of `error`. For any other values, `slopes @ others` is at most their error."""
        contrasts = self.contrasts(values)
        return self.transposed(contrasts / (_length(contrasts) or 1.0))


def _length(vector: Floats) -> float:
    return float(np.sqrt(sum(np.square(vector[part]).sum() for part in parallel.parts(len(vector)))))


class ByHousehold(Sampling):
    """Households drawn independently, with replacement. It is what a bootstrap of households converges to.

    Three households with weight 10 and values 1, 2 and 6 have a total of 90, and a variance of
    `3 / 2 * (20**2 + 10**2 + 30**2)`.
    """

    method = "households"

    def __init__(self, weight: Floats, drawn: int) -> None:
        """`drawn` also counts the households that `data.where` left out, which add 0 to every total."""
        self.weight, self.counts = weight, weight > 0
        self.drawn = max(drawn, int(np.count_nonzero(weight)))
        self.absent = float(np.sqrt(self.drawn - np.count_nonzero(weight)))
        self.is_known, self.correction = self.drawn > 1, self.drawn / max(self.drawn - 1, 1)

    def contrasts(self, values: Floats) -> Floats:
        contrasts = np.empty(len(self.weight) + 1)
        parts = np.multiply(self.weight, values, out=contrasts[:-1])
        mean = parts.sum() / self.drawn
        np.subtract(parts, mean, out=parts, where=self.counts)
        contrasts[-1] = -mean * self.absent
        return np.multiply(contrasts, np.sqrt(self.correction), out=contrasts)

    def transposed(self, contrasts: Floats) -> Floats:
        mean = (contrasts[:-1].sum(where=self.counts) + contrasts[-1] * self.absent) / self.drawn
        return self.weight * (contrasts[:-1] - mean) * np.sqrt(self.correction)

    def errors_by_kind(self, kind: Indices, columns: list[Floats], factors: Floats) -> Floats:
        _, kinds, width = factors.shape

        def moments(some: slice) -> tuple[np.ndarray, Floats]:
            parts = [self.weight[some] * column[some] for column in columns]
            products = np.empty((kinds, width, width))
            for i, j in zip(*np.triu_indices(width), strict=True):
                products[:, i, j] = products[:, j, i] = np.bincount(kind[some], parts[i] * parts[j], kinds)
            return np.column_stack([np.bincount(kind[some], part, kinds) for part in parts]), products

        totals, products = np.zeros((kinds, width)), np.zeros((kinds, width, width))
        for more_totals, more_products in parallel.in_order(moments, parallel.parts(len(kind))):
            totals += more_totals
            products += more_products
        squares = np.einsum("tki,kij,tkj->t", factors, products, factors)
        variance = squares - np.einsum("tki,ki->t", factors, totals) ** 2 / self.drawn
        gross = np.einsum("tki,kii,tki->t", factors, products, factors)
        return np.sqrt(np.where(variance <= CANCELLED * gross, 0.0, variance) * self.correction)


class ByReplicate(Sampling):
    """`scale` times the sum of squared differences between each replicate's total and the full sample's.

    No quantile is taken under a replicate's weights, so they may be negative.
    """

    method = "replicate_weights"

    def __init__(self, deviations: Floats, scale: float) -> None:
        self.deviations, self.root = deviations, float(np.sqrt(scale))

    def contrasts(self, values: Floats) -> Floats:
        return self.root * (values @ self.deviations)

    def transposed(self, contrasts: Floats) -> Floats:
        return self.root * (self.deviations @ contrasts)

    def errors_by_kind(self, kind: Indices, columns: list[Floats], factors: Floats) -> Floats:
        starts, shape = np.arange(len(kind) + 1), (factors.shape[1], len(kind))
        by_kind = (sparse.csc_array((column, kind, starts), shape) @ self.deviations for column in columns)
        contrasts = sum(factors[:, :, c] @ totals for c, totals in enumerate(by_kind))
        return self.root * np.sqrt(np.square(contrasts).sum(axis=1))


class Census(Sampling):
    method = "census"

    def __init__(self, households: int) -> None:
        self.households = households

    def contrasts(self, values: Floats) -> Floats:
        return np.zeros(0)

    def transposed(self, contrasts: Floats) -> Floats:
        return np.zeros(self.households)

    def errors_by_kind(self, kind: Indices, columns: list[Floats], factors: Floats) -> Floats:
        return np.zeros(len(factors))


def sampling_of(spec: DataSpec, people: Population) -> Sampling:
    if spec.census:
        return Census(people.households)
    if spec.replicate_weights and people.replicates:
        deviations = people.replicates.deviations
        return ByReplicate(deviations, spec.replicate_weights.variance_scale(deviations.shape[1]))
    return ByHousehold(people.household_weight, people.households_drawn)
