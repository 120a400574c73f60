"""Exported parameters in the real OpenFisca, PolicyEngine and Tax-Calculator. `make interop` runs these."""

import json
import runpy
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from tests.exchange.helpers import (
    CHILD_BENEFIT,
    PARAMETER_FILES,
    UNITS,
    imported_parameters,
    parameter_tree,
    scale_text,
    scored_run,
)
from tests.law.codes import benefit, formula
from tests.support import schedule, taxsolve

pytestmark = pytest.mark.slow


def export(run, to):
    result = taxsolve("export", run, "--to", to, "--year", 2024)
    assert result.exit_code == 0, result.stderr
    return run / "export"


def country(package, parameters):
    """A tax and benefit system with a wage tax and a tapered child benefit. The two packages are built alike."""
    entities, variables, systems = (
        import_module(f"{package}.{name}") for name in ("entities", "variables", "taxbenefitsystems")
    )
    person = entities.build_entity("person", "persons", "Person", is_person=True)
    keys = {"value_type": float, "entity": person, "definition_period": import_module(f"{package}.periods").YEAR}

    def net_tax(people, period, parameters):
        law, income = parameters(period).gov, people("gross", period)
        taper = law.child.taper.rate * np.maximum(income - law.child.taper.start, 0)
        return law.wage_tax.calc(income) - np.maximum(12 * law.child.amount - taper, 0)

    system = systems.TaxBenefitSystem([person])
    system.load_parameters(str(parameters))
    system.add_variable(type("gross", (variables.Variable,), keys | {"label": "Income"}))
    system.add_variable(type("net_tax", (variables.Variable,), keys | {"label": "Tax", "formula": net_tax}))
    return system


def net_tax(package, system, year):
    builder = import_module(f"{package}.simulations").SimulationBuilder()
    simulation = builder.build_default_simulation(system, len(UNITS["gross"]))
    simulation.set_input("gross", year, np.array(UNITS["gross"]))
    return simulation.calculate("net_tax", year).tolist()


def openfisca_reform(run):
    return runpy.run_path(str(export(run, "openfisca") / "openfisca/reform.py"))["taxsolve_reform"]


def policyengine_reform(run):
    from policyengine_core.reforms import Reform

    return Reform.from_dict(json.loads((export(run, "policyengine") / "policyengine.json").read_text()))


@pytest.mark.parametrize(
    ("package", "reform_of"), [("openfisca_core", openfisca_reform), ("policyengine_core", policyengine_reform)]
)
def test_imported_parameters_go_back_as_a_reform(tmp_path, package, reform_of):
    tree = parameter_tree(tmp_path, PARAMETER_FILES | {"gov/wage_tax.yaml": scale_text([(0, 0.1), (40_000, 0.3)])})
    parameters = imported_parameters(tree) | {"top": {"value": "30%", "path": "gov.wage_tax[1].rate"}}
    rules = {"tax": schedule({0: 0.1, 40_000: "top"}), "child": CHILD_BENEFIT}
    run = scored_run(tmp_path, parameters, rules, {"gov_child_amount": 150, "gov_child_taper_rate": "5%", "top": "35%"})
    ours, reformed = pd.read_parquet(run / "households.parquet"), reform_of(run)(country(package, tree))
    # Both packages compute in single precision. The files raise the amount in 2025, which the reform overrides.
    for year, column in (("2023", "tax_current"), ("2024", "tax_reform"), ("2026", "tax_reform")):
        assert net_tax(package, reformed, year) == pytest.approx(ours[column].tolist(), abs=0.02)


def test_tax_calculator_follows_changed_parameters(tmp_path):
    import taxcalc

    today = {"0kids": 632, "1kid": 4_213, "2kids": 6_960, "3+kids": 7_830}
    parameters = {f"most_{n}": {"value": today[kids], "taxcalc": f"EITC_c.{kids}"} for n, kids in enumerate(today)}
    parameters |= {
        "standard": {"value": 14_600, "taxcalc": ["STD.single", "STD.separate", "STD.headhh"]},
        "standard_joint": {"value": "2 * standard", "taxcalc": ["STD.joint", "STD.widow"]},
        "exemption": {"value": 0, "taxcalc": "II_em"},
    }
    phases = {"phase_in": {"input": "income", "rate": 0.34}}
    phases["phase_out"] = {"input": "income", "start": 22_720, "rate": 0.1598}
    rules = {"credit": benefit("most_1", **phases), "taxable": formula(tax="max(income - standard - exemption, 0)")}
    run = scored_run(tmp_path, parameters, rules, {"most_1": 5_000, "standard": 16_000, "exemption": 700})
    wages = np.arange(1_000.0, 70_000, 1_500)
    units = pd.DataFrame(
        {"RECID": range(len(wages)), "MARS": 1, "EIC": 1, "XTOT": 1, "e00200": wages, "e00200p": wages}
    )
    policy = taxcalc.Policy()
    policy.implement_reform(taxcalc.Policy.read_json_reform(str(export(run, "taxcalc") / "taxcalc.json")))
    # By default it lets some who are entitled fail to claim.
    policy.implement_reform({"eitc_claim_prob_scale": {2024: 9e99}})
    theirs = taxcalc.Calculator(policy, taxcalc.Records(units, start_year=2024, gfactors=None, weights=None))
    theirs.calc_all()
    pd.DataFrame({"gross": wages, "status": "single"}).to_parquet(tmp_path / "wages.parquet")
    taxsolve("simulate", run / "schedule.yaml", "--data", tmp_path / "wages.parquet", "--out", tmp_path / "again")
    ours = pd.read_parquet(tmp_path / "again/persons.parquet")
    assert theirs.array("eitc") == pytest.approx(-ours["credit"].to_numpy(), abs=0.005)
    assert theirs.array("c04800") == pytest.approx(ours["taxable"].to_numpy(), abs=0.005)
    assert theirs.policy_param("STD").tolist() == [16_000, 32_000, 16_000, 16_000, 32_000]
