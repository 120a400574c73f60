"""Turns what a caller passes into loaded specs."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from taxsolver_cli.errors import InputError, Problem, did_you_mean, refuse_any
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.law.study import Study
from taxsolver_cli.results.folder import obstacle_to_writing
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.yaml.dump import flow_text
from taxsolver_cli.spec.yaml.load import document_from

Overrides = Sequence[str] | Mapping[str, Any]
_STEP = re.compile(r"(\d+):(?=[^=]+=)")


def settings(overrides: Overrides, **solver_options: Any) -> list[str]:
    """As `--set` takes them. In a mapping, text is read as YAML and other values stand for themselves."""
    if isinstance(overrides, Mapping):
        found = [f"{path}={value if isinstance(value, str) else flow_text(value)}" for path, value in overrides.items()]
    else:
        found = [overrides] if isinstance(overrides, str) else list(overrides)
    return found + [f"solver.{key}={flow_text(value)}" for key, value in solver_options.items() if value is not None]


def settings_of_step(all_settings: Sequence[str], number: int, steps: int) -> list[str]:
    """`2:path=value` is for step 2 alone. Changes to the tax code are for the first, and the rest for every step."""
    found = []
    for setting in all_settings:
        if match := _STEP.match(setting):
            if not 1 <= int(match[1]) <= steps:
                raise InputError(Problem(f"--set {setting}: there is no step {match[1]}", f"Use 1 to {steps}."))
            found += [setting[match.end() :]] if int(match[1]) == number else []
        elif number == 1 or not re.match(r"code[.=]", setting):
            found.append(setting)
    return found


def reopened(code: Document[CodeSpec], names: Sequence[str]) -> Document[CodeSpec]:
    """The code with these rules' rates or amounts unknown. `all` is every rule that has some."""
    rules = code.spec.rules
    can_open = [name for name, rule in rules.items() if kind_of(rule).can_reopen]
    if "all" in names and "all" not in rules:
        names = [*can_open, *(name for name in names if name != "all")]
    refuse_any(_cannot_open(name, name in rules, can_open) for name in names if name not in can_open)
    content = {**code.content, "rules": dict(code.content.get("rules") or {})}
    for name in names:
        rule = {key: value for key, value in content["rules"][name].items() if key not in ("rate", "amount")}
        if rule.get("brackets"):
            rule["brackets"] = [{"threshold": bracket["threshold"]} for bracket in rule["brackets"]]
        content["rules"][name] = rule
    return document_from(CodeSpec, content, code.path, places=code.places)


def _cannot_open(name: str, exists: bool, can_open: Sequence[str]) -> Problem:
    if not exists:
        return Problem(f"--free {name}: there is no such rule", did_you_mean(name, [*can_open, "all"]))
    cause = f"--free {name}: tax is not linear in any rate or amount of this rule's own"
    return Problem(
        cause,
        "Only schedules with rates of their own, and benefits without a phase-in or phase-out rate, can be freed.",
    )


def model_file(given: Path | str | None) -> Path | None:
    """Refuses before the solve what could not be written after it."""
    if given is None:
        return None
    path = Path(given)
    if path.suffix.lower() not in (".lp", ".mps"):
        remedy = "Give --write-model a name ending in .lp or .mps."
        raise InputError(Problem(f"cannot tell the format of {path}", remedy))
    if obstacle := "it is a folder" if path.is_dir() else obstacle_to_writing(path.parent):
        raise InputError(Problem(f"cannot write {path}: {obstacle}", "Give --write-model another place."))
    return path


def require_tolerance(tolerance: float | None) -> None:
    if tolerance is not None and not 0 <= tolerance < 1e18:
        raise InputError(Problem(f"the tolerance is {tolerance}", "Give an amount of 0 or more."))


def fit_tolerance(study: Study, tolerance: float | None) -> float:
    """The default allows for data that is rounded to whole units of money."""
    return study.money_unit if tolerance is None else tolerance
