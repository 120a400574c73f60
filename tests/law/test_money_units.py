"""The same economy gives the same answers whether its money is counted in units, thousands or millions."""

import numpy as np
import pytest

import taxsolver_cli
from tests.law.codes import between, brackets_at, rates_of
from tests.support import schedule, write_code, write_reform

INCOMES = np.array([20_000.0, 30_000.0, 60_000.0])
pytestmark = pytest.mark.parametrize("unit", [1, 1e-3, 1e-6, 1e-9])


def test_a_floor_binds_and_losers_are_counted(tmp_path, unit):
    write_code(tmp_path, {"gross": INCOMES * unit}, {"tax": schedule({0: 0.2})})
    reform = write_reform(
        tmp_path,
        rules={"tax": brackets_at([0], rate=between(0, 0.9))},
        guarantees={
            "floor": {"kind": "net_income", "min_change": -0.02},
            "loose": {"kind": "net_income", "min_change": -0.021},
        },
        objectives=[{"minimize": "revenue_loss"}],
    )
    result = taxsolver_cli.reform(reform, report=False)
    assert rates_of(result) == pytest.approx([0.216])
    assert result["changes"]["losers"] == 1
    assert [entry["binding"] for entry in result["guarantees"].values()] == [True, False]
    assert f"{0.005 * unit:.12f}".rstrip("0") in result["distribution"]["definitions"]["winners"]


def test_recovery_tells_rounding_from_a_wrong_rule(tmp_path, unit):
    for error, status in ((0.4, "exact"), (40, "inexact")):
        people = {"gross": INCOMES * unit, "paid": (0.2 * INCOMES + [error, 0, 0]) * unit}
        code = write_code(tmp_path, people, {"tax": brackets_at([0])}, {"tax": "paid"})
        assert taxsolver_cli.recover(code, report=False).status == status
    assert taxsolver_cli.recover(code, tolerance=50 * unit, report=False).status == "exact"


def test_a_fixed_point_is_iterated_as_far(tmp_path, unit):
    write_code(tmp_path, {"gross": INCOMES * unit}, {"tax": schedule({0: 0.2})})
    behavior = {"elasticity": 0.2, "method": "fixed_point"}
    reform = write_reform(tmp_path, rules={"tax": schedule({0: 0.4})}, behavior=behavior)
    incomes = taxsolver_cli.reform(reform, report=False).households["income_reform"] / unit
    assert incomes.tolist() == pytest.approx(0.95 * INCOMES, abs=1)
