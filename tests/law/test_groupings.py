"""A level between person and household, whose members are not adjacent, against brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from taxsolver_cli.data.population import Population
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.matrices import build_matrices
from taxsolver_cli.law.rules import KINDS, require_complete
from taxsolver_cli.law.rules.base import RuleKind
from taxsolver_cli.law.rules.formula import Formula
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.spec.expressions import expression
from taxsolver_cli.spec.models.rules import BenefitRule, FormulaRule

HOUSEHOLD = np.array([0, 0, 0, 0, 1, 2, 2, 2])
FAMILY = np.array([1, 0, 1, 0, 0, 0, 1, 0])
INCOME = np.array([30.0, 10, 25, 70, 5, 40, 15, 20])


def people(income=INCOME):
    ids, totals, sizes = np.arange(8), np.bincount(HOUSEHOLD, income)[HOUSEHOLD], np.bincount(HOUSEHOLD)[HOUSEHOLD]
    found = Population({}, ids, np.arange(3), HOUSEHOLD, np.ones(3), income, totals, sizes * 1.0, ids)
    return replace(found, units={"family": FAMILY})


@pytest.fixture
def law(monkeypatch):
    for name in ("sum", "min", "max", "rank"):
        monkeypatch.setitem(expression.FUNCTIONS, f"family_{name}", (1, 1))
    return lambda tax, level: Law({"tax": FormulaRule(kind="formula", tax=tax).edited(level=level)})


def by_family(income):
    return pd.Series(income).groupby([HOUSEHOLD, FAMILY])


@pytest.mark.parametrize(
    ("tax", "level", "per_person"),
    [
        ("family_sum(income)", "person", lambda x: by_family(x).transform("sum")),
        ("family_min(income)", "person", lambda x: by_family(x).transform("min")),
        ("family_rank(income) * income", "person", lambda x: by_family(x).rank() * x),
        ("family_max(income)", "family", lambda x: by_family(x).transform("max") / by_family(x).transform("size")),
        ("household_income * family_size", "family", lambda x: np.bincount(HOUSEHOLD, x)[HOUSEHOLD]),
    ],
)
def test_taxes_and_marginal_rates(law, tax, level, per_person):
    taxes, expected = simulate(law(tax, level), people()), np.asarray(per_person(INCOME))
    assert taxes.tax == pytest.approx(expected)
    assert taxes.marginal == pytest.approx([np.sum(per_person(INCOME + step)) - expected.sum() for step in np.eye(8)])
    assert build_matrices(law(tax, level), [], people()).tax.offset == pytest.approx(np.bincount(HOUSEHOLD, expected))


def test_a_value_that_differs_within_a_unit_is_refused(law):
    with pytest.raises(InputError, match="read per family"):
        simulate(law("income", "family"), people())


def test_a_units_size_counts_those_left_out():
    assert people().select(np.array([0, 1, 4])).size("family").tolist() == [2, 2, 1]


@pytest.mark.parametrize(("model", "kind"), [(FormulaRule, None), (FormulaRule, RuleKind), (BenefitRule, Formula)])
def test_a_rule_kind_that_lacks_a_part_is_refused(model, kind):
    require_complete(model, KINDS[model])
    with pytest.raises(TypeError, match="needs"):
        require_complete(model, kind)
