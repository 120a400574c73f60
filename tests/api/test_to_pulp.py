"""A reform's PuLP problem is complete: solved on its own, it has the optimum that is worked out by hand."""

import pulp
import pytest

import taxsolver_cli as ts
from tests.support import schedule, write_code, write_reform

FLAT = {"tax": schedule({0: {"min": 0, "max": 1}})}
GRANT = {"grant": {"kind": "benefit", "amount": {"min": 0, "max": 50_000}}}
NO_COST = {"no_cost": {"kind": "revenue", "min_change": 0}}


@pytest.fixture(autouse=True)
def code(tmp_path):
    write_code(tmp_path, {"gross": [10_000.0, 20_000.0, 70_000.0]}, {"tax": schedule({0: 0.2})})


def solved(problem):
    problem.solve(pulp.HiGHS(msg=False))
    return problem.objective.value()


def test_a_constraint_of_ones_own(tmp_path):
    floor = {"floor": {"kind": "net_income", "min_change": -0.05}}
    spec = write_reform(tmp_path, rules=FLAT, guarantees=floor, objectives=[{"minimize": "revenue_loss"}])
    assert solved(ts.to_pulp(spec)) == pytest.approx(-4_000)
    problem = ts.to_pulp(spec)
    problem += problem.variablesDict()["x0_tax_rate_from_0"] <= 0.21
    assert solved(problem) == pytest.approx(-1_000)


def test_the_poverty_gap_is_written_out(tmp_path):
    # A rate of 50% pays for a grant of 10,000, which leaves net incomes of 15,000, 20,000 and 45,000.
    guarantees = NO_COST | {"cap": {"kind": "marginal_rate", "max": 0.5}}
    objectives = [{"minimize": "poverty_gap", "line": 22_000}]
    spec = write_reform(tmp_path, rules=FLAT | GRANT, guarantees=guarantees, objectives=objectives)
    assert solved(ts.to_pulp(spec)) == pytest.approx(9_000)
    assert solved(ts.to_pulp(spec, overrides=["objectives.0.worst=1"])) == pytest.approx(7_000)


def test_choices_of_rules_are_binaries(tmp_path):
    rules = FLAT | {"grant": GRANT["grant"] | {"optional": True}}
    spec = write_reform(tmp_path, rules=rules, guarantees=NO_COST, objectives=[{"minimize": "complexity"}])
    problem = ts.to_pulp(spec)
    assert problem.isMIP() and solved(problem) == pytest.approx(ts.reform(spec)["complexity"]["reform"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"rules": FLAT, "behavior": {"elasticity": 0.1}}, "no linear program"),
        (
            {
                "rules": {
                    "tax": schedule({0: 0.1}) | {"brackets": [{"threshold": {"min": 0, "max": 9_000}, "rate": 0.3}]}
                }
            },
            "not linear",
        ),
        ({"rules": FLAT | {"grant": GRANT["grant"] | {"refundable": False}}}, "too many to list"),
    ],
)
def test_an_incomplete_problem_is_never_given(tmp_path, content, cause):
    floor = {"floor": {"kind": "net_income", "min_change": -0.05}}
    with pytest.raises(ts.InputError, match=cause):
        ts.to_pulp(write_reform(tmp_path, guarantees=NO_COST | floor, **content))
