"""A proof over boxes fails once it covers less, claims more, or is about another law."""

import gzip
import json

import pytest

import taxsolver_cli
from tests.certify.forgery import Forger
from tests.solve.nonlinear.oracle import Case


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    home, case = tmp_path_factory.mktemp("boxes"), Case.drawn(7)
    return taxsolver_cli.reform(case.write(home), out=home / "run", report=False).folder


@pytest.fixture
def forger(run):
    return Forger(run, run.with_name(f"forged-{len(list(run.parent.iterdir()))}"))


def faults(forger, edit):
    proof = json.loads(gzip.decompress((forger.folder / "proof.json.gz").read_bytes()))
    edit(proof["boxes"][0])
    forger.put("proof.json.gz", gzip.compress(json.dumps(proof).encode()))
    return " ".join(taxsolver_cli.verify(forger.folder).faults)


def test_the_honest_proof_has_several_boxes_and_holds(forger):
    assert faults(forger, lambda boxes: boxes[2]) == ""


def stop_at_the_root(boxes):
    last = next(box for box in boxes if len(box["trees"]) > len(box["cuts"]))
    boxes[:] = [last | {"cuts": [], "trees": last["trees"][-1:]}]


def cut_everything_off(boxes):
    cut = next(cut for box in boxes for cut in box["cuts"])
    cut["at"] = -1e9 if cut["closed"] else 1e9


def first_split(boxes):
    return next(box["split"] for box in boxes if box["split"])


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda boxes: boxes.pop(), "uncovered"),
        (lambda boxes: boxes.clear(), "uncovered"),
        (lambda boxes: boxes.append(boxes[-1]), "goes on after"),
        (lambda boxes: first_split(boxes).update(parameter=40), "no parameter"),
        (lambda boxes: first_split(boxes).update(at=1e9), ""),
        (lambda boxes: boxes[-1]["rows"].append(["guarantee", "floor", "min_change", [999]]), "does not yield"),
        (stop_at_the_root, ""),
        (cut_everything_off, ""),
    ],
)
def test_a_forged_tree_fails(forger, edit, words):
    found = faults(forger, edit)
    assert found
    assert words in found


def test_the_proof_does_not_cover_a_wider_range(forger):
    forger.replace("specs/reform.yaml", "min: 30%", "min: 0%")
    assert taxsolver_cli.verify(forger.folder).faults
