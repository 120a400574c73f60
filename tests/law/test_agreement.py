"""The matrices, the consolidated schedules and the plain evaluator are three accounts of one law."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxsolver_cli.data import population
from taxsolver_cli.law.matrices import build_matrices
from taxsolver_cli.law.parameters import assign, open_parameters
from taxsolver_cli.law.prepare import study_code
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.spec.yaml.load import load_code
from tests.law.codes import (
    IN_HOUSEHOLDS,
    SCALE_S,
    benefit,
    between,
    brackets_at,
    deduction,
    exemption,
    formula,
    random_people,
    simulated,
)
from tests.support import schedule, write_code

GROUPS = {"trader": 'work == "trade"', "couple": "household_size == 2"}
TAPER = {"input": "household_income", "start": 20_000, "end": 60_000}
BASE = {"tax": brackets_at([0, 20_000, 50_000], scale=0.9), "fixed": {**SCALE_S, "scale": between(0, 2)}}
BASE["joint"] = brackets_at([-10_000, 40_000], level="household", input="household_income", applies_to="couple")
BASE["stated"] = SCALE_S
EXTRAS = [
    deduction("20% * income", applies_to="trader"),
    deduction(10_000, scale=0.5),
    exemption(10_000, 30_000),
    exemption(20_000, 60_000, applies_to="trader"),
    deduction("min(income, 10_000)", of="joint"),
    exemption(0, 50_000, of="joint", level="household"),
    deduction(10_000, of="fixed"),
    brackets_at([5_000, 10_000, 70_000], rates_from="tax", input="100_000 - income", scale=2),
    benefit(per="kids", phase_out=TAPER, scale=1.5),
    benefit(level="household", phase_out=TAPER),
    benefit(2_000, phase_out={"input": "income", "start": 10_000, "rate": 0.1}, scale=between(0, 1)),
    formula(benefit="100 * kids", marginal="1% * kids", scale=between(0, 1)),
    formula(tax="5% * rule.stated"),
]


@given(extras=st.lists(st.sampled_from(EXTRAS), max_size=6), seed=st.integers(0, 999), chunk=st.sampled_from([25, 999]))
def test_matrices_and_evaluator_agree(tmp_path, monkeypatch, extras, seed, chunk):
    monkeypatch.setattr(population, "CHUNK_PERSONS", chunk)
    rules = BASE | {f"extra_{n}": rule for n, rule in enumerate(extras)}
    rules["open_relief"] = deduction(15_000, of="other", scale=between(0, 1))
    rules["other"] = SCALE_S
    study = study_code(load_code(write_code(tmp_path, random_people(seed), rules, IN_HOUSEHOLDS, groups=GROUPS), []))
    parameters = open_parameters(study.law)
    values = np.random.default_rng(seed).uniform(-1, 1, len(parameters))
    values *= [1_000 if parameter.kind == "amount" else 1 for parameter in parameters]
    matrices = build_matrices(study.law, parameters, study.population, per_person=True)
    plain = simulate(assign(study.law, parameters, values.tolist()), study.population)
    assert matrices.tax(values) == pytest.approx(study.per("household", plain.tax), abs=1e-6)
    assert matrices.person_tax(values) == pytest.approx(plain.tax, abs=1e-6)
    assert matrices.marginal(values) == pytest.approx(plain.marginal, abs=1e-10)


CONSOLIDATABLE = [
    deduction(7_000, applies_to="trader"),
    deduction("1_000 * kids"),
    exemption(10_000, 30_000),
    exemption(20_000, 60_000, applies_to="trader"),
    schedule({0: -0.2, 15_000: 0}, applies_to=["trader", "couple"], scale=0.5),
    brackets_at([0, 30_000, 90_000], rates_from="tax", level="household", input="household_income"),
    benefit(800, per="kids"),
    benefit(500, per=2, level="household", applies_to="couple", phase_out=TAPER),
    benefit(2_000, phase_out={"input": "income", "start": 10_000, "rate": 0.07}, scale=0.5),
]


def through(brackets, x):
    starts = [bracket["threshold"] for bracket in brackets]
    rises = np.diff([bracket["rate"] for bracket in brackets], prepend=0)
    return sum(rise * (x if start is None else max(x - start, 0)) for start, rise in zip(starts, rises, strict=True))


@given(
    extras=st.lists(st.sampled_from(CONSOLIDATABLE), min_size=1, max_size=6),
    taxed=st.sampled_from(["income", "income if kids else income / 2"]),
)
def test_the_consolidated_schedules_give_every_households_tax(tmp_path, extras, taxed):
    people = random_people(3)
    rules = {"tax": {**SCALE_S, "input": taxed}} | {f"extra_{n}": rule for n, rule in enumerate(extras)}
    result = simulated(tmp_path, people, rules, IN_HOUSEHOLDS, groups=GROUPS)
    entries = {frozenset(entry["groups"]): entry for entry in result["consolidated"]}
    expected = []
    for _, members in people.groupby("home"):
        tax, size = 0.0, len(members)
        for person in members.itertuples():
            held = {"trader"} if person.work == "trade" else set()
            entry = entries[frozenset((held | ({"couple"} if size == 2 else set())) & set().union(*entries))]
            names = {"income": person.gross, "kids": person.kids, "household_income": members["gross"].sum()}
            share = {"person": 1, "household": 1 / size}
            tax += sum(share[level] * lump_sum for level, lump_sum in entry["lump_sum"].items())
            tax += sum(share[s["level"]] * through(s["brackets"], eval(s["input"], names)) for s in entry["schedules"])
        expected.append(tax)
    assert result.households["tax_current"].tolist() == pytest.approx(expected, abs=1e-6)
    assert sum(entry["persons"] for entry in entries.values()) == len(people)


def test_what_cannot_be_consolidated_is_named(tmp_path):
    rules = {"tax": SCALE_S, "f": formula(tax=1), "credit": benefit(5, refundable=False)}
    rules |= {"half": deduction(5, scale=0.5), "tapered": benefit(5, per="kids", phase_out=TAPER)}
    result = simulated(tmp_path, random_people(1), rules, remainder={"tax": "weight"})
    assert set(result["consolidated"][0]["other_rules"]) == {"f", "credit", "half", "tapered", "remainder"}
