"""Recognises a traced quantity whose only nonlinear terms are hinges: a slope times `max(0, input - threshold)`.

A schedule with open thresholds is such a sum, with a hinge for each threshold and the rise in rate as its slope.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.law.symbolic.circuit import Circuit
from taxsolver_cli.law.symbolic.graph import Node, Term

# The factor of each parameter by its position, and with None the constant.
Slope = frozenset[tuple[int | None, float]]
CONSTANT: Slope = frozenset({(None, 1.0)})


class Entries(NamedTuple):
    """Each adds `factor * slope * max(0, input - threshold)` to its record. They are in order of their inputs."""

    records: Indices
    inputs: Floats
    factors: Floats


@dataclass(frozen=True, eq=False)
class Hinge:
    threshold: int
    """The position of its parameter."""
    slope: Slope
    entries: Entries


class _OtherShape(Exception):
    pass


def hinges_of(circuits: Sequence[Circuit]) -> list[Hinge]:
    """None are returned if anything else is nonlinear. With their thresholds fixed, the quantity is linear."""
    found: dict[tuple[int, Slope], list[Entries]] = {}
    start = 0
    try:
        for circuit in circuits:
            count = len(circuit.space.household)
            for key, entries in _hinges(circuit.output, sparse.csr_array(sparse.identity(count)), CONSTANT):
                found.setdefault(key, []).append(entries._replace(records=entries.records + start))
            start += count
    except _OtherShape:
        return []
    if not {threshold for threshold, _ in found}.isdisjoint(at for _, slope in found for at, _ in slope):
        return []
    return [Hinge(*key, _in_order(parts)) for key, parts in found.items()]


def _in_order(parts: Sequence[Entries]) -> Entries:
    records, inputs, factors = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(inputs, kind="stable")
    return Entries(records[order], inputs[order], factors[order])


def _hinges(term: Term, mixing: sparse.csr_array, slope: Slope) -> Iterator[tuple[tuple[int, Slope], Entries]]:
    """`mixing` says how much of each of the term's entries goes into each record."""
    if np.any(term.constant):
        raise _OtherShape
    for node, factor in term.factors.items():
        factors = np.broadcast_to(factor, mixing.shape[1])[mixing.indices]
        weighted = sparse.csr_array((mixing.data * factors, mixing.indices, mixing.indptr), mixing.shape, copy=True)
        weighted.eliminate_zeros()
        if node.operation == "maximum":
            threshold, inputs = _kink(node)
            entries = weighted.tocoo()
            inputs = np.broadcast_to(inputs, mixing.shape[1])[entries.col]
            yield (threshold, slope), Entries(entries.row.astype(np.intp), inputs, entries.data)
        elif node.operation in ("gather", "scatter"):
            yield from _hinges(node.arguments[0], sparse.csr_array(weighted @ _movement(node)), slope)
        elif node.operation == "product" and slope is CONSTANT:
            rest, linear = sorted(node.arguments, key=_is_slope)
            if not _is_slope(linear):
                raise _OtherShape
            terms = ((at, float(np.ravel(value)[0])) for at, value in linear.split()[0].items())
            yield from _hinges(rest, weighted, frozenset(terms))
        else:
            raise _OtherShape


def _is_slope(term: Term) -> bool:
    """Linear in the parameters, and the same for everybody."""
    linear, rest = term.split()
    return not rest.factors and all(np.ptp(value) == 0 for value in linear.values())


def _kink(node: Node) -> tuple[int, Floats | float]:
    first, second, _ = node.arguments
    linear, rest = (second if first.is_zero else first).split()
    inputs = linear.pop(None)
    if rest.factors or len(linear) != 1 or not (first.is_zero or second.is_zero):
        raise _OtherShape
    ((threshold, factor),) = linear.items()
    if threshold is None or np.any(np.not_equal(factor, -1)):
        raise _OtherShape
    return threshold, inputs


def _movement(node: Node) -> sparse.csr_array:
    """The matrix that takes the entries of a node's argument to its own."""
    source, indices = node.arguments[0].space, node.detail
    if source is None or node.space is None:
        raise _OtherShape
    each = np.arange(len(indices))
    places = (each, indices) if node.operation == "gather" else (indices, each)
    return sparse.csr_array((np.ones(len(indices)), places), (len(node.space.household), len(source.household)))
