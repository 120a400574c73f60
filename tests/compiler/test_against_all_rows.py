"""Linear reforms against a model of their own that has every row and shares no code with taxsolve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import taxsolver_cli
from tests.law.codes import SCALE_S, benefit, between, brackets_at, random_people
from tests.support import write_code, write_reform

EDGES = [0, 30_000, 60_000]
DATA = {"person_id": "id", "household_id": "home", "weight": "weight"}
TODAY = {"tax": SCALE_S, "child": benefit(900, per="kids")}
NEW = {
    "tax": brackets_at(EDGES, rate=between(-0.2, 0.9)),
    "child": benefit(between(0, 5_000), per="kids"),
    "basic": benefit(between(-1_000, 20_000), phase_out={"input": "household_income", "start": 20_000, "end": 100_000}),
}
RANGES = [(-0.2, 0.9)] * 3 + [(0, 5_000), (-1_000, 20_000)]


def slices(income, edges):
    return np.clip(income[:, None] - edges, 0, np.diff(edges, append=np.inf))


class Model:
    """Each quantity is a pair (A, b) that stands for A @ parameters + b."""

    def __init__(self, people):
        gross, kids = people["gross"].to_numpy(), people["kids"].to_numpy()
        self.members = (people["home"].unique()[:, None] == people["home"].to_numpy()).astype(float)
        self.gross, self.kids, self.income = gross, kids, self.members @ gross
        together, size = self.income @ self.members, self.members.sum(axis=1) @ self.members
        self.weight = self.members @ (people["weight"].to_numpy() / size)
        self.own_tax = np.c_[slices(gross, EDGES), -kids, -np.clip((100_000 - together) / 80_000, 0, 1)]
        self.own_today = gross - slices(gross, [0, 20_000, 50_000]) @ [0.1, 0.3, 0.5] + 900 * kids
        self.tax, self.today = self.members @ self.own_tax, self.members @ self.own_today
        tapering = (together >= 20_000) & (together < 100_000)
        self.marginal = np.c_[slices(gross + 1, EDGES) - slices(gross, EDGES), 0 * kids, tapering * size / 80_000]
        self.base = np.maximum(self.today, 0)

    def net(self, limit, where=slice(None)):
        return -self.tax[where], (self.income - limit)[where]

    def revenue(self, share=0.0, amount=0.0, where=1):
        today = (self.weight * where) @ (self.income - self.today)
        return np.array([(self.weight * where) @ self.tax]), np.array([-today - share * abs(today) - amount])


def at_least(quantity):
    return -quantity[0], -quantity[1]


# Each guarantee, and the quantity that it keeps at or below zero.
GUARANTEES = [
    ({"kind": "net_income", "min_change": -0.08}, lambda m: at_least(m.net(m.today - 0.08 * m.base))),
    (
        {"kind": "net_income", "max_change": 0.1, "where": "household_income >= 40_000"},
        lambda m: m.net(m.today + 0.1 * m.base, m.income >= 40_000),
    ),
    ({"kind": "net_income", "min_change_amount": -2_500}, lambda m: at_least(m.net(m.today - 2_500))),
    (
        {"kind": "net_income", "max_change_amount": "3_000 * household_size"},
        lambda m: m.net(m.today + 3_000 * m.members.sum(axis=1)),
    ),
    (
        {"kind": "net_income", "min": "min(household_income, 0) + 1_000"},
        lambda m: at_least(m.net(np.minimum(m.income, 0) + 1_000)),
    ),
    ({"kind": "net_income", "max": "0.8 * household_income + 9_000"}, lambda m: m.net(0.8 * m.income + 9_000)),
    (
        {"kind": "net_income", "min_change": "2% if household_income < 30_000 else -20%"},
        lambda m: at_least(m.net(m.today + np.where(m.income < 30_000, 0.02, -0.2) * m.base)),
    ),
    (
        {"kind": "net_income", "level": "person", "min_change": -0.05, "where": "kids > 0"},
        lambda m: (m.own_tax[m.kids > 0], (m.own_today - 0.05 * m.own_today.clip(0) - m.gross)[m.kids > 0]),
    ),
    ({"kind": "marginal_rate", "max": 0.55}, lambda m: (m.marginal, np.full(len(m.gross), -0.55))),
    ({"kind": "marginal_rate", "max": "40% + 10% * kids"}, lambda m: (m.marginal, -0.4 - 0.1 * m.kids)),
    (
        {"kind": "marginal_rate", "min": 0.15, "where": "income > 0"},
        lambda m: (-m.marginal[m.gross > 0], np.full((m.gross > 0).sum(), 0.15)),
    ),
    ({"kind": "revenue", "min_change": 0.03}, lambda m: at_least(m.revenue(0.03))),
    ({"kind": "revenue", "max_change": 0.1}, lambda m: m.revenue(0.1)),
    ({"kind": "revenue", "min_change_amount": 50_000}, lambda m: at_least(m.revenue(amount=50_000))),
    (
        {"kind": "revenue", "max_change_amount": -500, "where": "household_income < 50_000"},
        lambda m: m.revenue(amount=-500, where=m.income < 50_000),
    ),
]


def best(model, limits, objective):
    """The last variable is the objective. None if there is no reform."""
    positive = model.today > 0
    losses = at_least(model.net(model.today, positive))
    below_objective = {
        "revenue_loss": at_least(model.revenue()),
        "max_marginal_rate": (model.marginal, np.zeros(len(model.gross))),
        "max_loss": (losses[0] / model.today[positive, None], losses[1] / model.today[positive]),
    }[objective]
    if objective == "max_loss":
        limits = [*limits, at_least(model.net(model.today, ~positive))]
    rows = [np.c_[a, np.zeros(len(a)), b] for a, b in limits]
    rows = np.vstack([*rows, np.c_[below_objective[0], -np.ones(len(below_objective[0])), below_objective[1]]])
    return linprog([0] * 5 + [1], A_ub=rows[:, :-1], b_ub=-rows[:, -1], bounds=[*RANGES, (None, None)]).fun


def solved(folder, people, guarantees, objective, **options):
    write_code(folder, people, TODAY, DATA)
    named = {f"g{n}": guarantee for n, guarantee in enumerate(guarantees)}
    spec = write_reform(folder, rules=NEW, guarantees=named, objectives=[{"minimize": objective}])
    return taxsolver_cli.reform(spec, **options)


def compare(folder, chosen, objective, seed, **options):
    people = random_people(seed)
    people["weight"] -= 1
    model, result = Model(people), solved(folder, people, [GUARANTEES[n][0] for n in chosen], objective, **options)
    expected = best(model, [GUARANTEES[n][1](model) for n in chosen], objective)
    assert result.status == ("infeasible" if expected is None else "optimal")
    if expected is not None:
        entry = result["objectives"][0]
        assert [entry["value"], entry["bound"], entry["achieved"]] == pytest.approx([expected] * 3, rel=1e-6, abs=1e-6)
    return result


@pytest.mark.parametrize("number", range(len(GUARANTEES)))
def test_each_guarantee_binds_as_it_does_with_all_rows(tmp_path, number):
    guarantee = GUARANTEES[number][0]
    holds_tax_down = ("min" in "".join(guarantee)) == (guarantee["kind"] == "net_income")
    objective = "revenue_loss" if holds_tax_down else "max_marginal_rate"
    assert compare(tmp_path, [number], objective, seed=4)["guarantees"]["g0"]["binding"]


@given(
    chosen=st.sets(st.integers(0, len(GUARANTEES) - 1), min_size=2, max_size=5),
    objective=st.sampled_from(["revenue_loss", "max_marginal_rate", "max_loss"]),
    seed=st.integers(0, 999),
)
def test_generated_rows_give_the_optimum_of_all_rows(tmp_path, chosen, objective, seed):
    compare(tmp_path, sorted(chosen), objective, seed)


@pytest.mark.parametrize("objective", ["revenue_loss", "max_marginal_rate", "max_loss"])
def test_cbc_finds_the_same_optimum(tmp_path, objective):
    assert compare(tmp_path, [0, 8, 11], objective, seed=4, solver="cbc")["model"]["solver"] == "cbc"


@settings(max_examples=5)
@given(seed=st.integers(0, 999))
def test_shuffling_the_rows_changes_nothing(tmp_path, seed):
    people, guarantees = random_people(seed), [GUARANTEES[n][0] for n in (0, 8)]
    people["gross"] += np.random.default_rng(seed).random(len(people))
    first = solved(tmp_path, people, guarantees, "max_marginal_rate")
    second = solved(tmp_path, people.sample(frac=1, random_state=seed), guarantees, "max_marginal_rate")
    assert (first.schedule, first["revenue"]) == (second.schedule, second["revenue"])
    assert first.persons.equals(second.persons.sort_values("person_id", ignore_index=True))
