"""What sets one point apart from another: its varied values, and how much its guarantees ask."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from taxsolver_cli.certify.certificate import sha256
from taxsolver_cli.compiler.bounds import direction
from taxsolver_cli.law.linked import is_open
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.scenarios import DATA_PATH
from taxsolver_cli.spec.yaml.dump import content_of, flow_text

Cell = int | float | str | None
# A run folder holds its own copy of the code and names the data by its full path, so these cannot be read back.
FILE_PATHS = ("code", "code.data", "code.data.path")


@dataclass(frozen=True)
class Traits:
    """What a sweep needs to compare points without their specs.

    Points with caps of 60% and 55% on marginal rates, and all else equal, have the same `family`. The second has the
    higher demand, so it `tightens` the first: if the first is infeasible, so is the second.
    """

    cells: Mapping[str, Cell]
    """The value at each varied path."""
    demands: tuple[float, ...]
    """Each guarantee's bounds that are plain numbers, signed so that a higher one is tighter."""
    family: str
    """Equal for points that differ in their demands only."""
    contest: str
    """Equal for points whose demands and objectives mean the same, so that one can be better than another."""
    iterates: bool
    """Whether it is a fixed-point run. Its result depends on its path, so it gets no warm start and implies nothing."""
    opened: tuple[str, ...]
    """The named parameters whose values the search chooses."""

    def tightens(self, other: "Traits") -> bool:
        """Whether every reform that meets these guarantees would meet the other's too."""
        return (
            not self.iterates
            and self.family == other.family
            and all(own >= theirs for own, theirs in zip(self.demands, other.demands, strict=True))
        )


def digest(*content: Any) -> str:
    return sha256(json.dumps(content).encode())


def traits_of(study: ReformStudy, varied: Sequence[str]) -> Traits:
    spec, code, reform = study.spec, content_of(study.code.spec), content_of(study.spec)
    code["data"].pop("path", None)
    reform.pop("code", None)
    for name, scenario in study.scenarios.items():
        reform["scenarios"][name][DATA_PATH] = scenario.sample.digest
    reform["solver"] = content_of(spec.solver.model_copy(update={"time_limit": None}))
    demands = []
    for name, guarantee in spec.guarantees.items():
        for key, bound in guarantee.bounds.items():
            if (number := bound.number if isinstance(bound, Expression) else bound) is not None:
                demands.append(-direction(key) * number + 0.0)
                reform["guarantees"][name][key] = "<number>"
    objectives = [
        content_of(objective.model_copy(update={"slack": None, "slack_amount": None})) for objective in spec.objectives
    ]
    meanings = [reform.get(key) for key in ("guarantees", "variables", "groups", "behavior")]
    meanings += [reform["scenarios"]] if study.scenarios else []
    return Traits(
        {path: _cell(study, path) for path in varied},
        tuple(demands),
        digest(code, reform, study.sample.digest),
        digest(code, meanings, objectives, study.sample.digest),
        spec.behavior is not None and spec.behavior.method == "fixed_point",
        tuple(name for name, parameter in study.draft.parameters.items() if is_open(parameter.value)),
    )


def _cell(study: ReformStudy, path: str) -> Cell:
    """Read from the validated spec, so that a grid which leaves a path alone still shows what stands there."""
    value: Any = study.code.spec if path.startswith("code.") else study.spec
    parts = path.removeprefix("code.").split(".")
    while parts and value is not None:
        children = _children(value)
        # A name may itself hold dots.
        length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in children), 1)
        value, parts = children.get(".".join(parts[:length])), parts[length:]
    value = _plain(value)
    return value if value is None or type(value) in (int, float, str) else flow_text(value)


def _children(value: Any) -> Mapping[str, Any]:
    if isinstance(value, BaseModel):
        return {field.alias or name: getattr(value, name) for name, field in type(value).model_fields.items()}
    if isinstance(value, list | tuple):
        return {str(index): item for index, item in enumerate(value)}
    return value if isinstance(value, Mapping) else {}


def _plain(value: Any) -> Any:
    if isinstance(value, Expression):
        return value.text if value.number is None else value.number
    if isinstance(value, BaseModel):
        return content_of(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
