"""Rebuilds the rows that a proof cites from the specs and the data, and hands them to the exact core."""

import base64
import math
import zlib
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise, takewhile
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from taxsolver_cli import limits
from taxsolver_cli.certify.boxes import StoredBox, bounds_over_boxes
from taxsolver_cli.certify.exact import Checker, Flaw, Leaf
from taxsolver_cli.certify.intervals import IntervalChecker
from taxsolver_cli.certify.stored import parse_json, typed
from taxsolver_cli.compiler.grids import grids_of
from taxsolver_cli.compiler.lemmas import Lemma, usable
from taxsolver_cli.compiler.program import TOLERANCE, ConstraintId, Objective, Program, Row, lexicographic_constraint
from taxsolver_cli.compiler.proof import MULTIPLIER_TYPE, PROOF_FILE, ROW_TYPE, differing_blocks, rows_digest
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.results.entries import Figure, Record

# The kind, name and key of a constraint block, and the key of one of its rows.
Citation = Annotated[list[Any], Field(min_length=4, max_length=4)]
MOST_LEMMAS = 10_000


class StoredTree(Record):
    nodes: Annotated[list[int], Field(max_length=4 * limits.PROOF_LEAVES)]
    rays: Annotated[list[int], Field(max_length=limits.PROOF_LEAVES)]
    sizes: Annotated[list[Annotated[int, Field(ge=0, le=10**9)]], Field(max_length=limits.PROOF_LEAVES)]
    rows: str
    multipliers: str


class StoredLemma(Record):
    number: int
    stage: Annotated[int, Field(ge=0)]
    variables: list[int]
    least: Figure
    tree: StoredTree


class StoredProof(Record):
    growth: Annotated[list[Citation], Field(max_length=limits.PROOF_LEAVES)]
    rows: Annotated[list[Citation], Field(max_length=limits.PROOF_LEAVES)]
    trees: list[StoredTree]
    lemmas: Annotated[list[StoredLemma], Field(max_length=MOST_LEMMAS)] = Field(default_factory=list)
    boxes: list[Annotated[list[StoredBox[StoredTree]], Field(max_length=limits.PROOF_LEAVES)]] = Field(
        default_factory=list
    )
    """In place of the trees, for a search over boxes of parameters."""
    digest: dict[str, Annotated[list[Figure], Field(min_length=2, max_length=2)]] | None = None


def read_proof(packed: bytes) -> StoredProof:
    unpacker = zlib.decompressobj(wbits=31)
    try:
        content = unpacker.decompress(packed, limits.PROOF_BYTES)
    except (zlib.error, MemoryError) as error:
        raise Flaw(f"{PROOF_FILE} cannot be unpacked: {error}") from None
    if not unpacker.eof:
        raise Flaw(f"{PROOF_FILE} is cut off, or unpacks to more than {limits.PROOF_BYTES:,} bytes")
    return typed(StoredProof, parse_json(content, PROOF_FILE), PROOF_FILE)


def _leaves(tree: StoredTree) -> list[Leaf]:
    try:
        rows = np.frombuffer(base64.b64decode(tree.rows, validate=True), ROW_TYPE)
        multipliers = np.frombuffer(base64.b64decode(tree.multipliers, validate=True), MULTIPLIER_TYPE)
    except ValueError:
        raise Flaw("the proof's multipliers cannot be decoded") from None
    if not (len(rows) == len(multipliers) == sum(tree.sizes) and len(tree.rays) == len(tree.sizes)):
        raise Flaw("the proof's leaves and multipliers do not match up")
    if not np.isfinite(multipliers).all():
        raise Flaw("a multiplier is not a finite number")
    spans = pairwise(np.cumsum([0, *tree.sizes]).tolist())
    return [
        (rows[a:b].tolist(), multipliers[a:b].tolist(), bool(ray)) for (a, b), ray in zip(spans, tree.rays, strict=True)
    ]


def _rebuild(program: Program, citation: list[Any]) -> tuple[ConstraintId, Row]:
    *constraint_id, key = citation
    try:
        cited_id = ConstraintId(*constraint_id)
        with np.errstate(all="ignore"):
            row = program.row(cited_id, tuple(key) if isinstance(key, list) else key)
        if np.isfinite(row.values).all() and np.isfinite(row.limit):
            return cited_id, row
    except (LookupError, TypeError, ValueError, OverflowError, InputError):
        pass
    raise Flaw(f"the proof cites a row that the spec does not yield: {str(citation)[:120]}")


def _reaches_by_steps(lemma: Lemma, least: Fraction) -> bool:
    """A count that is proved to exceed one whole number is at least the next."""
    return bool(lemma.part.step) and abs(least) < 1e15 and lemma.part.on_step(float(least)) >= lemma.least


class ProofChecker:
    def __init__(self, program: Program, proof: StoredProof, values: Sequence[float | None]) -> None:
        """`values` are the optima claimed. With its slack, each limits the objectives after it."""
        self.program, self.proof = program, proof
        # A value just under what can be reached would hold later objectives to nothing, and make any bound provable.
        known = takewhile(lambda value: value is not None, values)
        self.values = [
            objective.on_step(objective.sign * (value or 0.0))
            for objective, value in zip(program.objectives, known, strict=False)
        ]
        self.lexicographic_ids = [
            lexicographic_constraint(program, stage, value) for stage, value in enumerate(self.values)
        ]
        self.lemmas = [self._claimed(stored) for stored in proof.lemmas]
        self.proved: list[Lemma] = []
        for citation in proof.growth:
            _rebuild(program, citation)
        self.cited = [_rebuild(program, citation) for citation in proof.rows]
        self.differing = [] if proof.digest is None else differing_blocks(proof.digest, rows_digest(self.cited))
        """The constraint blocks whose rows are not those that the run cited."""

    def _claimed(self, stored: StoredLemma) -> Lemma:
        """Its row can be cited from now on, but no tree may use it until it is proved."""
        if stored.stage >= len(self.program.objectives) or stored.stage > len(self.values):
            raise Flaw(f"lemma {stored.number} is about an objective that the run did not reach")
        lemma = Lemma(self.program, stored.number, stored.stage, set(stored.variables), stored.least)
        if lemma.constraint_id in self.program.blocks:
            raise Flaw(f"there are two lemmas with the number {stored.number}")
        self.program.add(lemma)
        return lemma

    def _prove_lemmas(self) -> None:
        for lemma, stored in list(zip(self.lemmas, self.proof.lemmas, strict=True))[len(self.proved) :]:
            least = self._prover(self.cited, lemma.stage, lemma.part)(stored.tree)
            if least is not None and least < lemma.least and not _reaches_by_steps(lemma, least):
                raise Flaw(f"the multipliers of lemma {lemma.number} do not prove its bound")
            self.proved.append(lemma)

    def _prover(
        self, cited: list[tuple[ConstraintId, Row]], stage: int, objective: Objective | None
    ) -> Callable[..., Fraction | None]:
        """Gives the least cost that a tree of multipliers on these rows proves, within the ranges or a box."""
        program, allowed = self.program, [*self.lexicographic_ids[:stage], *usable(self.proved, stage)]
        barred = {at for at, (cited_id, _) in enumerate(cited) if cited_id.kind == "hold" and cited_id not in allowed}
        rows = [
            (dict(zip(row.columns.tolist(), row.values.tolist(), strict=True)), float(row.limit)) for _, row in cited
        ]
        low, high = (end.tolist() for end in program.box())
        grids = grids_of(program)
        checker = IntervalChecker(rows, low, high, grids) if grids else Checker(rows, low, high)
        splits = set(program.binaries).union(*(grid.questions for grid in grids))

        def least(tree: StoredTree, box: Box | None = None) -> Fraction | None:
            leaves = _leaves(tree)
            if barred and any(not barred.isdisjoint(rows) for rows, _, _ in leaves):
                raise Flaw(f"the proof for objective {stage + 1} leans on the optimum of that objective or a later one")
            if box:
                checker.set_ranges(
                    [*box.low.tolist(), *low[len(box.low) :]], [*box.high.tolist(), *high[len(box.high) :]]
                )
            return checker.least_cost(objective.expr.terms if objective else {}, tree.nodes, leaves, splits)

        return least

    def _least_cost(self, stage: int, objective: Objective | None) -> Fraction | None:
        region = self.program.region
        if stage >= len(self.proof.boxes if region else self.proof.trees):
            raise Flaw(f"the proof has no tree for objective {stage + 1}")
        if region is None:
            self._prove_lemmas()
            return self._prover(self.cited, stage, objective)(self.proof.trees[stage])

        def prover(citations: list[Any]) -> Callable[..., Fraction | None]:
            return self._prover([_rebuild(self.program, citation) for citation in citations], stage, objective)

        bounds = bounds_over_boxes(region, self.proof.boxes[stage], prover)
        return min((bound for bound in bounds if bound is not None), default=None)

    def proves_ratio(self, stage: int, objective: Objective, bound: float) -> bool:
        """A ratio is never negative, and it is above `bound` wherever the numerator exceeds that share of the rest."""
        if stage < len(self.values) and bound > self.values[stage] + 10 * TOLERANCE * objective.unit:
            raise Flaw(f"the value claimed for objective {stage + 1} is under its own bound")
        least = self.least(stage, Objective(objective.name, objective.excess_over(bound), slack=math.inf))
        return least is not None and (least > 0 or bound <= 0)

    def least(self, stage: int, objective: Objective | None) -> Fraction | None:
        """The bound that this stage's tree proves; None if it proves that no reform exists."""
        least = self._least_cost(stage, objective)
        if least is None or objective is None:
            return least
        least += Fraction(objective.expr.constant)
        if (
            stage + 1 < len(self.values)
            and least > self.values[stage] + objective.slack + 10 * TOLERANCE * objective.unit
        ):
            raise Flaw(f"the value claimed for objective {stage + 1} is under what its own proof allows")
        return least
