"""Edits a run folder as a careful forger would: hashes are recomputed, and result.json follows the certificate."""

import base64
import gzip
import hashlib
import json
import shutil
from contextlib import contextmanager

import numpy as np

from taxsolver_cli import api
from tests.compiler.cases import Case, benefit, minimize, net_income, persons, rates
from tests.support import schedule

PEOPLE = persons([8_000, 17_000, 26_000, 41_000, 77_000], [300, 2_100, 3_300, 8_000, 21_000], kids=[1, 0, 2, 0, 1])
LINEAR = Case(
    PEOPLE,
    {
        "rules": {"tax": rates([0, 15_000, 35_000]), "child": benefit(0, 2_000, per="kids")},
        "guarantees": {"floor": net_income(min_change=-0.02)},
        "objectives": minimize("revenue_loss"),
    },
)
MIXED = LINEAR.but(objectives=[{"minimize": "revenue_loss", "slack": 0.05}, {"minimize": "complexity"}])
IMPOSSIBLE = LINEAR.but(
    rules={"tax": schedule({0: 0.0375}), "child": benefit(1_500, 2_000, per="kids", optional=True)},
    guarantees={"band": net_income(where="gross < 9_000", min_change=0.001, max_change=0.1)},
)
ROUNDED = LINEAR.but(rounding={"rate": 0.01, "amount": 10})
CASES = {"linear": LINEAR, "mixed": MIXED, "impossible": IMPOSSIBLE, "rounded": ROUNDED}


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def with_one_more_row(tree, row, factor):
    """Every leaf also cites this row with a multiplier of 1, and all multipliers are then scaled."""
    ends, sizes = np.cumsum(tree["sizes"]), [size + 1 for size in tree["sizes"]]
    rows = np.insert(np.frombuffer(base64.b64decode(tree["rows"]), "<u4"), ends, row)
    multipliers = np.insert(np.frombuffer(base64.b64decode(tree["multipliers"])), ends, 1.0) * factor
    packed = (base64.b64encode(array.tobytes()).decode() for array in (rows, multipliers))
    return tree | {"sizes": sizes, **dict(zip(("rows", "multipliers"), packed, strict=True))}


class Forger:
    def __init__(self, original, folder):
        self.folder = shutil.copytree(original, folder)

    def put(self, name, content):
        (self.folder / name).write_bytes(content)
        with self.json("certificate.json") as certificate:
            certificate["files"][name] = hashlib.sha256(content).hexdigest()

    def replace(self, name, old, new):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        self.put(name, text.replace(old, new).encode())

    @contextmanager
    def json(self, name):
        yield (content := read(self.folder / name))
        (self.folder / name).write_text(json.dumps(content), encoding="utf-8")

    def claim(self, edit):
        for name in ("certificate.json", "result.json"):
            with self.json(name) as content:
                edit(content)

    @contextmanager
    def proof(self):
        yield (content := json.loads(gzip.decompress((self.folder / "proof.json.gz").read_bytes())))
        self.put("proof.json.gz", gzip.compress(json.dumps(content).encode()))

    def scale_multipliers(self, stage, factor):
        with self.proof() as proof:
            tree = proof["trees"][stage]
            multipliers = np.frombuffer(base64.b64decode(tree["multipliers"])).copy()
            multipliers[multipliers.argmax()] *= factor
            tree["multipliers"] = base64.b64encode(multipliers.tobytes()).decode()

    def faults(self, **options):
        verdict = api.verify(self.folder, **options)
        assert verdict.exit_code == (5 if verdict.faults else 0)
        return " ".join(verdict.faults)
