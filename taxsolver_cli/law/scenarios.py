"""A reform's scenarios: for each, a study of the same new law on that scenario's data and against its own today.

In a scenario's study the guarantees are named like `floor@slump`. Whatever compiles, checks or words the guarantees of
one study therefore does so for a scenario too, under names that no other has.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from taxsolver_cli.errors import InputError, Problem, refuse_any
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.study import DataInput, Memo, ReformStudy
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.guarantees import ChoiceGuarantee, ComplexityGuarantee
from taxsolver_cli.spec.models.reform import ReformSpec
from taxsolver_cli.spec.models.scenarios import AT, DATA_PATH, in_scenario
from taxsolver_cli.spec.yaml.load import document_from, parameters_of
from taxsolver_cli.spec.yaml.scenarios import keys_of, scenario_code, scenario_reform

Prepare = Callable[[Document[ReformSpec], Document[CodeSpec], DataInput, Memo], ReformStudy]
# These are about the law alone, so they hold in every scenario if they hold at all.
_WITHOUT_DATA = ComplexityGuarantee | ChoiceGuarantee


def with_scenarios(
    study: ReformStudy, data: DataInput, memo: Memo, prepare: Prepare, files: Mapping[str, Path]
) -> ReformStudy:
    """`data` is the base data, and `files` says where a scenario's own file is if it has moved."""
    reform, problems, found = study.reform, list(_name_problems(study)), {}
    for name in study.spec.scenarios:
        try:
            found[name] = _scenario(study, name, files.get(name) or _own_file(reform, name) or data, memo, prepare)
        except InputError as error:
            problems += [_naming(problem, reform, name) for problem in error.problems]
    methods = {name: each.spec.behavior.method for name, each in found.items() if each.spec.behavior}
    for name in (name for name, method in methods.items() if method != next(iter(methods.values()))):
        cause = f"earnings would respond by another method in scenario {name} than in {next(iter(methods))}"
        problems.append(reform.problem(("scenarios", name), cause, "Give both the same `behavior.method`."))
    refuse_any(problems)
    warnings = [f"In scenario {name}: {w}" for name, s in found.items() for w in s.warnings if w not in study.warnings]
    return replace(study, scenarios=found, warnings=(*study.warnings, *warnings))


def _name_problems(study: ReformStudy) -> Iterator[Problem]:
    for name in (name for name in study.spec.guarantees if AT in name):
        cause = f"beside scenarios, a guarantee's name cannot hold '{AT}'"
        yield study.reform.problem(("guarantees", name), cause, "Choose another name.")


def _naming(problem: Problem, reform: Document[ReformSpec], name: str) -> Problem:
    place = problem.place if problem.place.file else reform.place("scenarios", name)
    return replace(problem, cause=f"in scenario {name}, {problem.cause}", place=place)


def _own_file(reform: Document[ReformSpec], name: str) -> Path | None:
    if (named := reform.spec.scenarios[name].get(DATA_PATH)) is None:
        return None
    if not os.path.exists(path := reform.resolve(named)):  # noqa: PTH110 (pathlib raises on a name that is too long)
        remedy = "Name the file relative to the reform's own folder."
        raise InputError(reform.problem(keys_of(reform, name, DATA_PATH), f"there is no file {path}", remedy))
    return path


def _scenario(study: ReformStudy, name: str, data: DataInput, memo: Memo, prepare: Prepare) -> ReformStudy:
    code = scenario_code(study.reform, study.code, name)
    refuse_any(_law_problems(study, name, Law.of(code)))
    reform = scenario_reform(study.reform, code, name)
    refuse_any(_method_problems(study, name, reform.spec))
    # Where the data is read just as it is for the base, the two share their sample and their matrices.
    is_same = DATA_PATH not in study.spec.scenarios[name] and code.spec.data == study.code.spec.data
    # The objectives are left out only afterwards, since they may be all that reads one of the reform's parameters.
    whole = replace(reform, spec=reform.spec.model_copy(update={"objectives": study.spec.objectives}))
    found = prepare(whole, code, data, memo if is_same else memo.get(f"scenario {name}", None, Memo))
    return replace(found, reform=_renamed(reform, name), draft=found.adopted(study.draft), scenario=name)


def _law_problems(study: ReformStudy, name: str, today: Law) -> Iterator[Problem]:
    """What would make the new law another one in this scenario."""
    reform, draft, before = study.reform, study.draft, Law.of(study.code)
    if (today.units, today.moves_with_income) != (before.units, before.moves_with_income):
        key = "units" if today.units != before.units else "moves_with_income"
        cause = f"data.{key} would differ, and the new law is written in terms of it"
        yield reform.problem(keys_of(reform, name, f"code.data.{key}"), cause, "Set it in the tax code, for all.")
    read = draft.names_behind(found for rule in draft.rules for found in draft.names_read_by(rule))
    for parameter, entry in today.parameters.items():
        if parameter in before.parameters and entry.value == before.parameters[parameter].value:
            continue
        keys = keys_of(reform, name, f"code.parameters.{parameter}")
        if parameter not in before.parameters:
            remedy = f"Its parameters are: {', '.join(before.parameters) or 'none'}."
            yield reform.problem(keys, f"the tax code has no parameter '{parameter}'", remedy)
        elif study.code.spec.data.observes_tax:
            cause = f"today's tax is observed in the data, so it cannot follow another value of '{parameter}'"
            yield reform.problem(keys, cause, "Remove `tax` and `net_income` from the code's `data`.")
        elif parameter in read and parameter not in study.spec.parameters:
            cause = f"the new law would change too, since it reads today's '{parameter}'"
            remedy = f"State or open '{parameter}' under the reform's `parameters`, so that only today's law changes."
            yield reform.problem(keys, cause, remedy)


def _method_problems(study: ReformStudy, name: str, spec: ReformSpec) -> Iterator[Problem]:
    own, base = spec.behavior, study.spec.behavior
    keys = keys_of(study.reform, name, "behavior.method")
    if own and own.method == "fixed_point":
        cause = "the fixed-point method cannot be used, since it settles the incomes of one population only"
        yield study.reform.problem(keys, cause, "Give `behavior` another `method`, such as `direct`.")
    elif own and base and own.method != base.method:
        cause = "earnings would respond by another method than on the base data"
        yield study.reform.problem(keys, cause, "Set the method once, under the reform's `behavior`.")


def _renamed(reform: Document[ReformSpec], scenario: str) -> Document[ReformSpec]:
    guarantees = {
        in_scenario(name, scenario): guarantee
        for name, guarantee in reform.spec.guarantees.items()
        if not isinstance(guarantee, _WITHOUT_DATA)
    }
    places = {
        (keys[0], in_scenario(str(keys[1]), scenario), *keys[2:]): place
        for keys, place in reform.places.items()
        if keys[0] == "guarantees" and len(keys) > 1
    }
    spec = reform.spec.model_copy(update={"guarantees": guarantees})
    return replace(reform, spec=spec, places={**reform.places, **places})


def with_setting(study: ReformStudy, setting: str) -> ReformStudy:
    """The same study after a `--set` that changes a guarantee or drops a scenario. The data is not read again."""
    with parameters_of(study.code):
        reform = document_from(ReformSpec, study.reform.content, study.reform.path, [setting], study.reform.places)
    scenarios = {
        name: replace(scenario, reform=_renamed(scenario_reform(reform, scenario.code, name), name))
        for name, scenario in study.scenarios.items()
        if name in reform.spec.scenarios
    }
    return replace(study, reform=reform, scenarios=scenarios)


def scenario_files(study: ReformStudy) -> dict[str, Path]:
    """The data files that scenarios name for themselves."""
    named = (name for name, changes in study.spec.scenarios.items() if DATA_PATH in changes)
    return {name: path for name in named if (path := study.scenarios[name].sample.path)}
