import ast

import pytest

from taxsolver_cli.spec.base import Mistake
from taxsolver_cli.spec.expressions.expression import parse


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("12.5% * income", "0.125 * income"),
        ("income * 5 %", "income * 0.05"),
        ("age % 2", "age % 2.0"),
        ('a == "5%, #1,000"', "a == '5%, #1,000'"),
        ("income \u2013 5 \u2212\u00a0rent", "income - 5.0 - rent"),
        ("clip(x,0,100)", "clip(x, 0.0, 100.0)"),
        ("max(0,5) + min(1, 2, 3)", "max(0.0, 5.0) + min(1.0, 2.0, 3.0)"),
        ("n in (1,2,3)", "n in [1.0, 2.0, 3.0]"),
        ("income * 1.025", "income * 1.025"),
        ("a\n  and not false", "a and (not False)"),
        ("steps(x, {0: 10%, 1e3: 20%})", "steps(x, {0.0: 0.1, 1000.0: 0.2})"),
    ],
)
def test_what_an_expression_means(text, meaning):
    assert ast.unparse(parse(text).tree) == meaning


def test_names_leave_out_functions():
    assert set(parse("max(rule.tax, income) if single else 0").names) == {"rule.tax", "income", "single"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("open('x')", "no function 'open'"),
        ("a.b()", "not allowed"),
        ("[x for x in y]", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("(x := 1)", "not allowed"),
        ("f'{x}'", "not allowed"),
        ("x[0]", "not allowed"),
        ("max(*x, 1)", "not allowed"),
        ("None", "not allowed"),
        ("x ** y", "power"),
        ("9 ** 17", "power"),
        ("1e999", "too large"),
        ("a & b", "`and` for &"),
        ("a AND b", "lower case"),
        ("a \u2265 5", ">="),
        ("1 if a", "no `else`"),
        ("abs(1, 2)", "1 value"),
        ("x in [wage]", "quotes"),
        ("x in [1, 25,000]", "25_000"),
        ("max(0, x * 12,5%)", "12.5%"),
        ("12,5%", "12.5%"),
        ("x < 25 000", "25_000"),
        ("steps(x, {5: 1, 0: 2})", "out of order"),
    ],
)
def test_what_is_refused(text, words):
    with pytest.raises(Mistake) as caught:
        parse(text)
    assert words in f"{caught.value.cause} {caught.value.remedy}"
