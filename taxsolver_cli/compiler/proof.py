"""What a proof of a bound consists of, and how it is stored."""

import base64
import gzip
import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.digest import rows_digest
from taxsolver_cli.compiler.program import ConstraintId, Key, Program

PROOF_FILE = "proof.json.gz"
ROW_TYPE, MULTIPLIER_TYPE = "<u4", "<f8"


@dataclass(frozen=True, eq=False)
class Leaf:
    """Multipliers on some rows. They bound the objective from below or, as a ray, show that nothing meets the rows."""

    rows: Indices
    multipliers: Floats
    is_ray: bool


@dataclass(frozen=True, eq=False)
class Tree:
    """Covers every setting of the binaries. A linear program's tree is a single leaf."""

    nodes: list[int]
    """In preorder. n >= 0 splits on variable n, the case 0 first; n < 0 is leaf number -n - 1."""
    leaves: list[Leaf]


def _packed(arrays: Sequence[np.ndarray], dtype: str) -> str:
    return base64.b64encode(np.concatenate([np.zeros(0), *arrays]).astype(dtype).tobytes()).decode()


def pack_proof(program: Program, names: Sequence[tuple[ConstraintId, Key]], trees: Sequence[Tree]) -> bytes:
    """One tree for each objective in turn, or one for infeasibility. Rows are cited by name, never by content."""
    cited = np.unique(np.concatenate([np.zeros(0, np.intp), *(leaf.rows for tree in trees for leaf in tree.leaves)]))
    citations = [names[position] for position in cited.tolist()]
    content = {
        "format": 1,
        "growth": [[*constraint_id, key] for constraint_id, key in program.growth],
        "rows": [[*constraint_id, key] for constraint_id, key in citations],
        "digest": rows_digest((constraint_id, program.row(constraint_id, key)) for constraint_id, key in citations),
        "trees": [
            {
                "nodes": tree.nodes,
                "rays": [int(leaf.is_ray) for leaf in tree.leaves],
                "sizes": [len(leaf.rows) for leaf in tree.leaves],
                "rows": _packed([np.searchsorted(cited, leaf.rows) for leaf in tree.leaves], ROW_TYPE),
                "multipliers": _packed([leaf.multipliers for leaf in tree.leaves], MULTIPLIER_TYPE),
            }
            for tree in trees
        ],
    }
    return gzip.compress(json.dumps(content, separators=(",", ":")).encode(), compresslevel=1, mtime=0)
