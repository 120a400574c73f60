"""Adds each scenario's guarantees to a reform's Program. They bound the same parameters, through other records."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.effects import Model, SimulatedModel, starting_model
from taxsolver_cli.compiler.guarantees import add_guarantees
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
    parts: list[TracedPart] = []
    for model in models:
        if isinstance(model, SimulatedModel) and model.simulation.nonlinear:
            if not model.simulation.is_enclosed:
                # A response that is only linearised gives the region a basis of its own.
                return []
            parts += model.simulation.traced_parts
        elif (trace := model.matrices.trace) and not model.matrices.is_linear:
            parts.append(trace.part("tax"))
    return [part for part in dict.fromkeys(parts) if not part.is_linear]


def add_scenarios(c: Compilation, models: Mapping[str, Model]) -> None:
    program = c.program
    for name, scenario in c.study.scenarios.items():
        program.scenario = name
        with _naming(c.study, name):
            c.scenarios[name] = replace(
                c, study=scenario, model=models[name], effects=models[name].effects(program), scenarios={}
            )
            add_guarantees(c.scenarios[name])
    program.scenario = ""
