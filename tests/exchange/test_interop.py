"""Against the real Tax-Calculator and OpenFisca, and from a built wheel. `make interop` runs these."""

import os
import subprocess
import sys
import zipfile
from math import inf

import numpy as np
import pandas as pd
import pytest

from taxsolver_cli.exchange.cps import EVERYONE_CLAIMS, calculated, cps_calculator
from tests.exchange.helpers import GROUPS, by_status, imported_taxes, scale_text, tax_on
from tests.support import ROOT, read_result, schedule, taxsolve, write_spec

pytestmark = pytest.mark.slow
HALF_A_CENT = 0.005


def succeed(*arguments):
    result = taxsolve(*arguments)
    assert result.exit_code == 0, result.stderr


def amounts_by_rule(code, out, *options):
    succeed("simulate", code, "--out", out, "--no-report", *options)
    return pd.read_parquet(out / "persons.parquet")


def read_reform(path):
    import taxcalc

    return taxcalc.Policy.read_json_reform(str(path))


@pytest.fixture(scope="module")
def us(tmp_path_factory):
    folder = tmp_path_factory.mktemp("us")
    succeed("init", folder, "--example", "united-states", "--cps")
    succeed("reform", folder / "reform.yaml", "--out", folder / "run", "--no-report")
    return folder


@pytest.fixture(scope="module")
def units(us):
    return pd.read_parquet(us / "us_cps_2024.parquet")


def assert_same_schedule_tax(ours, theirs, itemized):
    """Tax-Calculator lets a few units itemise less than their standard deduction, where we take the larger."""
    excess = np.asarray(theirs - ours.filter(like="schedule_").sum(axis=1))
    differs = np.abs(excess) > HALF_A_CENT
    assert np.count_nonzero(differs) < 40
    assert (excess[differs] > 0).all() and (np.asarray(itemized)[differs] > 0).all()


def test_our_2024_rules_are_tax_calculators(us, units):
    ours = amounts_by_rule(us / "code.yaml", us / "today")
    assert (len(units), units["household_id"].nunique()) == (280_005, 200_576)
    assert_same_schedule_tax(ours, units["schedule_tax"], units["itemized_deductions"])
    assert np.abs(ours["earned_income_credit"] + units["eitc"]).max() < HALF_A_CENT


def with_their_deductions(run, units, theirs):
    """Our amounts under a run's law, given the deductions that we take from the data and Tax-Calculator works out."""
    data = run / "their_deductions.parquet"
    units.assign(itemized_deductions=theirs("c04470"), business_deduction=theirs("qbided")).to_parquet(data)
    return amounts_by_rule(run / "schedule.yaml", run / "again", "--data", data)


def test_tax_calculator_computes_our_deduction_and_credit_to_the_cent(us, units):
    succeed("reform", us / "credit.yaml", "--out", us / "credit", "--no-report")
    succeed("export", us / "credit", "--to", "taxcalc", "--year", 2024)
    theirs = calculated(cps_calculator(read_reform(us / "credit/export/taxcalc.json") | EVERYONE_CLAIMS))
    ours = with_their_deductions(us / "credit", units, theirs)
    assert_same_schedule_tax(ours, theirs("c05200"), theirs("c04470"))
    assert np.abs(theirs("eitc") + ours["earned_income_credit"]).max() < HALF_A_CENT
    assert np.mean(theirs("eitc") > units["eitc"] + 1) > 0.05
    assert np.mean(theirs("c05200") > units["schedule_tax"] + 1) > 0.3
    # The remainder, which we hold fixed, moves a little in the whole law.
    assert units["weight"] @ theirs("iitax") == pytest.approx(read_result(us / "credit")["revenue"]["reform"], rel=2e-3)


def test_tax_calculator_computes_our_reform_to_the_cent(us, units):
    succeed("export", us / "run", "--to", "taxcalc", "--year", 2024)
    theirs = calculated(cps_calculator(read_reform(us / "run/export/taxcalc.json") | EVERYONE_CLAIMS))
    # Tax-Calculator decides again who itemises, so new rates can change a unit's taxable income.
    assert np.count_nonzero(np.abs(theirs("c04800") - units["taxable_income"]) > HALF_A_CENT) < 10
    ours = with_their_deductions(us / "run", units, theirs)
    assert_same_schedule_tax(ours, theirs("c05200"), theirs("c04470"))
    assert np.abs(theirs("c05200") - units["schedule_tax"]).median() > 1


def test_tax_calculator_follows_empty_brackets_and_widows(tmp_path):
    import taxcalc

    schedules = [{0: 0.1, 9_000: 0.3, 50_000: 0.2}, {20_000: 0.15, 70_000: 0.3}, {0: 0.45}, {0: 0.1, 5e5: 0.6}]
    schedules.append({0: 0.15, 30_000: 0.7})
    rules = by_status(*schedules[:4]) | {"widows": schedule(schedules[4], applies_to="widow")}
    code = {"data": {"income": "gross"}, "groups": GROUPS | {"widow": "MARS == 5"}, "rules": rules}
    reform = tmp_path / "reform.json"
    succeed("export", write_spec(tmp_path / "code.yaml", code), "--to", "taxcalc", "--year", 2025, "--out", reform)
    wages, status = np.tile(np.geomspace(1e3, 1e8, 60), 5), np.repeat(np.arange(1, 6), 60)
    data = pd.DataFrame({"RECID": range(300), "MARS": status, "e00200": wages, "e00200p": wages})
    policy = taxcalc.Policy()
    policy.implement_reform(read_reform(reform))
    calculator = taxcalc.Calculator(policy, taxcalc.Records(data, start_year=2025, gfactors=None, weights=None))
    calculator.calc_all()
    expected = np.choose(status - 1, [tax_on(calculator.array("c04800"), steps) for steps in schedules])
    assert np.abs(calculator.array("c05200") - expected).max() < HALF_A_CENT


def test_openfisca_computes_our_scales(us, units):
    from openfisca_core.parameters import ParameterNode

    succeed("export", us / "run", "--to", "openfisca", "--year", 2024)
    reformed = amounts_by_rule(us / "run/schedule.yaml", us / "reformed")
    parameters = ParameterNode(directory_path=str(us / "run/export/openfisca"))("2024-01-01")
    # For these units, the data's taxable income is sure to be the one that our rules work out.
    for status, members in units[units["itemized_deductions"] == 0].groupby("filing_status"):
        theirs = getattr(parameters, f"schedule_{status}").calc(members["taxable_income"].to_numpy())
        assert np.abs(theirs - reformed.loc[members.index, f"schedule_{status}"]).max() < HALF_A_CENT


def test_openfisca_reads_benefits_and_reliefs_from_one_file(tmp_path):
    from openfisca_core.parameters import load_parameter_file

    succeed("export", ROOT / "specs/demo/code.yaml", "--to", "openfisca", "--out", tmp_path / "law.yaml")
    law = load_parameter_file(str(tmp_path / "law.yaml"))("2024-01-01")
    assert (law.child_benefit.amount, law.self_employed_exemption.end) == (800, 15_000)
    assert law.income_tax.calc(np.array([60_000.0])) == pytest.approx([10_500])


@pytest.mark.parametrize(
    "text",
    [
        scale_text([(100, 0.2), (0, 0.1), (100, 0.3), (200, None)]),
        scale_text([(0, 10), (100, 25), (200, 5)], "amount"),
        scale_text([(0, 10), (100, 25), (200, 5)], "amount", metadata={"type": "single_amount"}),
        scale_text([(0, 0), (100, 0.1), (200, 0.4)], "average_rate"),
        scale_text([(50, 0.1), (200, 0.4), (inf, 0.4)], "average_rate"),
        scale_text([(50, 0.1)], "average_rate"),
    ],
    ids=lambda text: "",
)
def test_imported_scales_levy_what_openfisca_does(tmp_path, text):
    from openfisca_core.parameters import load_parameter_file

    incomes = np.array([-20, 0, 49, 50, 99.5, 100, 101, 200, 1_000])
    ours = imported_taxes(tmp_path, text, incomes)
    assert ours == pytest.approx(load_parameter_file(str(tmp_path / "wage_tax.yaml"))("2024-06-01").calc(incomes))


@pytest.mark.parametrize("compiler", [{}, {"CC": "false"}], ids=["compiler", "no compiler"])
def test_a_wheel_built_from_the_sdist_carries_the_examples_and_the_kernel(tmp_path, compiler):
    def python(folder, *arguments, **environment):
        subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, env=os.environ | environment, check=True)

    python(ROOT, "-m", "hatchling", "build", "-t", "sdist", "-d", tmp_path)
    python(tmp_path, "-m", "tarfile", "--extract", next(tmp_path.glob("*.tar.gz")), "source")
    python(next((tmp_path / "source").iterdir()), "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, **compiler)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert any(name.endswith((".so", ".pyd")) for name in wheel.namelist()) == (not compiler)
    for example in ("demo", "united-states", "netherlands"):
        for arguments in (["init", example, "--example", example], ["reform", f"{example}/reform.yaml", "-q"]):
            python(tmp_path, "-m", "taxsolver_cli", *arguments, PYTHONPATH=str(tmp_path / "site"))
        assert read_result(tmp_path / "runs/reform")["status"] == "optimal"
