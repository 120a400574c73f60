"""Adds each scenario's guarantees to a reform's Program. They bound the same parameters, through other records."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.effects import Model, starting_model
from taxsolver_cli.compiler.guarantees import add_guarantees
from taxsolver_cli.compiler.program import Program
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.law.symbolic.trace import TracedPart


@contextmanager
def _naming(study: ReformStudy, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        place = study.reform.place("scenarios", name)
        problems = (
            replace(p, cause=f"in scenario {name}, {p.cause}", place=p.place if p.place.line else place)
            for p in error.problems
        )
        raise InputError(*problems) from None


def scenario_models(study: ReformStudy, parameters: Sequence[Parameter]) -> dict[str, Model]:
    found = {}
    for name, scenario in study.scenarios.items():
        with _naming(study, name):
            found[name] = starting_model(scenario, parameters)
    return found


def nonlinear_taxes(models: Sequence[Model]) -> list[TracedPart]:
    """A parameter may be nonlinear for the people of one scenario alone, so the region's basis rests on them all."""
    traces = dict.fromkeys(model.matrices.trace for model in models if not model.matrices.is_linear)
    return [part for trace in traces if trace and not (part := trace.part("tax")).is_linear]


def add_scenarios(c: Compilation, models: Mapping[str, Model]) -> None:
    program: Program = c.program
    for name, scenario in c.study.scenarios.items():
        program.scenario = name
        with _naming(c.study, name):
            c.scenarios[name] = replace(
                c, study=scenario, model=models[name], effects=models[name].effects(program), scenarios={}
            )
            add_guarantees(c.scenarios[name])
    program.scenario = ""
