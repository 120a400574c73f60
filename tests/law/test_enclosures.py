"""Every enclosure contains what the plain evaluator gives, at any point of its box."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli.law.matrices import build_matrices, linear_part
from taxsolver_cli.law.parameters import assign, open_parameters
from taxsolver_cli.law.prepare import study_reform
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.law.symbolic.enclosure import Basis
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.reform import ReformSpec
from taxsolver_cli.spec.yaml.load import document_from

# Round incomes and ranges in sixteenths, so that many points lie exactly on a kink or a jump.
PEOPLE = pd.DataFrame(
    {
        "home": [1, 1, 1, 2, 2, 3, 4, 4, 4, 4, 5, 6],
        "unit": [1, 2, 1, 1, 1, 1, 1, 1, 2, 2, 1, 1],
        "gross": [20_000, 12_000, 0, 16_000, 16_000, 9_000, 47_311.5, 10_000, 24_000, 0, -3_000, 80_000],
        "kids": [1, 0, 1, 2, 2, 0, 0, 0, 3, 3, 0, 1],
    }
)
RANGES = {"a": (8_000, 24_000), "b": (25_000, 41_000), "r": (0.1, 0.9), "s": (0, 0.8), "k": (1, 3)}
OPEN_RATE, OPEN_LINE = {"min": 0, "max": 0.8}, {"min": 8_000, "max": 24_000}
FORMULAS = [
    "r * s * k * a + r * income * r * r * s",
    "max(0, income - a) * r - min(income, b, 2 * a) * s",
    "abs(income - a) + clip(income * r, a / 4, b / 2)",
    "income / k + a / (b - 5_000) * income",
    "(income - a) ** 2 / b + (income + 4 * a) ** 0.5 + (a / b) ** -2 + k ** -1.5 * income + a ** 0",
    "floor(income * r / 100) * 100 + ceil((a - income) / 1_000) * k",
    "income // (a / 4) * 100 + income % a + (b - income) // 1_000",
    "(income < a) * 100 + (income <= a) * 200 + (income > b) * 400 + (income >= a) * income * s",
    "(income == a) * 100 + (income != a) * income * r + (a < income < b) * 50 + (a in [12_000, 16_000]) * 7",
    "500 * (income > a and kids > 0) + 300 * (income < a or income > b) + 100 * (not income - a)",
    "income * r if income > a else 1_000 * s",
    "income * r / kids if kids > 0 and income < b else 0",
    "(floor((income - a) / 1_000) == 4) * income * s + (floor((a - income) / 1_000) >= 2) * income",
    "steps(income - a, {0: 100, 4_000: 350, 8_000: 50}) * income / 1_000",
    "interpolate(income - a, {-4_000: 10, 0: 900, 8_000: 100}) * k",
    "household_sum(max(0, income - a)) * r + family_sum(income * s)",
    "household_max(min(income, a) * k) - family_min(abs(income - a))",
    "income * r * (household_rank(-min(income, a), kids * k) == 1) + family_rank(abs(income - a)) * 10",
]


def brackets(*pairs, **rest):
    return {"kind": "brackets", "input": "income", "brackets": [{"threshold": t, "rate": r} for t, r in pairs], **rest}


def benefit(amount, **phases):
    return {"kind": "benefit", "amount": amount, **{key: {"input": "income", **p} for key, p in phases.items()}}


TAX = brackets((0, 0.1), ("a", "r"), ("b", OPEN_RATE))
JOINT = {"level": "family", "input": "family_sum(income)"}
LAWS = {
    **{formula: {"f": {"kind": "formula", "tax": formula}} for formula in FORMULAS},
    "brackets": {"t": TAX},
    "unnamed thresholds": {"t": brackets((0, OPEN_RATE), (OPEN_LINE, 0.3), (50_000, OPEN_RATE))},
    "shared rates": {
        "t": TAX,
        "u": {"kind": "brackets", **JOINT, "thresholds": [0, "2 * a", "2 * b"], "rates_from": "t"},
    },
    "interpolated": {"t": TAX | {"interpolate": "linear"}},
    "split by month": {"t": brackets((0, 0.1), ("a / 12", "r"), split="k", period="month", **JOINT)},
    "open scale times open rates": {"t": brackets((0, OPEN_RATE), (20_000, 0.4), scale={"min": 0.5, "max": 1.5})},
    "deduction": {"t": TAX, "d": {"kind": "deduction", "from": "t", "amount": {"min": 0, "max": 16_000}}},
    "scaled deduction": {"t": TAX, "d": {"kind": "deduction", "from": "t", "amount": "a / 2", "scale": OPEN_RATE}},
    "exemptions": {
        "t": TAX,
        "e": {"kind": "exemption", "from": "t", "start": "a / 2", "end": "b"},
        "f": {"kind": "exemption", "from": "t", "start": OPEN_LINE, "end": 45_000, "applies_to": "parent"},
    },
    "taper by rate": {"b": benefit({"min": 0, "max": 8_000}, phase_out={"start": "a", "rate": "r"})},
    "taper by end": {"b": benefit("a / 4", phase_out={"start": OPEN_LINE, "end": "b"})},
    "earned-income credit": {"b": benefit("a / 4", phase_in={"rate": "r"}, phase_out={"start": "a", "end": "b"})},
    "open group": {"t": TAX | {"applies_to": "rich"}},
    "means test on net income": {
        "t": TAX,
        "m": {"kind": "formula", "level": "family", "benefit": "max(0, a - s * family_sum(income - rule.t))"},
    },
    "taxable basic income": {"b": benefit({"min": 0, "max": 8_000}), "t": TAX | {"input": "income - rule.b"}},
    "non-refundable credits": {
        "t": TAX,
        "c": benefit("a / 8") | {"refundable": False},
        "h": benefit({"min": 0, "max": 4_000}) | {"refundable": False, "level": "household"},
    },
    "stated marginal rate": {"f": {"kind": "formula", "tax": "r * a", "marginal": "r * a / 100_000"}},
}


@cache
def traced(name):
    data = {"household_id": "home", "units": {"family": "unit"}, "income": "gross"}
    groups = {"parent": "kids > 0", "rich": "income > a"}
    today = {name: low for name, (low, _) in RANGES.items()}
    code = document_from(CodeSpec, {"data": data, "parameters": today, "groups": groups}, Path("code.yaml"))
    ranges = {name: {"min": low, "max": high} for name, (low, high) in RANGES.items()}
    reform = document_from(ReformSpec, {"keep": [], "parameters": ranges, "rules": LAWS[name]}, Path("reform.yaml"))
    study = study_reform(reform, code, PEOPLE)
    parameters = open_parameters(study.draft)
    matrices = build_matrices(study.draft, parameters, study.population, per_person=True)
    ranges = Box(np.array([p.low for p in parameters]), np.array([p.high for p in parameters]))
    return study, parameters, matrices, ranges, Basis.of(matrices.trace.part("tax").circuits, ranges)


def enclosed(name, part, box, point):
    """The centre and the radius of each record's enclosure at a point of the box."""
    _, parameters, matrices, ranges, basis = traced(name)
    rest, linear = matrices.trace.part(part), getattr(matrices, part)
    if part == "marginal" and not matrices.is_linear:
        linear += linear_part(rest, len(parameters))
    encloser = rest.encloser(basis)
    encloser.over(ranges)
    table, at = encloser.over(box).table, list(basis.parameters)
    offsets = np.divide(point - box.middle, box.radius, out=np.zeros(len(point)), where=box.radius > 0)[at]
    return linear(point) + np.r_[1.0, basis.at(offsets)] @ table[: basis.terms], table[basis.terms :].sum(axis=0)


def plain(name, point):
    study, parameters, *_ = traced(name)
    taxes = simulate(assign(study.draft, parameters, point.tolist()), study.population)
    return {"tax": study.per("household", taxes.tax), "marginal": taxes.marginal, "person_tax": taxes.tax}


def between(ranges, shares):
    return np.round(ranges.low + shares * (ranges.high - ranges.low), 12)


@pytest.mark.parametrize("name", LAWS)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), is_round=st.booleans(), narrowing=st.sampled_from([1, 0.25, 0.001]))
def test_an_enclosure_contains_the_plain_value(name, seed, is_round, narrowing):
    ranges, random = traced(name)[3], np.random.default_rng(seed)
    shares = random.integers(0, 17, (3, len(ranges.low))) / 16 if is_round else random.random((3, len(ranges.low)))
    low, inside, high = np.sort(shares, axis=0)
    box = Box(*(between(ranges, inside + narrowing * (end - inside)) for end in (low, high)))
    for point in (between(ranges, inside), np.where(random.random(len(low)) < 0.5, box.low, box.high)):
        for part, expected in plain(name, point).items():
            centre, radius = enclosed(name, part, box, point)
            assert (np.abs(expected - centre) <= radius + 1e-12 * (1 + np.abs(expected))).all(), part


@pytest.mark.parametrize("name", LAWS)
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6))
def test_a_box_of_one_point_gives_the_plain_value_even_on_a_kink(name, seed):
    ranges = traced(name)[3]
    point = between(ranges, np.random.default_rng(seed).integers(0, 5, len(ranges.low)) / 4)
    for part, expected in plain(name, point).items():
        centre, radius = enclosed(name, part, Box(point, point), point)
        # Exactly on a stair of a rounding, the slope is enclosed for both sides.
        if part != "marginal" or not any(word in name for word in ("floor", "//")):
            assert centre == pytest.approx(expected, rel=1e-9, abs=1e-7), part
            assert radius.max() < 1e-5
