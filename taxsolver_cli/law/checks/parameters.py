"""Checks the names of parameters, and what a reform's new values do to the rules that read them."""

from collections.abc import Iterator

from pydantic import TypeAdapter, ValidationError

from taxsolver_cli.data.load import Source
from taxsolver_cli.errors import Problem, did_you_mean
from taxsolver_cli.law.law import Law, expressions_in
from taxsolver_cli.law.linked import is_open, linked_numbers, names_read
from taxsolver_cli.spec.base import Linked, Mistake, plain_number
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.expressions.expression import BUILT_INS
from taxsolver_cli.spec.expressions.parameter_table import ParameterTable, names_in
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.parameters import ParameterSpec, table_of
from taxsolver_cli.spec.models.reform import ReformSpec
from taxsolver_cli.spec.yaml.dump import content_of

# A smaller parameter may be a factor, for which a percentage is a fair value.
LEAST_MONEY = 20


def name_problems(spec: Document[CodeSpec] | Document[ReformSpec], law: Law, source: Source) -> Iterator[Problem]:
    taken = {"a built-in": BUILT_INS, f"a column of {source.name}": source.headers}
    taken |= {"a variable": tuple(law.variables), "a group": tuple(law.groups)}
    for name in spec.spec.parameters:
        for what in (what for what, names in taken.items() if name in names):
            yield spec.problem(("parameters", name), f"'{name}' is already {what}", "Choose another name.")


def new_value_problems(reform: Document[ReformSpec], today: Law) -> Iterator[Problem]:
    """Values that are slips, or with which the tax code's arithmetic on parameters has no result."""
    changed = reform.spec.parameters
    yield from (problem for name in changed for problem in _in_another_unit(reform, today, name))
    values = {name: entry.value if isinstance(entry, ParameterSpec) else entry for name, entry in changed.items()}
    table = ParameterTable.of(values, table_of(today.parameters))
    spec = reform.spec
    carried = {*(today.rules if spec.keep == "all" else spec.keep), *spec.reuse} - {*spec.rules, *spec.repeal}
    rules = {name: rule for name, rule in today.rules.items() if name in carried}
    texts = [n.source for _, n in linked_numbers(rules) if isinstance(n.source, str)]
    for text in [*changed, *today.parameters, *texts] if changed else ():
        try:
            table.resolve(text)
        except Mistake as mistake:
            blamed = min(today.names_behind(names_in(text)) & changed.keys(), default=next(iter(changed)))
            cause = f"with the new values, `{text}` cannot be worked out: {mistake.cause}"
            yield reform.problem(("parameters", blamed), cause, mistake.remedy)
            return


def _in_another_unit(reform: Document[ReformSpec], today: Law, name: str) -> Iterator[Problem]:
    """A parameter has no key that says what it measures, but today's value and its place in the rules do."""
    entry, table = reform.spec.parameters[name], table_of(today.parameters)
    given = [entry.value, entry.min, entry.max, entry.step] if isinstance(entry, ParameterSpec) else [entry]
    before = today.parameters[name].value if name in today.parameters else None
    was_share = before is not None and abs(before) <= 1 and table.has_percentage(name)
    rules = {**today.rules, **reform.spec.rules}
    is_rate = any(keys[-1] == "rate" and number.source == name for keys, number in linked_numbers(rules))
    for number in filter(None, given):
        if not isinstance(number, Linked) and abs(number) > 1 and (was_share or is_rate):
            cause = f"{name} is a share, so {number:g} would mean {number * 100:g}%"
            remedy = f"Did you mean {number:g}%? If {number * 100:g}% is meant, write it with the % sign."
        elif isinstance(number, Linked) and number.is_percentage and before and abs(before) >= LEAST_MONEY:
            cause = f"{name} is {plain_number(before):,} today, so {number.source} would mean just {number:g}"
            remedy = f"Write the new amount. A change from today is written like `{name} * 105%`."
        else:
            continue
        yield reform.problem(("parameters", name), cause, remedy)
        return


def change_problems(code: Document[CodeSpec], reform: Document[ReformSpec], draft: Law) -> Iterator[Problem]:
    changed, data = reform.spec.parameters.keys(), code.spec.data
    if not changed:
        return
    yield from _unread(code, reform, draft)
    for name in draft.rules:
        if name not in reform.spec.rules:
            yield from _broken_by_new_values(reform, draft, name)
    if data.where and (read := draft.names_behind(data.where.names) & changed):
        cause = f"`where` reads parameter '{min(read)}', so the new law could select other people than today's"
        yield Problem(cause, "In a code that is reformed, select on the data's columns.", data.where.place)
    for slope in draft.moves_with_income.values():
        if read := {
            name for name in draft.names_behind(slope.names) & changed if is_open(draft.parameters[name].value)
        }:
            cause = f"how a column moves with income cannot depend on the open parameter '{min(read)}'"
            yield Problem(cause, "Write the column as a variable, whose slope follows by itself.", slope.place)


def _unread(code: Document[CodeSpec], reform: Document[ReformSpec], draft: Law) -> Iterator[Problem]:
    """A misspelt name would otherwise declare a new parameter, and leave the law as it is."""
    spec = reform.spec
    parts = [*spec.guarantees.values(), *spec.objectives, *filter(None, [spec.behavior, spec.rounding])]
    names = [name for rule in draft.rules for name in draft.names_read_by(rule)]
    names += [name for part in parts for expression in expressions_in(part) for name in expression.names]
    names += [name for _, number in linked_numbers(spec) for name in names_read(number)]
    for name in sorted(spec.parameters.keys() - code.spec.parameters.keys() - draft.names_behind(names)):
        cause = f"the tax code has no parameter '{name}', and nothing in the reform reads it"
        remedy = did_you_mean(name, code.spec.parameters) if code.spec.parameters else "Use it in a rule, or remove it."
        yield reform.problem(("parameters", name), cause, remedy)


def _broken_by_new_values(reform: Document[ReformSpec], draft: Law, name: str) -> Iterator[Problem]:
    rule = draft.rules[name]
    if (
        read := draft.names_behind(n for _, number in linked_numbers(rule) for n in names_read(number))
        & reform.spec.parameters.keys()
    ):
        try:
            with table_of(draft.parameters).in_scope():
                TypeAdapter(type(rule)).validate_python(content_of(rule))
        except ValidationError as error:
            mistake = error.errors()[0].get("ctx", {}).get("error", "it is no longer valid")
            # An open parameter has no value yet that could be at fault.
            read = {parameter for parameter in read if not is_open(draft.parameters[parameter].value)} or read
            cause = f"with the new value of {' and '.join(sorted(read))}, rule '{name}' is at fault: {mistake}"
            remedy = f"{getattr(mistake, 'remedy', '')} Choose another value, or restate the rule."
            yield reform.problem(("parameters", min(read)), cause, remedy.lstrip())
