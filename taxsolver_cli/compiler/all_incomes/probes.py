"""Probes: a reform's open law, applied to a person at an income that they do not have."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.all_incomes.witnesses import NO_JUMP, Witnesses, classes_of
from taxsolver_cli.compiler.effects import StaticModel
from taxsolver_cli.compiler.program import LinearExpr
from taxsolver_cli.compiler.values import Values, linear_expr
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.matrices import build_matrices
from taxsolver_cli.law.other_incomes.extremes import (
    Extreme,
    around,
    as_staircases,
    extremes,
    fine_roundings,
    unrounded,
)
from taxsolver_cli.law.other_incomes.limits import at_all_incomes
from taxsolver_cli.law.other_incomes.walk import Walk, moving_rules
from taxsolver_cli.law.parameters import Parameter, assign
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.law.study import ReformStudy, fingerprint

# A person, with one income for a marginal rate, or two for the rise in tax between them.
Place = tuple[int, tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class Table:
    """Marginal rates or jumps that are linear in the parameters, each of one person at one income."""

    places: list[Place]
    persons: Indices
    incomes: Floats
    values: Affine

    @cached_property
    def marks(self) -> Floats:
        """Equal for entries that read the same parameters."""
        return Values(self.values).pattern.astype(np.float64) if len(self.persons) else np.zeros(0)


class Breach(NamedTuple):
    income: float
    is_jump: bool
    rules: tuple[str, ...]
    """Those that make up the jump or the marginal rate there, the largest part first."""


class Probes:
    """It is shared by all the variants of a reform, whose ranges and guarantees do not matter here."""

    def __init__(self, study: ReformStudy, draft: Law, parameters: Sequence[Parameter]) -> None:
        self.study, self.parameters, self.walk = study, parameters, Walk(study)
        followed = self.walk.varied.law(draft)
        low, high = np.array([p.reach for p in parameters]).reshape(-1, 2).T
        low, high = np.where(low < high, low, low - 0.01), np.where(low < high, high, high + 0.01)
        self.generic_point = low + (high - low) * np.random.default_rng(0).uniform(0.3, 0.7, len(low))
        """Values at which nothing vanishes and nothing coincides."""
        self.draft = unrounded(followed, fine_roundings(self.walk, self._stated(followed, self.generic_point)))
        self._models: dict[Place, StaticModel] = {}
        self._walks: dict[bytes, dict[float, Extreme]] = {}
        self.found_at: dict[Place, Floats] = {}
        """Where kinks move: the parameters under which each place first broke a bound."""
        self._entries: dict[Place, tuple[Table, int]] = {}
        self._tables: dict[bytes, tuple[Table, Table]] = {}
        self._witnesses: dict[bytes, Witnesses] = {}

    @classmethod
    def of(cls, study: ReformStudy, draft: Law, parameters: Sequence[Parameter]) -> "Probes":
        key = fingerprint(study.law), fingerprint(draft), tuple(p.name for p in parameters)
        return study.sample.memo.get("probes", key, lambda: cls(study, draft, parameters))

    def _stated(self, draft: Law, x: Floats) -> Law:
        return assign(draft, self.parameters, x[: len(self.parameters)].tolist())

    def law_at(self, x: Floats) -> Law:
        return self._stated(self.draft, x)

    def extremes_at(self, x: Floats, persons: Indices) -> dict[float, Extreme]:
        """A cap and a floor ask about the same reform in turn, so the last answers are kept."""
        if (key := x.tobytes() + persons.tobytes()) not in self._walks:
            self._walks = dict(list(self._walks.items())[-3:])
            self._walks[key] = extremes(self.walk, self.law_at(x), persons)
        return self._walks[key]

    @cached_property
    def _moving_part(self) -> Law:
        """Without the rules that are the same at every income, where nothing else reads them."""
        draft = self.draft
        if draft.traced or draft.credit_levels:
            return draft
        names = set(moving_rules(draft))
        while more := {
            other
            for name in names
            for other in (
                *draft.rules_behind(draft.names_read_by(name)),
                *draft.reliefs(draft.parent_schedule(name)),
                draft.parent_schedule(name),
                draft.rate_source(name),
            )
            if other not in names
        }:
            names |= more
        return draft.with_rules({name: rule for name, rule in draft.rules.items() if name in names})

    def _built(self, persons: Indices, incomes: Floats) -> tuple[StaticModel, Indices]:
        copies, earners = self.walk.varied.copies(persons, incomes)
        with as_staircases():
            return StaticModel(build_matrices(self._moving_part, self.parameters, copies), copies), earners

    def model(self, person: int, incomes: tuple[float, ...]) -> tuple[StaticModel, Indices]:
        """A household for each income, and where the person stands in each."""
        if (person, incomes) not in self._models:
            self._models[person, incomes] = self._built(np.full(len(incomes), person), np.array(incomes))[0]
        model, people = self._models[person, incomes], self.study.population
        return model, model.population.first_member + person - people.first_member[people.household[person]]

    def tables(self, persons: Indices, asked: Floats) -> tuple[Table, Table]:
        """Every distinct marginal rate and jump of a linear law, whose kinks stay where they are.

        Two that are equal at the generic point are the same function of the parameters, so one stands for both.
        """
        if (key := persons.tobytes() + classes_of(asked[persons]).tobytes()) not in self._tables:
            rates, jumps = self._distinct(persons, asked)
            self._tables[key] = self._table(*rates), self._table(jumps[0], *around(self.walk, jumps[1]))
        return self._tables[key]

    def _distinct(self, persons: Indices, asked: Floats) -> list[tuple[Indices, Floats]]:
        law, bounds = self.law_at(self.generic_point), classes_of(asked)
        walked, _ = self.walk.alike(law, persons, asked)
        witnesses_of = partial(Witnesses.of, self.study, self.walk, law, bounds=bounds)
        earlier = self._witnesses.get(key := bounds.tobytes())
        # Walking a few persons again is quicker than sorting out the earlier witnesses.
        if earlier and len(walked) <= len(earlier.walked) < 2 * len(walked) and (known := earlier.among(walked)):
            return known.firsts(witnesses_of(walked[~np.isin(walked, known.walked)]))
        found = witnesses_of(walked)
        if not earlier or len(walked) > len(earlier.walked):
            self._witnesses[key] = found
        return found.firsts()

    def _table(self, persons: Indices, *sides: Floats) -> Table:
        """Of rates for one side, and of jumps for two: the rise in tax less what the rates beside it explain."""
        if not len(persons):
            return Table([], persons, sides[0], Affine(sparse.csr_array((0, len(self.parameters))), np.zeros(0)))
        places = list(zip(persons.tolist(), zip(*(side.tolist() for side in sides), strict=True), strict=True))
        model, earners = self._built(np.tile(persons, len(sides)), np.concatenate(sides))
        if not model.matrices.is_linear:
            raise self.nonlinear_elsewhere()
        values = model.matrices.marginal.select(earners)
        if len(sides) == 2:
            width, eye = sides[1] - sides[0], sparse.eye_array(len(persons))
            below = np.where(sides[0] > 0, width / 2, 0.0)
            beside = sparse.hstack([sparse.diags_array(-below), sparse.diags_array(below - width)], format="csr")
            jumps = model.matrices.tax.mixed(sparse.hstack([-eye, eye], format="csr")) + values.mixed(beside)
            values = self._without_noise(jumps, sides[1])
        table = Table(places, persons, sides[-1], values)
        self._entries |= {place: (table, at) for at, place in enumerate(places)}
        return table

    def nonlinear_elsewhere(self) -> InputError:
        """The search is chosen for the law as it acts on the data, so it could not follow such a law."""
        cause = "the law is nonlinear in its open parameters, but only at incomes that nobody in the data has"
        remedy = "State the parameters that affect nobody, or add records in that range of income."
        return InputError(self.study.reform.problem(("guarantees", at_all_incomes(self.study)[0], "at"), cause, remedy))

    def _without_noise(self, jumps: Affine, incomes: Floats) -> Affine:
        """A jump is a difference of two taxes, whose rounding errors would otherwise become coefficients."""
        matrix, noise = jumps.matrix, NO_JUMP * self.study.money_tolerance(incomes)
        sizes = np.abs(matrix.data) * np.maximum(np.abs(self.generic_point), 1.0)[matrix.indices]
        matrix.data[sizes <= np.repeat(noise, np.diff(matrix.indptr))] = 0.0
        matrix.eliminate_zeros()
        return Affine(matrix, np.where(np.abs(jumps.offset) > noise, jumps.offset, 0.0))

    def linear(self, place: Place) -> LinearExpr:
        """The marginal rate or the jump of a linear law."""
        if place not in self._entries:
            self._table(np.array([place[0]]), *np.array(place[1])[:, None])
        table, at = self._entries[place]
        return linear_expr(table.values, at)

    def breach(self, place: Place) -> Breach:
        """What a row is about, for naming it in a conflict."""
        person, incomes = place
        low, high = incomes if len(incomes) == 2 else (incomes[0], incomes[0] + 50 * self.study.money_tolerance())
        copies, _ = self.walk.varied.copies(np.full(2, person), np.array([low, high]))
        by_rule = simulate(self.law_at(self.found_at.get(place, self.generic_point)), copies, by_rule=True).by_rule
        sizes = {name: abs(np.diff(copies.sum_by_household(amounts))[0]) for name, amounts in by_rule.items()}
        least = self.study.money_tolerance() * (1.0 if len(incomes) == 2 else NO_JUMP)
        rules = sorted((name for name, size in sizes.items() if size > least), key=lambda name: -sizes[name])
        is_at_zero = high < 3 * self.walk.near(np.zeros(1))[0]
        return Breach(0.0 if is_at_zero else sum(incomes) / len(incomes), len(incomes) == 2, tuple(rules))
