"""The trace and the linearisation of the simulated method, against the plain evaluator on a law with a bit of all."""

import numpy as np
import pytest

from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.certify.behavior import law_at
from taxsolver_cli.compiler.responses.simulated import Simulation
from taxsolver_cli.law.matrices import linear_part
from taxsolver_cli.law.parameters import open_parameters
from taxsolver_cli.law.prepare import study_reform
from taxsolver_cli.law.responses import modelled_situation
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.law.symbolic.responding import RespondingTrace
from taxsolver_cli.law.symbolic.taylor import BoxArithmetic
from taxsolver_cli.spec.yaml.load import load_reform
from tests.support import schedule, write_code, write_reform


def between(low, high):
    return {"min": low, "max": high}


LINEAR = {
    "tax": schedule({0: between(0, 0.4), 30_000: between(0.2, 0.6)}),
    "joint": schedule({50_000: between(0, 0.2)}, input="household_income", level="household"),
    "on_wage": schedule({10_000: between(0, 0.1)}, input="wage"),
    "basic": {"kind": "benefit", "applies_to": "poor", "amount": between(0, 3_000)},
}
LAWS = {
    "linear": LINEAR,
    "credit": LINEAR | {"credit": {"kind": "benefit", "amount": between(0, 9_000), "refundable": False}},
    "threshold": LINEAR
    | {
        "tax": {
            "kind": "brackets",
            "input": "income",
            "brackets": [{"threshold": between(5e3, 4e4), "rate": between(0.1, 0.5)}],
        }
    },
}


def study_of(folder, rules, **behavior):
    random = np.random.default_rng(1)
    gross = random.uniform(0, 9e4, 14).round()
    people = {"gross": gross, "hh": np.arange(14) * 2 // 3, "wage": gross * random.uniform(0.3, 1, 14)}
    people |= {"levy": 0.04 * gross + 50, "paid": 0.37 * gross, "rate": random.uniform(0.3, 0.5, 14)}
    data = {
        "household_id": "hh",
        "tax": "paid",
        "marginal_rate": "rate",
        "moves_with_income": {"wage": "wage / (income + 9000)"},
    }
    today = {"tax": schedule({0: 0.3}), "levy_rule": {"kind": "formula", "tax": "levy", "marginal": 0.04}}
    write_code(folder, people, today, data, groups={"poor": "income < 35000"})
    behavior = {"elasticity": 0.5, "method": "simulated", **behavior}
    return study_reform(
        *load_reform(write_reform(folder, keep=["levy_rule", "remainder"], rules=rules, behavior=behavior), []), None
    )


def points(parameters):
    low, high = np.array([[p.low, p.high] for p in parameters]).T
    return low, high, np.random.default_rng(2).uniform(low, high, (4, len(low)))


def truth(study, point):
    law = law_at(study, point.tolist())
    return Assessment(study, law, modelled_situation(study, law))


@pytest.mark.parametrize("law", LAWS)
def test_enclosures_hold_the_true_values_and_close_in_on_them(tmp_path, law):
    study = study_of(tmp_path, LAWS[law])
    parameters = open_parameters(study.draft)
    trace = RespondingTrace(study.draft, parameters, study.population, Simulation(study, parameters, True).responses)
    parts = trace.part("tax"), trace.part("marginal"), trace.net_income("household"), trace.net_income("person")
    low, high, chosen = points(parameters)
    for point in chosen:
        a = truth(study, point)
        for part, true in zip(
            parts, (a.tax, a.situation.marginal, a.net_income(), a.net_income("person")), strict=True
        ):
            rest = true - linear_part(part, len(point))(point)
            for box in (Box(low, high), Box(point, point)):
                least, most = part.circuits[0].evaluate(box, BoxArithmetic(2)).range
                assert (least - 1e-7 <= rest).all() and (rest <= most + 1e-7).all()
            assert most - least == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("participation", [0, 0.3])
def test_a_linearisation_is_exact_at_its_point_and_has_the_true_slopes(tmp_path, law, participation):
    study = study_of(tmp_path, LAWS[law], participation_elasticity=participation)
    parameters = open_parameters(study.draft)
    low, high, chosen = points(parameters)
    for point in chosen[:2]:
        found, a = Simulation(study, parameters, True).at(point), truth(study, point)
        assert found.tax(point) == pytest.approx(a.tax)
        assert found.marginal(point) == pytest.approx(a.situation.marginal)
        assert found.net_income["person"](point) == pytest.approx(a.net_income("person"))
        nearby = point + 1e-6 * (high - low)
        change = truth(study, nearby).revenue - a.revenue
        assert (found.tax(nearby) - found.tax(point)).sum() == pytest.approx(change, rel=1e-3)
