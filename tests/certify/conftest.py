import pytest

from tests.certify.forgery import CASES, Forger


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp(name) for name in CASES}
    return {name: CASES[name].solve(home, prove=True, out=home / "run").folder for name, home in folders.items()}


@pytest.fixture(scope="session")
def forge(runs, tmp_path_factory):
    return lambda name: Forger(runs[name], tmp_path_factory.mktemp("forged") / "run")
