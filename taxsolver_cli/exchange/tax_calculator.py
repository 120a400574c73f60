"""A law's income tax schedules and named parameters as a reform file for Tax-Calculator."""

import ast
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from taxsolver_cli.errors import InputError, Problem, did_you_mean, refuse_any
from taxsolver_cli.exchange.enacted import Enacted
from taxsolver_cli.exchange.parameter_reforms import unnamed_changes, values_by_name
from taxsolver_cli.law.law import Law
from taxsolver_cli.report.words import percent
from taxsolver_cli.spec.base import plain_number
from taxsolver_cli.spec.models.code import REMAINDER
from taxsolver_cli.spec.models.rules import BracketsRule

RATES = 8
NO_TOP = 9e99
FIRST_YEAR = 2013
# Rates that differ only beyond this are one rate. That moves the tax on a billion by less than a cent.
DECIMALS = 12
CHILDREN = ("0kids", "1kid", "2kids", "3+kids")
SCHEDULE_NAME = re.compile(r"II_(rt|brk)\d")
Brackets = dict[float, float]


def reform_file(enacted: Enacted, year: int, told: Mapping[str, str], partial: bool, warnings: list[str]) -> bytes:
    if year < FIRST_YEAR:
        raise InputError(Problem(f"Tax-Calculator starts in {FIRST_YEAR}, after {year}", "Give a later --year."))
    values = _named_values(enacted)
    reshaped = any(name in enacted.changes for name in enacted.schedules)
    if values and enacted.today and not (told or reshaped or unnamed_changes(enacted, "taxcalc", enacted.schedules)):
        refuse_any(_left_out(enacted, [], partial, warnings))
    else:
        # The schedule numbers its brackets anew, and holds the values of any parameters that stand in it.
        values = {name: value for name, value in values.items() if not SCHEDULE_NAME.fullmatch(name)}
        values |= _schedule_values(enacted, told, partial, warnings)
    lines = [f'  "{name}": {json.dumps({year: value})}' for name, value in values.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _named_values(enacted: Enacted) -> dict[str, Any]:
    """Tax-Calculator takes a parameter by filing status or by number of children only as a whole list."""
    known = values_by_name(enacted, lambda spec: list(map(_spelt_alike, spec.taxcalc)))
    values: dict[str, Any] = {}
    for theirs in (name for ours in enacted.changed_parameters for name in enacted.law.parameters[ours].taxcalc):
        name, _, label = theirs.partition(".")
        parts = [f"{name}.{each}" for each in (CHILDREN if label in CHILDREN else STATUSES)] if label else [name]
        if lacking := [part for part in parts if part not in known]:
            cause = f"Tax-Calculator takes {name} only as a whole, and no parameter stands for {', '.join(lacking)}"
            raise InputError(Problem(cause, f"Add them with today's values, as in `taxcalc: {lacking[0]}`."))
        numbers = [plain_number(known[part]) for part in parts]
        values[name] = numbers if label else numbers[0]
    return values


def _spelt_alike(theirs: str) -> str:
    name, _, label = theirs.partition(".")
    if not label or label in CHILDREN:
        return theirs
    if not (status := status_called(label)):
        cause = f"in `taxcalc: {theirs}`, '{label}' is no filing status or number of children"
        raise InputError(Problem(cause, did_you_mean(label, [*STATUSES, *CHILDREN])))
    return f"{name}.{status}"


def _schedule_values(enacted: Enacted, told: Mapping[str, str], partial: bool, warnings: list[str]) -> dict[str, Any]:
    names = schedules_by_status(enacted, told, warnings)
    used = list(dict.fromkeys(name for some in names.values() for name in some))
    refuse_any(problem for name in used for problem in _other_shapes(name, enacted.law.schedule(name)))
    brackets = {status: _added_up([_yearly(enacted, name) for name in some]) for status, some in names.items()}
    labels = {status: " plus ".join(f"'{name}'" for name in some) for status, some in names.items()}
    problems = [problem for status in names for problem in _misfits(labels[status], brackets[status])]
    refuse_any([*problems, *_left_out(enacted, used, partial, warnings)])
    warnings += _other_inputs(enacted, used)
    if (rates := common_rates([list(steps.values()) for steps in brackets.values()])) is None:
        raise _too_many_rates({labels[status]: steps for status, steps in brackets.items()})
    rates += rates[-1:] * (RATES - len(rates))
    tops = zip(*(_tops(steps, rates) for steps in brackets.values()), strict=True)
    values: dict[str, Any] = {f"II_rt{number}": rate for number, rate in enumerate(rates, 1)}
    return values | {f"II_brk{number}": list(map(plain_number, row)) for number, row in enumerate(tops, 1)}


def _other_shapes(name: str, rule: BracketsRule) -> Iterator[Problem]:
    if rule.is_interpolated:
        cause = f"the rate of '{name}' is interpolated, but Tax-Calculator has one rate in each bracket"
        yield Problem(cause, "Leave out `interpolate`, or export the law with --to csv.")
    if rule.split and rule.split.number is None:
        cause = (
            f"'{name}' splits its input by `{rule.split}`, but Tax-Calculator's thresholds go by filing status alone"
        )
        yield Problem(cause, "Give each status a schedule with a number as its `split`.")


def _yearly(enacted: Enacted, name: str) -> Brackets:
    """Splitting an input in two is the same as doubling the thresholds."""
    rule = enacted.law.schedule(name)
    stretch = rule.periods * ((rule.split and rule.split.number) or 1.0)
    return {edge * stretch: rate for edge, rate in enacted.brackets(name).items()}


def _added_up(schedules: list[Brackets]) -> Brackets:
    """One schedule that starts at 0, or earlier if it levies something there, with a new rate at every threshold."""
    total: Brackets = {}
    last = 0.0
    for edge in sorted({0.0}.union(*schedules)):
        rates = (steps[max(t for t in steps if t <= edge)] for steps in schedules if min(steps) <= edge)
        rate = round(sum(rates, 0.0), DECIMALS) + 0.0
        if rate != last or edge == 0:
            total[edge] = last = rate
    return total


def _misfits(label: str, steps: Brackets) -> Iterator[Problem]:
    if (start := min(steps)) < 0:
        cause = f"{label} starts at {start:,.15g}, but Tax-Calculator's first bracket starts at 0"
        yield Problem(cause, "Start the schedule at 0, or export it with --to openfisca or csv.")
    for threshold, rate in steps.items():
        if not 0 <= rate <= 1:
            cause = f"{label} has a rate of {percent(rate)} from {threshold:,.15g}"
            yield Problem(
                cause, "Tax-Calculator takes only rates from 0% to 100%: keep the reform's range within them."
            )


def _left_out(enacted: Enacted, used: list[str], partial: bool, warnings: list[str]) -> Iterator[Problem]:
    """What a reform leaves as it was is also left as it is in Tax-Calculator. Any other rule would go missing."""
    law = enacted.law
    for name in unnamed_changes(enacted, "taxcalc", [*law.rules, *enacted.before], used) if enacted.today else ():
        cause = f"parameter '{name}' changes in this reform, but has no name in Tax-Calculator"
        if partial:
            warnings.append(f"Not exported: {cause}, which will run only part of the reform.")
        else:
            yield Problem(cause, "Give it one, as in `taxcalc: CTC_c`, or add --partial to leave it out.")
    inputs = {law.schedule(name).input.text for name in used}
    replaced = {
        name for name, rule in enacted.before.items() if isinstance(rule, BracketsRule) and rule.input.text in inputs
    }
    for name in dict.fromkeys([*law.rules, *enacted.changes, *([REMAINDER] if enacted.has_remainder else [])]):
        if name in used:
            continue
        change = enacted.changes.get(name)
        what = f"the {law.rules[name].kind} rule '{name}'" if name in law.rules else f"'{name}'"
        what = "the remainder" if name == REMAINDER else what
        if change is None:
            warnings.append(f"Not exported: {what}. Tax-Calculator applies its own current law in its place.")
        elif change == "repealed" and name == REMAINDER:
            warnings.append("The reform repeals the remainder, but in Tax-Calculator the rest of the law stays.")
        elif change == "repealed" and name in replaced:
            warnings.append(f"The exported schedule is taken to replace {what}, which the reform repeals.")
        elif partial:
            warnings.append(
                f"Not exported: {what}, which is {change}. Tax-Calculator will run only part of the reform."
            )
        else:
            cause = (
                f"{what} is {change} in this reform, but only named parameters and the rate schedule can be exported"
            )
            yield Problem(cause, "Add --partial to export the schedule alone, and add the rest to that file by hand.")


def _other_inputs(enacted: Enacted, used: list[str]) -> Iterator[str]:
    for name in used:
        rule = enacted.law.schedule(name)
        if rule.input.text not in TAXABLE_INCOME or rule.level != "person":
            yield f"'{name}' taxes {rule.input} per {rule.level}. Tax-Calculator taxes a unit's taxable income."


def common_rates(schedules: Sequence[Sequence[float]]) -> list[float] | None:
    """The shortest list that holds each schedule's rates in their order, if there is one that is short enough.

    A status skips the rates that it does not have through empty brackets. The search is breadth first, over how
    many of each schedule's rates the list has passed.
    """
    done = tuple(map(len, schedules))
    lists: dict[tuple[int, ...], list[float]] = {(0,) * len(schedules): []}
    for _ in range(RATES):
        longer: dict[tuple[int, ...], list[float]] = {}
        for passed, rates in lists.items():
            upcoming = [own[count] if count < len(own) else None for own, count in zip(schedules, passed, strict=True)]
            for rate in sorted(rate for rate in upcoming if rate is not None):
                after = tuple(count + (own == rate) for count, own in zip(passed, upcoming, strict=True))
                longer.setdefault(after, [*rates, rate])
        if done in (lists := longer):
            return lists[done]
    return None


def _tops(steps: Brackets, rates: list[float]) -> list[float]:
    own_rates, edges = list(steps.values()), [*steps, NO_TOP]
    tops, passed = [], 0
    for rate in rates[:-1]:
        passed += passed < len(own_rates) and own_rates[passed] == rate
        tops.append(edges[passed])
    return tops


def _too_many_rates(schedules: dict[str, Brackets]) -> InputError:
    listed = "; ".join(f"{label} has {', '.join(map(percent, steps.values()))}" for label, steps in schedules.items())
    cause = f"Tax-Calculator has one set of {RATES} rates for all filing statuses, and these need more: {listed}"
    remedy = f"Let the schedules share their rates with `rates_from`, and set `max_brackets` to {RATES} or fewer."
    return InputError(Problem(cause, remedy))


# In the order of Tax-Calculator, whose MARS numbers them from 1.
SPELLINGS = {
    "single": "single|unmarried",
    "joint": "(married)?(filing)?joint(ly)?|married|mfj|mjoint",
    "separate": "(married)?(filing)?separate(ly)?|mfs|mseparate",
    "head_of_household": "head(of)?(household)?|hoh|headhh",
    "widow": "(qualifying)?(widow(er|ed)?|survivingspouse)|qw|qss",
}
STATUSES = tuple(SPELLINGS)
EVERY_STATUS = frozenset(STATUSES)
TAXABLE_INCOME = ("taxable_income", "taxable", "c04800")
Statuses = frozenset[str]


def status_called(word: str) -> str | None:
    letters = re.sub(r"^(is|filing_status)_|_filers?$|[\W_]", "", word.casefold())
    return next((status for status, pattern in SPELLINGS.items() if re.fullmatch(pattern, letters)), None)


def schedules_by_status(enacted: Enacted, told: Mapping[str, str], warnings: list[str]) -> dict[str, list[str]]:
    """`told` names the schedule of a status. Schedules for everybody on the same input come on top of it."""
    chosen = _checked(told, enacted)
    covers = {name: _covered_by(name, enacted.law, chosen, warnings) for name in enacted.schedules}
    found = {}
    for status in STATUSES:
        names = [name for name in covers if status in covers[name]]
        if status in chosen:
            names = [chosen[status], *(n for n in names if covers[n] == EVERY_STATUS and n != chosen[status])]
        found[status] = _on_one_input(names, status, status in chosen, enacted.law)
    specific = [name for name, statuses in covers.items() if statuses != EVERY_STATUS]
    if "widow" not in chosen and set(found["joint"]) & set(specific) and not set(found["widow"]) & set(specific):
        found["widow"] = found["joint"]
        warnings.append("No schedule is for widows, so they get the joint one, as in the law. See --status.")
    if lacking := [status for status in STATUSES if not found[status]]:
        cause = f"Tax-Calculator needs a schedule for every filing status, and none was found for {', '.join(lacking)}"
        remedy = f"Name each, as in --status {lacking[0]}=RULE. The schedules are: {', '.join(covers) or 'none'}."
        raise InputError(Problem(cause, remedy))
    return found


def _checked(told: Mapping[str, str], enacted: Enacted) -> dict[str, str]:
    problems = [
        Problem(f"--status: '{word}' is no filing status", did_you_mean(word, STATUSES))
        for word in told
        if not status_called(word)
    ]
    problems += [
        Problem(f"--status: there is no schedule '{name}'", did_you_mean(name, enacted.schedules))
        for name in told.values()
        if name not in enacted.schedules
    ]
    refuse_any(problems)
    return {str(status_called(word)): name for word, name in told.items()}


def _on_one_input(names: list[str], status: str, first_is_told: bool, law: Law) -> list[str]:
    inputs = {name: law.schedule(name).input.text for name in names}
    wanted = {inputs[names[0]]} if first_is_told else set(inputs.values())
    if len(wanted) > 1:
        wanted &= set(TAXABLE_INCOME)
        if len(wanted) != 1:
            listed = ", ".join(f"'{name}' on {text}" for name, text in inputs.items())
            cause = f"Tax-Calculator has one schedule, but {status} filers have several on different inputs: {listed}"
            raise InputError(Problem(cause, f"Name the one on taxable income: --status {status}=RULE."))
    return [name for name in names if inputs[name] in wanted]


def _covered_by(name: str, law: Law, chosen: Mapping[str, str], warnings: list[str]) -> Statuses:
    """None of them, if the schedule is a credit or depends on anything but the filing status."""
    covered = EVERY_STATUS if law.rules[name].refundable else frozenset()
    for group in law.rules[name].applies_to:
        statuses = _meeting(law.groups[group].tree, law)
        if statuses is None and name not in chosen.values() and (status := status_called(group)):
            statuses = frozenset([status])
            warnings.append(f"Going by its name alone, the group '{group}' is taken for the filing status {status}.")
        covered &= statuses or frozenset()
    return covered


def _meeting(condition: ast.expr, law: Law) -> Statuses | None:
    """The statuses for which a condition holds, or None if it asks about something else."""
    match condition:
        case ast.Name(id=name) if definition := law.groups.get(name) or law.variables.get(name):
            return _meeting(definition.tree, law)
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return None if (inner := _meeting(operand, law)) is None else EVERY_STATUS - inner
        case ast.BoolOp(op=operator, values=values):
            parts = [part for value in values if (part := _meeting(value, law)) is not None]
            combine = frozenset.union if isinstance(operator, ast.Or) else frozenset.intersection
            return combine(*parts) if len(parts) == len(values) else None
        case ast.Compare(left=ast.Name(id=column), ops=[operator], comparators=[right]):
            named = [_status_of(column, value) for value in getattr(right, "elts", [right])]
            if all(named) and isinstance(operator, ast.Eq | ast.In | ast.NotEq | ast.NotIn):
                equal = frozenset(map(str, named))
                return equal if isinstance(operator, ast.Eq | ast.In) else EVERY_STATUS - equal
    return None


def _status_of(column: str, node: ast.expr) -> str | None:
    value = getattr(node, "value", None)
    if isinstance(value, str):
        return status_called(value)
    return dict(enumerate(STATUSES, 1)).get(value or 0) if column.casefold() == "mars" else None
