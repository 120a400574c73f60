"""A computation graph over the open parameters, with all that depends on the data alone already worked out.

A `Term` is a linear combination of `Node`s, and a `Node` is a parameter or one nonlinear operation on terms. The tax
`rate * max(0, income - allowance)` is the node `product(rate, maximum(income - allowance, 0))`, in which `income` is
an array of constants. Equal nodes are one object, so what a law adds and takes off again cancels exactly.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, Literal

import numpy as np

from taxsolver_cli.arrays import Indices
from taxsolver_cli.law.arithmetic.pairs import Values

Operation = Literal["parameter", "product", "maximum", "step", "floor", "power", "gather", "scatter"]


@dataclass(frozen=True, eq=False)
class Space:
    """What the entries of an array stand for: households, persons, or pairs of members."""

    household: Indices
    """The household of each entry."""


@dataclass(frozen=True, eq=False)
class Node:
    operation: Operation
    arguments: tuple["Term", ...]
    detail: Any
    """A parameter's position, an exponent, or the indices to gather from or scatter to."""
    space: Space | None
    """None where it is one number for everybody."""
    reads: frozenset[int]
    """The positions of the parameters behind it."""


@dataclass(frozen=True, eq=False)
class Term:
    """`constant + sum(factor * node)`. Where it is undefined the constant is NaN; nodes never hold a NaN."""

    constant: Values = 0.0
    factors: Mapping[Node, Values] = field(default_factory=dict)
    space: Space | None = None

    def __add__(self, other: "Term") -> "Term":
        factors = dict(self.factors)
        for node, factor in other.factors.items():
            factors[node] = factors[node] + factor if node in factors else factor
        return Term(self.constant + other.constant, _nonzero(factors), self.space or other.space)

    def __neg__(self) -> "Term":
        return self.scaled(Term(-1.0))

    def __sub__(self, other: "Term") -> "Term":
        return self + -other

    def scaled(self, by: "Term") -> "Term":
        """Times a term that reads no parameter."""
        factor = np.nan_to_num(by.constant)
        factors = {node: own * factor for node, own in self.factors.items()}
        return Term(self.constant * by.constant, _nonzero(factors), self.space or by.space)

    def only(self, mask: "Term") -> "Term":
        """The term where the mask is not 0. Elsewhere it is 0, even if it is undefined there."""
        kept = self.scaled(mask)
        return Term(np.where(mask.constant == 0, 0.0, kept.constant), kept.factors, kept.space)

    @property
    def is_zero(self) -> bool:
        return not self.factors and not np.any(self.constant)

    @property
    def support(self) -> "Term":
        """0 where the term is 0 whatever the parameters are, and 1 elsewhere."""
        parts = (np.not_equal(part, 0) for part in (self.constant, *self.factors.values()))
        return Term(1.0 * reduce(np.logical_or, parts), {}, self.space)

    @property
    def reads(self) -> frozenset[int]:
        return frozenset().union(*(node.reads for node in self.factors))

    def split(self) -> tuple[dict[int | None, Values], "Term"]:
        """The linear part, by the position of each parameter and None for the constant; and the rest."""
        linear = {node.detail: factor for node, factor in self.factors.items() if node.operation == "parameter"}
        rest = {node: factor for node, factor in self.factors.items() if node.operation != "parameter"}
        return {None: self.constant, **linear}, Term(0.0, rest, self.space)

    @cached_property
    def key(self) -> Hashable:
        factors = frozenset((node, _bytes(factor)) for node, factor in self.factors.items())
        return self.space, _bytes(self.constant), factors


ZERO, ONE = Term(0.0), Term(1.0)


def _nonzero(factors: Mapping[Node, Values]) -> dict[Node, Values]:
    return {node: factor for node, factor in factors.items() if np.any(factor)}


def _bytes(values: Values) -> bytes:
    # Adding zero turns -0.0 into 0.0.
    return np.asarray(values + 0.0, dtype=np.float64).tobytes()


class Graph:
    """Makes nodes, each only once."""

    def __init__(self) -> None:
        self._nodes: dict[Hashable, Node] = {}

    def parameter(self, position: int) -> Term:
        node = Node("parameter", (), position, None, frozenset([position]))
        return Term(0.0, {self._nodes.setdefault(position, node): 1.0})

    def _apply(self, operation: Operation, *arguments: Term, detail: Any = None, space: Space | None = None) -> Term:
        undefined = sum(0.0 * term.constant for term in arguments) if space is None else 0.0
        space = space or next((term.space for term in arguments if term.space), None)
        arguments = tuple(Term(np.nan_to_num(term.constant), term.factors, term.space) for term in arguments)
        key = operation, tuple(term.key for term in arguments), None if detail is None else _bytes(detail), space
        reads = frozenset().union(*(term.reads for term in arguments))
        node = self._nodes.setdefault(key, Node(operation, arguments, detail, space, reads))
        return Term(undefined if np.any(undefined) else 0.0, {node: 1.0}, space)

    def product(self, a: Term, b: Term) -> Term:
        if not a.factors or not b.factors:
            return a.scaled(b) if a.factors else b.scaled(a)
        return self._apply("product", a, b)

    def maximum(self, a: Term, b: Term) -> Term:
        # The difference is an argument of its own, since its range is narrower than the two ranges suggest.
        return self._apply("maximum", a, b, a - b)

    def step(self, term: Term, at_zero: Term) -> Term:
        """1 above zero, 0 below it, and `at_zero`, which is 0 or 1, exactly on it."""
        if term.factors:
            return self._apply("step", term, at_zero)
        value, space = term.constant, term.space
        return Term((value > 0) + 0.0 * value, {}, space) + at_zero.only(Term(1.0 * (value == 0), {}, space))

    def floor(self, term: Term, falls: Term = ZERO) -> Term:
        """Where `falls` may be 1, a whole number may also give the one below it."""
        return self._apply("floor", term, falls)

    def power(self, term: Term, exponent: float) -> Term:
        if not term.factors:
            value = np.power(term.constant, exponent)
            return Term(np.where(np.isfinite(value), value, np.nan), {}, term.space)
        if exponent == -1 or not exponent.is_integer():
            return self._apply("power", term, detail=exponent)
        if exponent < 0:
            return self.power(self.power(term, -1.0), -exponent)
        return reduce(self.product, [term] * int(exponent), ONE)

    def gather(self, term: Term, space: Space, sources: Indices) -> Term:
        """Each entry of `space` takes the value of its source."""
        return self._move("gather", term, space, sources, lambda v: v[sources] if np.ndim(v) else v)

    def scatter(self, term: Term, space: Space, targets: Indices) -> Term:
        """Each entry of `space` is the sum of the entries that have it as their target."""

        def add_up(values: Values) -> Values:
            return np.bincount(targets, np.broadcast_to(values, targets.shape), len(space.household))

        return self._move("scatter", term, space, targets, add_up)

    def _move(self, operation: Operation, term: Term, space: Space, indices: Indices, move: Any) -> Term:
        """What is the same for everybody stays outside the new node, so that a linear term stays linear."""
        shared = {node: move(factor) for node, factor in term.factors.items() if node.space is None}
        own = {node: factor for node, factor in term.factors.items() if node.space is not None}
        moved = Term(move(term.constant), _nonzero(shared), space)
        if not own:
            return moved
        return moved + self._apply(operation, Term(0.0, own, term.space), detail=indices, space=space)


def nodes_behind(output: Term) -> list[Node]:
    """In an order in which each comes after those that it reads."""
    ordered: dict[Node, None] = {}
    waiting = [(node, False) for node in reversed(list(output.factors))]
    while waiting:
        node, is_ready = waiting.pop()
        if is_ready:
            ordered[node] = None
        elif node not in ordered:
            waiting += [(node, True), *((part, False) for term in node.arguments for part in term.factors)]
    return list(ordered)
