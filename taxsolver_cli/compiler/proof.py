"""What a proof of a bound consists of, and how it is stored."""

import base64
import gzip
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.lemmas import Lemma
from taxsolver_cli.compiler.program import ConstraintId, Key, Program, Row

PROOF_FILE = "proof.json.gz"
ROW_TYPE, MULTIPLIER_TYPE = "<u4", "<f8"
AGREEMENT = 1e-9
# Multiples of an irrational number give every row and every variable a weight of its own.
GOLDEN_RATIO, ROOT_TWO = (1 + math.sqrt(5)) / 2, math.sqrt(2)


@dataclass(frozen=True, eq=False)
class Leaf:
    """Dual multipliers on some rows: a lower bound on the objective or, as a Farkas ray, a proof of infeasibility."""

    rows: Indices
    multipliers: Floats
    is_ray: bool


@dataclass(frozen=True, eq=False)
class Tree:
    """A branch-and-bound tree over every setting of the binaries. A linear program's tree is a single leaf."""

    nodes: list[int]
    """In preorder. n >= 0 splits on variable n, the case 0 first; n < 0 is leaf number -n - 1."""
    leaves: list[Leaf]


class ProvedLemma(Lemma):
    tree: Tree


def rows_digest(cited: Iterable[tuple[ConstraintId, Row]]) -> dict[str, list[float]]:
    """For each constraint block, the weighted sum and the same sum of absolute values.

    By this the checker tells when it has built other rows than the run did. A hash would change with the last bit of
    a coefficient, which differs between machines, so these sums are compared within a tolerance.
    Lexicographic constraints are left out: they follow from the values claimed.
    """
    digest: dict[str, list[float]] = {}
    for number, (constraint_id, row) in enumerate(cited, 1):
        if constraint_id.kind != "hold":
            terms = np.append(row.values * (1 + (row.columns + 1) * GOLDEN_RATIO % 1), row.limit)
            weight, sums = 1 + number * ROOT_TWO % 1, digest.setdefault(" ".join(constraint_id).strip(), [0.0, 0.0])
            sums[0] += weight * float(terms.sum())
            sums[1] += weight * float(np.abs(terms).sum())
    return digest


def differing_blocks(stored: Mapping[str, Sequence[float]], rebuilt: Mapping[str, Sequence[float]]) -> list[str]:
    def agrees(name: str) -> bool:
        if name not in stored or name not in rebuilt:
            return False
        return all(abs(a - b) <= AGREEMENT * rebuilt[name][1] for a, b in zip(stored[name], rebuilt[name], strict=True))

    return [name for name in {**rebuilt, **stored} if not agrees(name)]


def _packed(arrays: Sequence[np.ndarray], dtype: str) -> str:
    return base64.b64encode(np.concatenate([np.zeros(0), *arrays]).astype(dtype).tobytes()).decode()


def cited_rows(trees: Sequence[Tree]) -> Indices:
    return np.unique(np.concatenate([np.zeros(0, np.intp), *(leaf.rows for tree in trees for leaf in tree.leaves)]))


def stored_tree(tree: Tree, cited: Indices) -> dict[str, Any]:
    return {
        "nodes": tree.nodes,
        "rays": [int(leaf.is_ray) for leaf in tree.leaves],
        "sizes": [len(leaf.rows) for leaf in tree.leaves],
        "rows": _packed([np.searchsorted(cited, leaf.rows) for leaf in tree.leaves], ROW_TYPE),
        "multipliers": _packed([leaf.multipliers for leaf in tree.leaves], MULTIPLIER_TYPE),
    }


def _lemmas_behind(
    program: Program, names: Sequence[tuple[ConstraintId, Key]], trees: Sequence[Tree]
) -> list[ProvedLemma]:
    """Those that the trees cite, and those that these cite in turn, in the order in which they were proved."""
    found: list[ProvedLemma] = []
    for constraint_id, block in reversed(program.blocks.items()):
        if isinstance(block, ProvedLemma):
            cited = cited_rows([*trees, *(lemma.tree for lemma in found)])
            found += [block] * any(names[position][0] == constraint_id for position in cited.tolist())
    return found[::-1]


def _stored_lemma(lemma: ProvedLemma, cited: Indices) -> dict[str, Any]:
    claim = {"stage": lemma.stage, "variables": sorted(lemma.part.expr.terms), "least": lemma.least}
    return {"number": lemma.number, **claim, "tree": stored_tree(lemma.tree, cited)}


def pack_proof(
    program: Program, names: Sequence[tuple[ConstraintId, Key]], trees: Sequence[Tree], **more: Any
) -> bytes:
    """One tree for each objective in turn, or one for infeasibility. Rows are cited by name, never by content."""
    lemmas = _lemmas_behind(program, names, trees)
    cited = cited_rows([*trees, *(lemma.tree for lemma in lemmas)])
    if lemmas:
        more["lemmas"] = [_stored_lemma(lemma, cited) for lemma in lemmas]
    citations = [names[position] for position in cited.tolist()]
    content = {
        "format": 1,
        "growth": [[*constraint_id, key] for constraint_id, key in program.growth],
        "rows": [[*constraint_id, key] for constraint_id, key in citations],
        "digest": rows_digest((constraint_id, program.row(constraint_id, key)) for constraint_id, key in citations),
        "trees": [stored_tree(tree, cited) for tree in trees],
    }
    return gzip.compress(json.dumps(content | more, separators=(",", ":")).encode(), compresslevel=1, mtime=0)
