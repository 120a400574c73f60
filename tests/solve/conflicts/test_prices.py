import pytest

from tests.compiler.cases import Case, benefit, minimize, net_income, persons, rates

PEOPLE = persons(
    [9_000, 21_000, 48_000, 83_000], [200, 3_100, 9_000, 26_000], w=[3.0, 5.0, 2.0, 1.0], kids=[1, 0, 2, 0]
)
RULES = {"tax": rates([0, 30_000], high=0.9), "child": benefit(100, 4_000, per="kids", optional=True)}
FLOOR, CAP = net_income(min_change=-0.03), {"kind": "marginal_rate", "max": 0.27}
POOR = {"kind": "poverty_gap", "line": 11_000, "max": 4_000}
LESS_POVERTY = [{"minimize": "poverty_gap", "line": 15_000}]


@pytest.mark.parametrize(
    ("guarantees", "objectives", "priced"),
    [
        ({"floor": FLOOR, "cap": CAP, "idle": net_income(max_change=0.9)}, minimize("revenue_loss"), {"floor", "cap"}),
        ({"floor": net_income(min_change_amount=-300), "poor": POOR}, minimize("revenue_loss"), {"floor", "poor"}),
        ({"floor": FLOOR, "budget": {"kind": "revenue", "min_change": -0.1}}, LESS_POVERTY, {"floor", "budget"}),
    ],
)
def test_a_price_is_the_slope_of_the_optimum(tmp_path, guarantees, objectives, priced):
    case = Case(PEOPLE, {"rules": RULES, "guarantees": guarantees, "objectives": objectives})
    result, [before], found = case.solve(tmp_path), case.oracle().optima(), set()
    for name, guarantee in result["guarantees"].items():
        [(key, side)] = guarantee["bounds"].items()
        point, relaxed = 0.01 if side["unit"] == "share" else 1.0, case.but()
        relaxed.reform["guarantees"][name][key] += point / 100 * (-1 if key.startswith("min") else 1)
        assert side["price"] == pytest.approx((relaxed.oracle().optima()[0] - before) * 100, rel=1e-4, abs=1e-5)
        found |= {name} if side["price"] else set()
    assert found == priced


def test_complexity_has_no_slope_and_so_no_prices(tmp_path):
    case = Case(PEOPLE, {"rules": RULES, "guarantees": {"floor": FLOOR}, "objectives": minimize("complexity")})
    assert case.solve(tmp_path)["guarantees"]["floor"]["bounds"]["min_change"]["price"] is None
