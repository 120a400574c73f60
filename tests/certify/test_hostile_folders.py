"""Whatever a folder holds, verify gives a verdict or refuses the input."""

import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli import limits
from tests.support import taxsolve

ODD = [None, True, -1, 0, 10**400, 1e308, -1e308, 5e-324, float("nan"), "", "\0", "\ud800", "chain", "recover", [], {}]
JUNK = st.recursive(st.sampled_from(ODD), lambda inner: st.lists(inner, max_size=3), max_leaves=4)


def places(content):
    for key, value in content.items() if isinstance(content, dict) else enumerate(content):
        yield content, key
        if isinstance(value, dict | list):
            yield from places(value)


@pytest.mark.parametrize("name", ["certificate.json", "result.json", "proof.json.gz"])
@settings(max_examples=20)
@given(run=st.sampled_from(["mixed", "impossible", "rounded"]), place=st.integers(0, 10_000), junk=JUNK)
def test_any_value_anywhere(forge, name, run, place, junk):
    forger = forge(run)
    with forger.proof() if name == "proof.json.gz" else forger.json(name) as content:
        every = list(places(content))
        parent, key = every[place % len(every)]
        parent[key] = junk
    # Some values claim nothing, such as the seconds that the run took.
    assert taxsolve("verify", forger.folder).exit_code in (0, 2, 5)


@pytest.mark.parametrize("name", ["certificate.json", "result.json", "proof.json.gz", "schedule.yaml"])
@pytest.mark.parametrize(
    "content", [b"", b"\xff\xfe\x00", b"[" * 100_000, gzip.compress(b"[]"), b'{"format": 9}'], ids=len
)
def test_a_file_of_nonsense(forge, name, content):
    forger = forge("mixed")
    forger.put(name, content) if not name.endswith(".json") else (forger.folder / name).write_bytes(content)
    assert taxsolve("verify", forger.folder).exit_code == 5


def test_a_proof_that_unpacks_past_the_limit(forge, monkeypatch):
    forger = forge("linear")
    forger.put("proof.json.gz", gzip.compress(b" " * 1_000_000))
    monkeypatch.setattr(limits, "PROOF_BYTES", 100_000)
    assert "unpacks to more than 100,000 bytes" in forger.faults()


def test_a_proof_with_too_many_leaves(forge):
    forger = forge("linear")
    with forger.proof() as proof:
        proof["trees"][0]["rays"] = [0] * (limits.PROOF_LEAVES + 1)
    assert "at most" in forger.faults()


def test_no_file_outside_the_folder_is_read(forge):
    forger = forge("linear")
    forger.put("../outside.txt", b"private")
    assert "missing from the folder" in forger.faults()
