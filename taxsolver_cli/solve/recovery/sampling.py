"""The households on which a nonlinear recovery searches, and the parts of the law that can be searched apart."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.law.linearised import TaxFunction
from taxsolver_cli.solve.recovery.descent import Sample, ends

# Up to the first number, all households are used.
SMALL, STRATIFIED, JOINING = 2_000, 1_200, 400


def _by_stratum(slopes: sparse.csr_array, among: Mask, count: int, random: np.random.Generator) -> Indices:
    """As many from each kind of household, by the parameters that act on it, so that a rare bracket is well filled."""
    households = random.permutation(np.flatnonzero(among))
    kinds = (abs(slopes).sign() @ np.cos(np.arange(1.0, slopes.shape[1] + 1) ** 1.5)).round(9)[households]
    order = np.argsort(kinds, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(kinds[order], kinds[order])
    return households[order[np.argsort(rank, kind="stable")[:count]]]


def first_choice(everybody: Sample, values: Floats, random: np.random.Generator) -> Mask:
    chosen = np.full(count := len(everybody.observed), count <= SMALL)
    if not chosen.all():
        chosen[_by_stratum(everybody.tax.tangent(values).matrix, ~chosen, STRATIFIED, random)] = True
    return chosen


def with_misfits(chosen: Mask, slopes: sparse.csr_array, misfits: Mask, random: np.random.Generator) -> Mask:
    chosen = chosen.copy()
    chosen[_by_stratum(slopes, misfits & ~chosen, JOINING, random)] = True
    return chosen


def narrowed(sample: Sample, chosen: Mask) -> Sample:
    if chosen.all():
        return sample
    tax, people = sample.tax, sample.tax.population
    function = TaxFunction(tax.law, tax.parameters, people.select(np.flatnonzero(chosen[people.household])))
    return Sample(function, sample.observed[chosen], sample.allowed[chosen], sample.clock)


def separate_parts(sample: Sample, points: Sequence[Floats]) -> Iterator[tuple[Sample, Mask]]:
    """Sets of parameters that share no household, such as the schedules of filing statuses, each with its households.

    What acts on whom is read off at these points. A parameter that is seen to act on nobody belongs to every part.
    """
    tax, (low, high) = sample.tax, ends(sample.tax.parameters)
    acts = np.logical_or.reduce([tax.tangent(point).matrix.toarray() != 0 for point in points]) & (low < high)
    for at in np.flatnonzero(~acts.any(axis=0) & (low < high) & np.isfinite(high - low)):
        # A jump has no slope, but shows between the ends of its range.
        least, most = points[0].copy(), points[0].copy()
        least[at], most[at] = low[at], high[at]
        acts[:, at] = np.abs(tax(least) - tax(most)) > 1e-6 * sample.allowed
    links = sparse.csr_array(acts * 1.0)
    labels, seen = connected_components(links.T @ links, directed=False)[1], acts.any(axis=0)
    if len(parts := np.unique(labels[seen])) < 2:
        yield sample, low < high
        return
    for part in parts:
        yield narrowed(sample, acts[:, labels == part].any(axis=1)), ((labels == part) | ~seen) & (low < high)
