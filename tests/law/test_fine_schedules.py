"""The matrices of a schedule with many brackets, against the plain evaluator at random rates."""

import numpy as np
import pytest

from taxsolver_cli.law import fine_schedules
from taxsolver_cli.law.matrices import build_matrices
from taxsolver_cli.law.parameters import assign, open_parameters
from taxsolver_cli.law.prepare import study_reform
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.spec.yaml.load import load_reform
from tests.support import schedule, write_code, write_reform

SHAPES = [
    {},
    {"applies_to": "parents", "scale": 0.5},
    {"level": "household", "input": "household_income", "split": "2"},
    {"input": "30_000 - household_income + 2 * income", "split": "1 + kids"},
    {"input": "40_000 - income"},
]


@pytest.mark.parametrize("shape", SHAPES)
def test_all_brackets_at_once_give_the_evaluators_taxes_and_marginal_rates(tmp_path, shape):
    random = np.random.default_rng(0)
    # Half of the incomes lie exactly on a threshold.
    people = {"gross": random.integers(0, 110, 40) * 500.0, "home": np.sort(random.integers(0, 25, 40))}
    people["kids"] = random.integers(0, 3, 40)
    write_code(tmp_path, people, {"old": schedule({0: 0.2})}, {"household_id": "home"}, groups={"parents": "kids > 0"})
    thresholds = list(range(2_000, 2_000 + 1_000 * fine_schedules.FEWEST_FINE, 1_000))
    rule = {"kind": "brackets", "input": "income", "thresholds": thresholds, "rate": {"min": 0, "max": 1}} | shape
    rules = {"gift": {"kind": "benefit", "amount": {"min": 0, "max": 9}}, "tax": rule}
    study = study_reform(*load_reform(write_reform(tmp_path, rules=rules)))
    parameters = open_parameters(study.draft)
    values, matrices = random.uniform(0, 1, len(parameters)), build_matrices(study.draft, parameters, study.population)
    taxes = simulate(assign(study.draft, parameters, values.tolist()), study.population)
    assert matrices.tax(values) == pytest.approx(study.population.sum_by_household(taxes.tax))
    assert matrices.marginal(values) == pytest.approx(taxes.marginal)
