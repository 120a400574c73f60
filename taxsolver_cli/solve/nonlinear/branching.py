"""Chooses where to split a box: on the parameter that is most to blame for the relaxation's error."""

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.nonlinear.proof import Split, resolution
from taxsolver_cli.compiler.nonlinear.region import Region, Steps
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.lp.relaxation import Relaxation, Vertex

# A range is not split once it is this share of the parameter's size: floats cannot tell its ends apart much longer.
FINEST = 1e-12
OFF_STEP = 1e-6
FEW_JUMPS = 4


class Blame:
    """Per parameter, how much of the error in some rows halving its range would remove."""

    def __init__(self, lp: Relaxation, region: Region, vertex: Vertex) -> None:
        assert vertex.x is not None
        self.lp, self.region, self.x, basis = lp, region, vertex.x, region.basis
        self.monomials = slice(region.start, region.start + len(basis.monomials))
        self.errors = slice(self.monomials.stop, region.stop)
        self.exact = self.x.copy()
        """The same point with each product what it should be, and with no error to its benefit."""
        self.exact[self.monomials] = basis.at(self.x[region.start : region.start + len(basis.parameters)])
        self.exact[self.errors] = 0.0
        self.about_law = np.array([lp.pool.names[position][0].name != "parameters" for position in lp.rows.tolist()])
        self.in_bound = self._of(vertex.multipliers)
        """In the rows that the bound rests on, and in the objective's scaled terms."""

    @property
    def in_broken_rows(self) -> Floats:
        return self._of(1.0 * (self.lp.matrix @ self.exact - self.lp.limits > 1e-9))

    def _of(self, weights: Floats) -> Floats:
        basis, pull = self.region.basis, np.abs((weights * self.about_law) @ self.lp.matrix)
        blame = np.zeros(len(self.region.box.low))
        blame[list(basis.parameters)] = pull[self.errors]
        wrong = pull[self.monomials] * np.abs(self.x - self.exact)[self.monomials]
        for monomial, error in zip(basis.monomials, wrong.tolist(), strict=True):
            blame[list(monomial)] += error / 2
        return blame

    @property
    def in_all_records(self) -> Floats:
        region, blame = self.region, np.zeros(len(self.region.box.low))
        for encloser in region.enclosers:
            errors = region.enclosure(encloser).table[region.basis.terms : -1].sum(axis=1)
            blame[list(region.basis.parameters)] += errors / (errors.sum() or 1.0)
        return blame


def choose_split(blame: Blame, box: Box, negligible: float) -> Split | None:
    """`negligible` is an error in the bound that is too small to matter. None if nothing is left to split."""
    region, values = blame.region, (blame.x * blame.lp.columns.unit)[: len(box.low)]
    sizes, width = np.maximum(-region.ranges.low, region.ranges.high), box.high - box.low
    is_open = width > FINEST * sizes
    shares = np.where(is_open, width, 0.0) / np.where(is_open, region.ranges.high - region.ranges.low, 1.0)
    # Both factors of a product get the same blame, and then the wider range goes first.
    if (blame.in_bound * is_open).sum() > negligible:
        return _split(region, box, blame.in_bound * shares**0.25)
    if split := _off_step(region, box, values):
        return split
    if (scores := blame.in_broken_rows * shares**0.25).any() or (scores := blame.in_all_records * shares).any():
        return _split(region, box, scores)
    positions = [*region.basis.parameters, *region.steps]
    return (
        _split(region, box, scores) if (scores := shares * np.isin(np.arange(len(shares)), positions)).any() else None
    )


def _split(region: Region, box: Box, scores: Floats) -> Split:
    """In the middle, unless only a few jumps are left in the range: then one of those is set apart."""
    position = int(scores.argmax())
    low, middle, high = (float(ends[position]) for ends in (box.low, box.middle, box.high))
    jumps = np.unique(np.concatenate([[], *(encloser.jumps(position, low, high) for encloser in region.enclosers)]))
    if 0 < len(jumps) <= FEW_JUMPS and position not in region.steps:
        jump = float(jumps[np.abs(jumps - middle).argmin()])
        return Split(
            position, jump if jump < high else max(Steps(jump, resolution(region, position)).below(jump), low), True
        )
    return Split(position, middle)


def _off_step(region: Region, box: Box, values: Floats) -> Split | None:
    """The parameter that is furthest from its steps, as a share of its range, split between the two beside it."""
    found = []
    for position, steps in region.steps.items():
        value = float(min(max(values[position], box.low[position]), box.high[position]))
        if (distance := abs(value - steps.nearest(value))) > OFF_STEP * steps.size:
            found.append((distance / (region.ranges.high[position] - region.ranges.low[position]), position, value))
    return Split(*max(found)[1:]) if found else None
