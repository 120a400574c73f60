"""The named parameters that a reform changes, as a reform for PolicyEngine or OpenFisca."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Sequence

from taxsolver_cli.errors import InputError, Problem, refuse_any
from taxsolver_cli.exchange.enacted import Enacted
from taxsolver_cli.law.law import Law, expressions_in
from taxsolver_cli.law.linked import names_read
from taxsolver_cli.report.words import printable
from taxsolver_cli.spec.base import plain_number
from taxsolver_cli.spec.models.parameters import ParameterSpec

# PolicyEngine's own reforms end on this day. Earlier releases read a start without an end as that day alone.
LAST_DAY = "2100-12-31"
OPENFISCA_MODULE = """\
{comments}
from openfisca_core.periods import instant
from openfisca_core.reforms import Reform


def set_values(parameters):
    start = instant("{day}")
{updates}
    return parameters


class taxsolve_reform(Reform):
    def apply(self):
        self.modify_parameters(set_values)
"""


def values_by_name(enacted: Enacted, names_of: Callable[[ParameterSpec], Sequence[str]]) -> dict[str, float]:
    """The value of every parameter, under its names in another tool."""
    owners: dict[str, str] = {}
    for name, spec in enacted.law.parameters.items():
        for theirs in names_of(spec):
            if (first := owners.setdefault(theirs, name)) != name:
                cause = f"parameters '{first}' and '{name}' both stand for {theirs}"
                raise InputError(Problem(cause, "Give that name to one of them."))
    return {theirs: enacted.value_of(name) for theirs, name in owners.items()}


def changed_paths(enacted: Enacted) -> dict[str, float]:
    changed = {enacted.law.parameters[name].path for name in enacted.changed_parameters}
    values = values_by_name(enacted, lambda spec: [spec.path] if spec.path else [])
    return {path: value for path, value in values.items() if path in changed}


def unnamed_changes(enacted: Enacted, key: str, rules: Collection[str], exported: Collection[str] = ()) -> list[str]:
    """The changed parameters that reach these rules other than through one that has a name under `key`.

    The numbers of the `exported` rules travel with them, so there only the expressions count.
    """
    laws = [law for law in (enacted.law, enacted.today) if law]
    waiting = [read for law in laws for name in rules if name in law.rules for read in _read(law, name, exported)]
    law, seen = enacted.law, set()
    while waiting:
        name = waiting.pop()
        if name not in seen and not getattr(law.parameters.get(name), key, None):
            seen.add(name)
            waiting += getattr(law.variables.get(name) or law.groups.get(name), "names", ())
            waiting += names_read(law.parameters[name].value) if name in law.parameters else ()
    return [name for name in enacted.changed_parameters if name in seen]


def _read(law: Law, name: str, exported: Collection[str]) -> list[str]:
    if name not in exported:
        return law.names_read_by(name)
    rule = law.rules[name]
    return [*rule.applies_to, *(read for expression in expressions_in(rule) for read in expression.names)]


def beyond_paths(enacted: Enacted) -> Iterator[str]:
    """What a reform does that new values under their paths do not."""
    yield from (f"'{name}' is {change} in this reform" for name, change in enacted.changes.items())
    for name in unnamed_changes(enacted, "path", [*enacted.law.rules, *enacted.before]):
        yield f"parameter '{name}' {'changes, and ' if enacted.today else ''}has no `path`"


def for_policyengine(enacted: Enacted, day: str, partial: bool, warnings: list[str]) -> bytes:
    """What `Reform.from_dict` takes."""
    missed, values = list(beyond_paths(enacted)), changed_paths(enacted)
    remedy = "Only parameters with a `path` go to PolicyEngine. Add --partial to export those alone."
    if not values:
        cause = f"no parameter with a `path` {'changes' if enacted.today else 'is in this law'}"
        raise InputError(Problem(cause, "Give each its name in PolicyEngine as `path`, as `taxsolve import` does."))
    refuse_any(Problem(cause, remedy) for cause in missed if not partial)
    warnings += [f"Not exported: {what}. PolicyEngine will run only part of the reform." for what in missed]
    content = {path: {f"{day}.{max(day, LAST_DAY)}": plain_number(value)} for path, value in values.items()}
    return (json.dumps(content, indent=2) + "\n").encode()


def for_openfisca(enacted: Enacted, day: str, warnings: list[str]) -> bytes | None:
    """A Python module, since that is what a reform is in OpenFisca. None if it would set nothing."""
    if not (values := changed_paths(enacted)):
        return None
    missed = [f"The reform module runs only part of the reform: {what}." for what in beyond_paths(enacted)]
    warnings += missed
    comments = "\n".join(f"# {printable(line)}" for line in ["Exported by taxsolve.", *missed])
    updates = (
        f"    {_node(path)}.update(start=start, value={plain_number(value)!r})" for path, value in values.items()
    )
    return OPENFISCA_MODULE.format(comments=comments, day=day, updates="\n".join(updates)).encode()


def _node(path: str) -> str:
    """`tax[1].rate` is the rate of the second bracket of the scale `tax`."""
    steps = re.findall(r"\[(\d+)\]|([^.\[]+)", path)
    return "parameters" + "".join(
        f".brackets[{int(at)}]" if at else f".children[{json.dumps(key)}]" for at, key in steps
    )
