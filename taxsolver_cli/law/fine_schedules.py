"""The coefficients of a schedule with many open rates, for all its brackets at once.

Bracket by bracket, a grid of 800 thresholds takes 800 passes over the data, although most people reach few of them.
"""

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.rules.brackets import TaxBase
from taxsolver_cli.law.simulator import Simulator
from taxsolver_cli.spec.models.rules import BracketsRule

FEWEST_BRACKETS = 40


def fine_schedule_blocks(
    simulator: Simulator, name: str, positions: dict[str, list[int]], width: int
) -> dict[str, sparse.csr_array] | None:
    """The rule's part of the matrices `tax` and `marginal`; None if it must be worked out bracket by bracket."""
    law, pairs, people = simulator.law, simulator.pairs, simulator.population
    rule, source = law.rules[name], law.rate_source(name)
    if not isinstance(rule, BracketsRule) or len(rule.edges) < FEWEST_BRACKETS or rule.is_interpolated:
        return None
    if rule.has_open_scale or not law.rules[source].has_open_values:
        return None
    base = TaxBase(simulator, name)
    factor = base.input.lift(base.parts) * (1.0 if base.payers is None else base.payers) * simulator.scale(name)
    if factor.slope is not None:
        return None
    edges = np.array([simulator.number(edge, name, "threshold", at) for at, edge in enumerate(rule.edges)], float)
    columns, is_first = np.array(positions[source], np.int32), people.groupings[rule.level].is_first
    inputs, factors = pairs.per_person(base.input.value), pairs.per_person(factor.value) * is_first
    counts = edges.searchsorted(inputs) * (factors != 0)
    brackets, filled = _filled(edges, inputs, counts)
    starts = np.r_[0, np.cumsum(counts)][np.r_[people.first_member, people.persons]].astype(np.int32)
    tax = sparse.csr_array((filled * np.repeat(factors, counts), columns[brackets], starts), (people.households, width))
    tax.sum_duplicates()
    earners, brackets, slopes = _slopes(base.input, factor, edges, rule.level)
    places = earners.astype(np.int32), columns[brackets]
    return {"tax": tax, "marginal": sparse.csr_array((slopes, places), (people.persons, width))}


def _filled(edges: Floats, inputs: Floats, counts: Indices) -> tuple[Indices, Floats]:
    """For each person in turn, the brackets that they reach and how much of each they fill."""
    ends, reaches = np.cumsum(counts), counts > 0
    brackets = np.arange(ends[-1]) - np.repeat(ends - counts, counts)
    filled = np.diff(edges, append=0.0)[brackets]
    filled[ends[reaches] - 1] = inputs[reaches] - edges[counts[reaches] - 1]
    return brackets, filled


def _slopes(inputs: DualNumber, factor: DualNumber, edges: Floats, level: str) -> tuple[Indices, Indices, Floats]:
    """The earner, bracket and slope of each pair that counts. On a threshold, the bracket is the one moved into."""
    pairs = inputs.pairs
    is_first = pairs.of_member(pairs.population.groupings[level].is_first)
    slopes = pairs.per_pair(inputs.rise * factor.right) * (pairs.is_own + (is_first & ~pairs.share_unit(level)))
    ahead, rises = pairs.per_pair(inputs.ahead), pairs.per_pair(inputs.rise) > 0
    brackets = np.where(rises, edges.searchsorted(ahead, "right"), edges.searchsorted(ahead)) - 1
    counted = (slopes != 0) & (brackets >= 0)
    return pairs.earner[counted], brackets[counted], slopes[counted]
