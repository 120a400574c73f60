"""Packing, shortlists and threads are for millions of records. Switched on for a few, they must change no result."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import taxsolver_cli
from taxsolver_cli import arrays, parallel
from taxsolver_cli.compiler import shortlists
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.compiler.reform import compile_reform
from taxsolver_cli.data import packing, population
from taxsolver_cli.law import statistics
from taxsolver_cli.law.prepare import study_reform
from taxsolver_cli.run.reform import ReformRun, RunOptions, WarmStart
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.spec.yaml.load import load_reform

ROOT = Path(__file__).parents[2]
GROUPS = ROOT / "specs" / "paper" / "groups.reform.yaml"
EDGES = [0.0, 0.1, 127.0, 128.0, -128.0, -129.0, 32_768.0, 2.0**31 - 1, 2.0**31, 1e15, 5e-324]


def as_if_long(patch):
    patch.setattr(packing, "FEWEST_PERSONS", 1)
    patch.setattr(shortlists, "FEWEST_RECORDS", 1)
    patch.setattr(shortlists, "SAMPLE", 50)
    patch.setattr(shortlists, "LEAST_STEP", 1)
    patch.setattr(shortlists, "NEAREST_SHARE", 0.1)
    patch.setattr(statistics, "LONG_SORT", 1)
    patch.setattr(arrays, "LONG_TO_HASH", 1)
    patch.setattr(parallel, "PART", 150)
    patch.setattr(population, "CHUNK_PERSONS", 300)


@settings(derandomize=True, max_examples=60)
@given(st.lists(st.sampled_from(EDGES), min_size=1, max_size=6))
def test_packing_loses_no_digit_even_outside_its_sample(values):
    with pytest.MonkeyPatch.context() as patch:
        as_if_long(patch)
        patch.setattr(packing, "SAMPLE", 1)
        assert packing.unpacked(packing.pack(np.array(values))).tolist() == values
        assert packing.pack(np.array([*values, np.nan])) is None


@pytest.mark.parametrize("masked", [False, True])
def test_a_block_finds_a_broken_row_whenever_there_is_one(monkeypatch, masked):
    as_if_long(monkeypatch)
    c, random = compile_reform(study_reform(*load_reform(GROUPS))), np.random.default_rng(0)
    run = ReformRun(c.study, Clock(), RunOptions(False))
    run.solve(WarmStart())
    centre = run.solution.x
    blocks = [block for block in c.program.blocks.values() if isinstance(block, RecordRows)]
    skipped = 0
    for size in [0.0, 1e-4, 1e-3, 0.0, 0.01, 0.3, 0.0, 1e-6] * 4:
        x = centre * (1 + size * random.normal(size=len(centre)))
        for block in blocks:
            among = random.random(block.values.records) < (0.7 if masked else 1)
            skipped += bool(block._distinct or (block._listed and block._shortlist.is_complete(x)))
            found = list(block.violated(x, among))
            excess = block.bound.sign * (block.values.at(x) - block.bound.limit) / block.scale
            worst = excess[among & (True if block.bound.covered is None else block.bound.covered)].max()
            assert excess[found[0][0]] == pytest.approx(worst) if worst > 1e-9 else not found
    assert skipped > 32


def test_a_run_has_the_same_optimum_and_verifies_without_them(monkeypatch, tmp_path):
    data = tmp_path / "shuffled.parquet"
    pd.read_parquet(ROOT / "datasets" / "simulated.parquet").sample(frac=1, random_state=0).to_parquet(data)
    plain = taxsolver_cli.reform(GROUPS, data, report=False).summary
    with monkeypatch.context() as patch:
        as_if_long(patch)
        long = taxsolver_cli.reform(GROUPS, data, out=tmp_path / "run").summary
    assert long["objectives"][0]["value"] == pytest.approx(plain["objectives"][0]["value"])
    assert not taxsolver_cli.verify(tmp_path / "run", require_proof=True).faults


def test_the_files_of_a_run_do_not_depend_on_the_number_of_threads(monkeypatch):
    as_if_long(monkeypatch)
    files = []
    for threads in (1, 3):
        monkeypatch.setattr(parallel, "_threads", lambda threads=threads: threads)
        files.append(taxsolver_cli.reform(GROUPS, report=False).files)
    assert files[0] == files[1] and "proof.json.gz" in files[0]
