"""Validates the points of a dry run that differ from a validated one only in the numbers of their bounds.

For the kinds of guarantee in `KINDS`, such a number is just the limit of some rows, and no check against the data reads
it. So with `cap.max=60%` studied and compiled, `cap.max=65%` needs only the validation of that one guarantee.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pydantic import ValidationError

from taxsolver_cli.compiler.bounds import direction
from taxsolver_cli.errors import Problem
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.guarantees import AnyGuarantee
from taxsolver_cli.spec.yaml.overrides import parse_overrides
from taxsolver_cli.spec.yaml.positions import shape_of
from taxsolver_cli.spec.yaml.tree import Node, tree_of
from taxsolver_cli.spec.yaml.validate import model_input, settled
from taxsolver_cli.sweeps.traits import Traits

KINDS = ("net_income", "marginal_rate", "participation_rate", "revenue")
_BOUND = re.compile(r"guarantees\.([^.]+)\.((?:min|max)(?:_change(?:_amount)?)?)")
_NUMBER = re.compile(r"[+-]?\d[\d_.]*%?")
Settings = Mapping[str, str]


def outline(settings: Settings) -> tuple[tuple[str, str | None], ...]:
    """Equal for points that differ only in the numbers of their bounds."""
    return tuple((path, None if _is_plain(path, value) else value) for path, value in settings.items())


def _is_plain(path: str, value: str) -> bool:
    return bool(_BOUND.fullmatch(path) and _NUMBER.fullmatch(value))


def _numbers(guarantee: AnyGuarantee) -> dict[str, float]:
    found = {key: bound.number if isinstance(bound, Expression) else bound for key, bound in guarantee.bounds.items()}
    return {key: float(number) for key, number in found.items() if number is not None}


class PlainBounds:
    """A point that was validated in full, from which the traits of the others with its `outline` follow."""

    def __init__(self, study: ReformStudy, settings: Settings, traits: Traits) -> None:
        self.traits, self.guarantees = traits, study.spec.guarantees
        self.content = study.reform.content.get("guarantees", {})
        self.paths: dict[str, dict[str, str]] = {}
        """For each guarantee, the varied path of each key."""
        for path, value in settings.items():
            if _is_plain(path, value):
                _, name, key = path.split(".")
                self.paths.setdefault(name, {})[key] = path
        stated = [(name, key) for name, guarantee in self.guarantees.items() for key in _numbers(guarantee)]
        self.positions = {bound: position for position, bound in enumerate(stated)}
        self.known: dict[tuple[str, ...], dict[str, float] | None] = {}

    @classmethod
    def of(cls, study: ReformStudy, settings: Settings, traits: Traits, varied: Sequence[str]) -> "PlainBounds | None":
        """None where a bound may have further effects, so that each point needs its own study."""
        found = cls(study, settings, traits)
        if study.scenarios or not found.paths or "guarantees" in varied:
            return None
        for name in found.paths:
            if (
                name not in found.guarantees
                or found.guarantees[name].kind not in KINDS
                or f"guarantees.{name}" in varied
            ):
                return None
        return found if found.traits_at(settings) == traits else None

    def traits_at(self, settings: Settings) -> Traits | None:
        """None if a bound is invalid. Validating the point in full then words the error."""
        cells, demands = dict(self.traits.cells), list(self.traits.demands)
        for name, paths in self.paths.items():
            if (given := (name, *(settings[path] for path in paths.values()))) not in self.known:
                self.known[given] = self._validated(name, settings)
            if (numbers := self.known[given]) is None:
                return None
            for key, path in paths.items():
                cells[path], demands[self.positions[name, key]] = numbers[key], -direction(key) * numbers[key] + 0.0
        return replace(self.traits, cells=cells, demands=tuple(demands))

    def _validated(self, name: str, settings: Settings) -> dict[str, float] | None:
        problems: list[Problem] = []
        model = type(self.guarantees[name])
        overrides = parse_overrides([f"{key}={settings[path]}" for key, path in self.paths[name].items()], problems)
        stated, shape = tree_of(self.content[name], name, {}), shape_of(model)
        tree = Node({**dict(stated.children()), **{each.parts[0]: each.value for each in overrides}}, stated.place)
        tree = settled(tree, shape, problems)
        try:
            numbers = {} if problems else _numbers(model.model_validate(model_input(tree, shape)))
        except ValidationError:
            return None
        return numbers if numbers.keys() >= self.paths[name].keys() else None
