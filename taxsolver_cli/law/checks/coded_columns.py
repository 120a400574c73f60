"""Warnings about columns that hold a survey's codes, which a spec reads as amounts or as truth values."""

import ast
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.missing import likely_missing_codes
from taxsolver_cli.data.parsing.words import TRUTH_WORDS
from taxsolver_cli.data.source import fold
from taxsolver_cli.data.table import SHOWN, a_few
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.study import Sample
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.data import DataSpec, Fill

# These hand their argument's codes on, so that `household_max(disabled)` as a condition tests the column.
PASSING_FUNCTIONS = ("min", "max", "sum")


def missing_code_warnings(sample: Sample, data: DataSpec, expressions: Sequence[Expression]) -> Iterator[str]:
    for name, codes in sample.memo.get("missing codes", (), lambda: _missing_codes(sample, data)).items():
        # A spec that tests a column against one of its codes already deals with them. Income is read in any case.
        if not codes or (name != data.income and _is_compared_with(name, codes, expressions)):
            continue
        labels, written = sample.population.value_labels.get(name, {}), [f"{code:.15g}" for code in codes]
        shown = (f"{code:,.15g} ({labels[code]})" if code in labels else f"{code:,.15g}" for code in codes)
        yield (
            f"Column {name} holds {a_few(shown, len(codes))}, which surveys use for 'missing' or 'not in universe'. "
            f"These cells were read as real values. If they are codes, add "
            f"`missing_codes: {{{name}: [{', '.join(written)}]}}` and `missing: {{{name}: 0}}` under `data:`."
        )


def _missing_codes(sample: Sample, data: DataSpec) -> dict[str, list[float]]:
    people = sample.population
    growth = {fold(name): growth for name, growth in data.uprate.items() if growth > -1}
    # The spec may itself fill the missing values with a code.
    fills = {name: action.fill if isinstance(action, Fill) else action for name, action in data.missing.items()}

    def codes(name: str, values: Floats) -> list[float]:
        if fold(name) in growth:
            values = (values / (1 + growth[fold(name)])).round(4).astype(np.float64)
        return [code for code in likely_missing_codes(values) if code != fills.get(name)]

    roles = {data.income: people.income, **({data.weight: people.household_weight} if data.weight else {})}
    found = {name: codes(name, values) for name, values in roles.items()}
    # One at a time, since reading a column unpacks it.
    found |= {name: codes(name, values) for name in people.columns if (values := _numbers(sample, name)) is not None}
    if people.income_formula:
        del found[data.income]
    return found


def _numbers(sample: Sample, name: str) -> Floats | None:
    column = sample.population.columns.get(name)
    return np.asarray(column, np.float64) if isinstance(column, np.ndarray) and column.dtype != bool else None


def _is_compared_with(name: str, codes: list[float], expressions: Iterable[Expression]) -> bool:
    for expression in (expression for expression in expressions if name in expression.names):
        for test in (node for node in ast.walk(expression.tree) if isinstance(node, ast.Compare)):
            parts = list(ast.walk(test))
            names = [part.id for part in parts if isinstance(part, ast.Name)]
            if name in names and any(isinstance(part, ast.Constant) and part.value in codes for part in parts):
                return True
    return False


def yes_no_warnings(
    sample: Sample, law: Law, expressions: Sequence[Expression], conditions: Iterable[Expression]
) -> Iterator[str]:
    """`conditions` are the expressions that are read as true or false as a whole, such as groups."""
    nodes = [condition.tree for condition in conditions]
    nodes += [part for expression in expressions for node in ast.walk(expression.tree) for part in _tested_by(node)]
    for name in _names_tested(nodes, law):
        if (values := _numbers(sample, name)) is None or law.is_income_column(name):
            continue
        labels = sample.population.value_labels.get(name, {})
        meanings = {code: _truth_of(label) for code, label in labels.items()}
        yes = next((code for code, meaning in meanings.items() if meaning), 1)
        if any(code and meaning is False and code in values for code, meaning in meanings.items()):
            effect = "its code for no counts as true"
        elif values.all() and 2 in values and (values.max() <= 2 or 1 in values):
            effect = "it is true for everybody"
        else:
            continue
        coding = "It may be coded 1 = yes and 2 = no"
        if labels:
            coding = f"Its labels are {a_few((f'{c:.15g} = {labels[c]}' for c in sorted(labels)[:SHOWN]), len(labels))}"
        yield (
            f"Column {name} is used as a condition, but only 0 is false, so {effect}. "
            f"{coding}: compare it with a code, as in `{name} == {yes:.15g}`."
        )


def _truth_of(label: str) -> bool | None:
    """What a value label such as 'Yes', '2. No' or 'Not disabled' says."""
    words = re.findall(r"[^\W\d_]{2,}", label.casefold())
    first = words[0] if words else ""
    return False if first == "not" else TRUTH_WORDS.get(first)


def _tested_by(node: ast.AST) -> list[ast.expr]:
    """The parts of this node that it reads as true or false."""
    match node:
        case ast.BoolOp(values=parts):
            return parts
        case ast.UnaryOp(op=ast.Not(), operand=part) | ast.IfExp(test=part):
            return [part]
        case ast.Compare(left=part, comparators=[ast.Constant(value=bool() | str() as value)]):
            # "no" and false stand for 0, which such a column never holds.
            return [part] if TRUTH_WORDS.get(str(value).casefold()) is False else []
    return []


def _names_tested(nodes: list[ast.expr], law: Law) -> list[str]:
    """The names that these conditions test, directly or through variables."""
    names, waiting = set(), list(nodes)
    while waiting:
        match waiting.pop():
            case ast.Name(id=name) if name not in names:
                names.add(name)
                waiting += [law.variables[name].tree] if name in law.variables else []
            case ast.Call(func=ast.Name(id=function), args=arguments) if function.split("_")[-1] in PASSING_FUNCTIONS:
                waiting += arguments
    return sorted(names)
