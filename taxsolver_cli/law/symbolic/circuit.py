"""Evaluates a graph over a box of parameters, for all households or for some."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.law.arithmetic.pairs import Values
from taxsolver_cli.law.symbolic.graph import Node, Space, Term, nodes_behind
from taxsolver_cli.law.symbolic.taylor import BoxArithmetic, TaylorModel


@dataclass(frozen=True, eq=False)
class Box:
    """A range for each open parameter."""

    low: Floats
    high: Floats

    @cached_property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    @cached_property
    def radius(self) -> Floats:
        return np.maximum(self.high - self.middle, self.middle - self.low)

    def narrowed(self, position: int, low: float = -np.inf, high: float = np.inf) -> "Box":
        lows, highs = self.low.copy(), self.high.copy()
        lows[position], highs[position] = max(lows[position], low), min(highs[position], high)
        return Box(lows, highs)

    def contains(self, other: "Box") -> bool:
        return bool((self.low <= other.low).all() and (other.high <= self.high).all())

    @property
    def is_empty(self) -> bool:
        return bool((self.low > self.high).any())


class Circuit:
    """A term with a value for each entry of a space, and the order in which to work out the nodes behind it."""

    def __init__(self, output: Term, space: Space) -> None:
        self.output, self.space, self.nodes = output, space, nodes_behind(output)
        self.households = int(space.household[-1]) + 1
        last_use = {part: node for node in self.nodes for term in node.arguments for part in term.factors}
        self._spent: dict[Node, list[Node]] = {}
        for part, node in last_use.items():
            if part not in output.factors:
                self._spent.setdefault(node, []).append(part)

    @property
    def nobody(self) -> Mask:
        """Evaluating for no household shows which monomials there are."""
        return np.zeros(self.households, bool)

    @cached_property
    def jumps(self) -> dict[int, Floats]:
        """Per parameter, the values at which a comparison that reads only that parameter turns for somebody."""
        found: dict[int, list[Floats]] = {}
        for node in self.nodes:
            linear, rest = node.arguments[0].split() if node.operation == "step" else ({}, self.output)
            if len(linear) == 2 and not rest.factors:
                constant, factor = np.broadcast_arrays(*map(np.atleast_1d, linear.values()))
                found.setdefault(min(node.arguments[0].reads), []).append(-constant[factor != 0] / factor[factor != 0])
        return {position: np.unique(np.concatenate(values)) for position, values in found.items()}

    def evaluate(self, box: Box, arithmetic: BoxArithmetic, households: Mask | None = None) -> TaylorModel:
        """With `households`, the result holds only the records of those households."""
        run = _Evaluation(box, arithmetic, households)
        with np.errstate(all="ignore"):
            for node in self.nodes:
                run.known[node] = run.node(node)
                for part in self._spent.get(node, ()):
                    del run.known[part]
            return run.term(self.output)


class _Evaluation:
    def __init__(self, box: Box, arithmetic: BoxArithmetic, households: Mask | None) -> None:
        self.box, self.arithmetic, self.households = box, arithmetic, households
        self.known: dict[Node, TaylorModel] = {}
        self._entries: dict[Space, tuple[Indices, Indices]] = {}

    def entries(self, space: Space) -> tuple[Indices, Indices]:
        """The entries that belong to the chosen households, and the place of every entry among those."""
        if space not in self._entries:
            assert self.households is not None
            chosen = self.households[space.household]
            self._entries[space] = np.flatnonzero(chosen), np.cumsum(chosen) - 1
        return self._entries[space]

    def chosen(self, values: Values, space: Space | None) -> Values:
        if np.ndim(values) == 0:
            return float(values)
        return values if self.households is None or space is None else values[self.entries(space)[0]]

    def term(self, term: Term) -> TaylorModel:
        parts = [(self.chosen(factor, term.space), self.known[node]) for node, factor in term.factors.items()]
        constant = self.chosen(term.constant, term.space)
        if len(parts) == 1 and np.ndim(constant) == np.ndim(parts[0][0]) == 0 and (constant, parts[0][0]) == (0, 1):
            return parts[0][1]
        return self.arithmetic.combination(constant, parts)

    def node(self, node: Node) -> TaylorModel:
        arithmetic, parts = self.arithmetic, [self.term(term) for term in node.arguments]
        match node.operation:
            case "parameter":
                box, at = self.box, node.detail
                terms = {(): box.middle[at], (at,): box.radius[at]}
                return TaylorModel(terms, {}, box.low[at], box.high[at], max(-box.low[at], box.high[at]))
            case "product":
                return arithmetic.product(parts[0], parts[1])
            case "maximum":
                return arithmetic.maximum(parts[0], parts[1], parts[2], node.reads)
            case "step":
                return arithmetic.step(parts[0], parts[1], node.reads)
            case "floor":
                return arithmetic.floor(parts[0], parts[1], node.reads)
            case "power":
                return arithmetic.power(parts[0], node.detail, node.reads)
            case "gather":
                sources = self._indices(node.detail, node.space, node.arguments[0].space)
                return parts[0].map(lambda values: values[sources] if np.ndim(values) else values)
            case "scatter":
                assert node.space is not None
                targets = self._indices(node.detail, node.arguments[0].space, node.space)
                count = len(self.chosen(node.space.household, node.space))
                return parts[0].map(lambda values: np.bincount(targets, np.broadcast_to(values, len(targets)), count))

    def _indices(self, indices: Indices, own: Space | None, into: Space | None) -> Indices:
        """`indices` has an entry for each of `own`, and points into `into`."""
        assert own is not None and into is not None
        return indices if self.households is None else self.entries(into)[1][indices[self.entries(own)[0]]]
