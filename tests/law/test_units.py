"""Tax units and benefit units, from the spec to a verified reform."""

import json

import numpy as np
import pandas as pd
import pytest

import taxsolver_cli
from tests.law.codes import benefit, between, brackets_at, deduction, formula, marginal_rates, refusal, simulated, taxes
from tests.support import schedule, taxsolve, write_code, write_reform

UNITS = {"person_id": "id", "household_id": "home", "units": {"family": "fam"}}
# A couple with a lodger between them, and a single person whose unit has the same number.
PEOPLE = {"id": [1, 2, 3, 4], "home": [1, 1, 1, 2], "fam": [1, 2, 1, 1], "gross": [30_000, 4_000, 2_000, 50_000]}
JOINT = schedule({0: 0.1, 31_000: 0.5}, level="family", input="family_sum(income)")
FLAT = schedule({0: 0.1})


def credit(amount, level):
    return benefit(amount, level=level, refundable=False)


def test_a_rule_applies_once_per_unit(tmp_path):
    rules = {
        "tax": JOINT,
        "support": benefit(100, level="family", per="family_size"),
        "basic": benefit(10, level="family"),
    }
    result = simulated(tmp_path, PEOPLE, rules, UNITS)
    assert taxes(result) == [3_100 + 500 + 400 - 300 - 20, 3_100 + 9_500 - 100 - 10]
    assert marginal_rates(result) == [0.5, 0.1, 0.5, 0.5]


def test_a_column_wins_over_the_size_of_a_unit(tmp_path):
    people = PEOPLE | {"family_size": [7, 7, 7, 7]}
    assert taxes(simulated(tmp_path, people, {"tax": formula(tax="family_size")}, UNITS)) == [21, 7]


@pytest.mark.parametrize(
    ("credits", "expected", "rates"),
    [
        ({"a": credit(1_000, "family")}, [2_200, 4_000], [0.1, 0, 0.1, 0.1]),
        ({"a": credit(4_000, "household")}, [0, 1_000], [0, 0, 0, 0.1]),
        # The persons are left with 2,700, 100, 0 and 4,700; the families with 2,500, 0 and 4,500.
        (
            {"a": credit(300, "person"), "b": credit(200, "family"), "c": credit(3_000, "household")},
            [0, 1_500],
            [0, 0, 0, 0.1],
        ),
        ({"a": credit(300, "person"), "b": credit(200, "family")}, [2_500, 4_500], [0.1, 0, 0, 0.1]),
    ],
)
def test_credits_stop_at_the_tax_of_the_unit_and_its_members(tmp_path, credits, expected, rates):
    result = simulated(tmp_path, PEOPLE, {"tax": FLAT, **credits}, UNITS)
    assert taxes(result) == expected
    assert marginal_rates(result) == rates


def reformed(folder, people, rules, guarantees, objective="revenue_loss", **rest):
    write_code(folder, people, {"tax": FLAT}, UNITS)
    spec = write_reform(folder, rules=rules, guarantees=guarantees, objectives=[{"minimize": objective}], **rest)
    run = taxsolve("reform", spec, "--out", folder / "out")
    assert run.exit_code in (0, 3), run.stderr
    assert taxsolve("verify", folder / "out").exit_code == 0
    return json.loads((folder / "out" / "result.json").read_text())


def test_a_guarantee_holds_for_each_unit(tmp_path):
    rules = {"tax": brackets_at([0], rate=between(0, 0.5)), "support": benefit(1_000, level="family")}
    floor = {"kind": "net_income", "level": "family", "min_change_amount": 0}
    # The single person's 50,000 bear 2 points more; with the second household gone, the couple's 32,000 decide.
    result = reformed(tmp_path, PEOPLE, rules, {"floor": floor})
    assert result["rules"]["tax"]["brackets"][0]["rate"] == pytest.approx(0.12)
    result = reformed(tmp_path, pd.DataFrame(PEOPLE)[:3], rules, {"floor": floor})
    assert result["rules"]["tax"]["brackets"][0]["rate"] == pytest.approx(0.1 + 1 / 32)


def test_a_conflict_names_its_units(tmp_path):
    guarantees = {
        "floor": {"kind": "net_income", "level": "family", "min_change_amount": 0},
        "more": {"kind": "revenue", "min_change": 0.1},
    }
    result = reformed(tmp_path, PEOPLE, {"tax": brackets_at([0], rate=between(0, 0.5))}, guarantees)
    assert result["conflict"]["who"]["text"].startswith(("1 family", "2 family"))
    assert "in the data to bring the conflict about" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize("inner", [{}, {"own": credit(20_000, "person") | {"applies_to": "poor"}}])
@pytest.mark.parametrize("level", ["family", "household"])
def test_the_model_of_a_units_credit_is_exact(tmp_path, level, inner):
    random = np.random.default_rng(3)
    people = pd.DataFrame({"id": range(18), "home": np.arange(18) // 3, "fam": [1, 2, 1] * 6})
    people["gross"] = random.integers(1, 50, 18) * 1_000.0
    rules = {"tax": schedule({0: 0.2}), **inner, "credit": credit(between(0, 30_000), level)}
    due = 0.2 * people["gross"] * ((people["gross"] >= 10_000) | (not inner))
    due = due.groupby([people["home"], people["fam"] * (level == "family")]).sum().to_numpy()
    # The revenue of this credit is asked for, so that no other one will do.
    amount = np.median(due) + 123
    revenue = float((due - amount).clip(0).sum())
    guarantees = {"revenue": {"kind": "revenue", "max_change_amount": revenue - 0.1 * float(people["gross"].sum())}}
    result = reformed(tmp_path, people, rules, guarantees, groups={"poor": "income < 10_000"})
    assert result["status"] == "optimal"
    assert result["rules"]["credit"]["amount"] == pytest.approx(amount, abs=0.01)


def test_the_digest_covers_who_shares_a_unit(tmp_path):
    digests = []
    for fam in ([1, 2, 1, 1], [7, 5, 7, 5], [1, 1, 2, 1]):
        simulated(tmp_path, PEOPLE | {"fam": fam}, {"tax": FLAT}, UNITS).write(out := tmp_path / str(len(digests)))
        digests.append(json.loads((out / "certificate.json").read_text())["data"]["content_sha256"])
    assert digests[0] == digests[1] != digests[2]


def test_a_typical_household_is_blended_from_those_with_the_same_units(tmp_path):
    random = np.random.default_rng(0)
    people = pd.DataFrame({"id": range(180), "home": np.arange(180) // 3, "gross": random.integers(0, 90_000, 180)})
    people["fam"] = [1, 1, 2] * 60
    people["rent"] = people["fam"] * 1_000
    result = simulated(tmp_path, people, {"tax": JOINT, "help": formula(benefit="rent", level="family")}, UNITS)
    assert result["revenue_by_rule"]["help"] == -60 * 3_000
    assert taxsolve("simulate", tmp_path / "code.yaml", "--out", tmp_path / "out").exit_code == 0


SPANNING = {"id": range(6), "home": range(6), "fam": [1, 2, 3, 4, 55, 55], "gross": [1] * 6}
TWO_KINDS = UNITS | {"units": {"family": "fam", "couple": "id"}}


@pytest.mark.parametrize(
    ("people", "rules", "data", "words"),
    [
        (SPANNING, {}, UNITS, "spans households: 55 (households 4 and 5)"),
        (PEOPLE, {}, {"units": {"family": "fam"}}, "Without `household_id`"),
        (PEOPLE, {}, UNITS | {"units": {"family": "famm"}}, "no column 'famm'"),
        (PEOPLE, {}, UNITS | {"units": {"person": "fam"}}, "is a level already"),
        (PEOPLE, {"tax": schedule({0: 0.1}, level="family")}, UNITS, "a family in some households, such as 1"),
        (PEOPLE, {"tax": schedule({0: 0.1}, level="famly")}, UNITS, "Did you mean 'family'"),
        (PEOPLE, {"tax": formula(tax="famly_sum(income)")}, UNITS, "Did you mean 'family_sum'"),
        (PEOPLE, {"tax": FLAT, "d": deduction(1, level="family")}, UNITS, "who takes this family deduction"),
        (PEOPLE, {"a": credit(1, "family"), "b": credit(1, "couple")}, TWO_KINDS, "would both use up"),
    ],
)
def test_refusals(tmp_path, people, rules, data, words):
    assert words in str(refusal(simulated, tmp_path, people, rules, data))


@pytest.mark.parametrize(("rule", "guarantee"), [("household", "family"), ("family", "couple"), ("family", "person")])
def test_a_net_income_is_refused_where_a_rule_reaches_beyond_the_unit(tmp_path, rule, guarantee):
    write_code(tmp_path, PEOPLE, {"tax": FLAT}, TWO_KINDS)
    floor = {"floor": {"kind": "net_income", "level": guarantee, "min": 0}}
    spec = write_reform(tmp_path, rules={"b": benefit(between(0, 1), level=rule)}, guarantees=floor)
    assert f"a {guarantee}'s net income is not defined" in str(refusal(taxsolver_cli.reform, spec))
