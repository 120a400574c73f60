"""A tax code joined with its data, and optionally with a reform: everything that is known before solving."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, Union

import numpy as np

from taxsolver_cli.arrays import Floats, Mask, read_only
from taxsolver_cli.data.population import Population, content_digest
from taxsolver_cli.formulation import Change, applies
from taxsolver_cli.law.equivalence import Equivalence, equivalence_of
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linked import linked_numbers
from taxsolver_cli.law.sampling import Sampling, sampling_of
from taxsolver_cli.law.simulator import Taxes, gather, observed_tax, simulate
from taxsolver_cli.libraries import pd
from taxsolver_cli.parallel import elementwise
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.expressions.expression import TODAY_PREFIX, Expression
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.guarantees import Against
from taxsolver_cli.spec.models.reform import ReformSpec
from taxsolver_cli.spec.models.rules import Level
from taxsolver_cli.spec.models.scenarios import in_scenario

T = TypeVar("T")
DataInput: TypeAlias = Union[Path, "pd.DataFrame"]

# From this median income on, money is in whole currency units: a week's income in pounds is well above it.
ORDINARY_INCOME = 100.0
# In units of currency, and as a share of the amount concerned.
HALF_A_CENT, RELATIVE_TOLERANCE = 0.005, 1e-9


class Memo:
    """Keeps the last value built under each name, so that the points of a sweep share data and matrices."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Hashable, Any]] = {}

    def get(self, name: str, key: Hashable, build: Callable[[], T]) -> T:
        if name not in self._kept or self._kept[name][0] != key:
            self._kept.pop(name, None)
            self._kept[name] = key, build()
        return self._kept[name][1]

    def forget(self, name: str) -> None:
        self._kept.pop(name, None)


@dataclass(frozen=True, eq=False)
class Sample:
    """The population after `data.where`, and where it came from."""

    population: Population
    path: Path | None
    file_sha256: str | None
    notes: tuple[str, ...]
    memo: Memo = field(default_factory=Memo)
    """For what is derived from this sample."""
    of_scenarios: Mapping[str, "Sample"] = field(default_factory=dict)
    """Where a sweep sends this sample to a worker: those of the scenarios, which travel with it."""

    @cached_property
    def digest(self) -> str:
        return content_digest(self.population)

    @property
    def income(self) -> Floats:
        """Per household."""
        return self.population.income_per("household")


@dataclass(frozen=True, eq=False)
class Study:
    code: Document[CodeSpec]
    law: Law
    """Today's law. It also knows a reform's variables and groups."""
    sample: Sample
    warnings: tuple[str, ...] = ()

    @property
    def population(self) -> Population:
        return self.sample.population

    @property
    def modelled(self) -> Taxes | None:
        """What today's rules yield; None while a parameter is unknown."""
        if self.law.unstated:
            return None
        return self.sample.memo.get("modelled", fingerprint(self.law), lambda: simulate(self.law, self.population))

    @property
    def modelled_by_household(self) -> Taxes | None:
        """`modelled` per household, without marginal rates. It is far smaller, and enough for most steps."""
        if self.law.unstated:
            return None

        def build() -> Taxes:
            taxes = simulate(self.law, self.population) if self._observes_all else self.modelled
            assert taxes
            unknown = np.broadcast_to(np.nan, self.population.persons)
            return replace(taxes, income=self.sample.income, tax=self.per("household", taxes.tax), marginal=unknown)

        return self.sample.memo.get("modelled by household", fingerprint(self.law), build)

    @property
    def _observes_all(self) -> bool:
        return bool(self.code.spec.data.observes_tax and self.code.spec.data.marginal_rate)

    @cached_property
    def current(self) -> Taxes:
        """Today's tax and marginal rates: as observed, else as the rules yield them, else NaN."""
        data, people = self.code.spec.data, self.population
        unknown = np.broadcast_to(np.nan, people.persons)
        modelled = None if self._observes_all else self.modelled
        fallback = modelled or Taxes(people.income, unknown, unknown)
        return Taxes(
            people.income,
            observed_tax(data, people) if data.observes_tax else fallback.tax,
            np.asarray(people.columns[data.marginal_rate]) if data.marginal_rate else fallback.marginal,
        )

    @cached_property
    def original_tax(self) -> Floats:
        """Per person, under the law before the first reform of a chain."""
        original = self.code.spec.original
        if original is None:
            return self.current.tax
        if original.observes_tax:
            return observed_tax(original, self.population)
        return simulate(self.law.as_it_was(original), self.population).tax

    def per(self, level: Level, amounts: Floats) -> Floats:
        """Persons' amounts, added up to this level."""
        return self.population.groupings[level].sum(amounts)

    def tax(self, level: Level = "household", against: Against = "current") -> Floats:
        if (level, against) == ("household", "current"):
            return self._household_tax
        return self.per(level, self.current.tax if against == "current" else self.original_tax)

    def net_income(self, level: Level = "household", against: Against = "current") -> Floats:
        if (level, against) == ("household", "current"):
            return self._household_net_income
        return self.population.income_per(level) - self.tax(level, against)

    @cached_property
    def _household_tax(self) -> Floats:
        return read_only(self.per("household", self.current.tax))

    @cached_property
    def _household_net_income(self) -> Floats:
        return read_only(self.sample.income - self.tax())

    def total(self, per_household: Floats | Mask) -> float:
        """The weighted sum."""
        return float((self.population.household_weight * per_household).sum())

    @cached_property
    def revenue(self) -> float:
        return self.total(self.tax())

    @cached_property
    def money_unit(self) -> float:
        """What every tolerance on money is measured in: 1, or less where the data counts in thousands or millions.

        There it is the power of ten in which the median household has an income of five digits.
        """
        typical = _median_size(self.sample.income)
        if typical < ORDINARY_INCOME:
            typical = max(typical, _median_size(self.net_income()))
        if not 0 < typical < ORDINARY_INCOME or not applies(Change.SCALED_TOLERANCE):
            return 1.0
        return float(f"1e{math.floor(math.log10(typical)) - 4}")

    @cached_property
    def typical_income(self) -> float:
        """A middling household's net income, in whatever unit the data uses."""
        return _median_size(self.net_income()) or 1.0

    def money_tolerance(self, amount: Any = 0.0) -> Any:
        """The difference up to which two amounts of about this size count as equal."""
        least = HALF_A_CENT * self.money_unit
        return elementwise(lambda part: least + RELATIVE_TOLERANCE * np.abs(part), amount)

    def allowed_residual(self, per_member: float) -> Floats:
        """How far each household's observed tax may be from the rules'. Float64's own noise comes on top."""
        return per_member * self.population.members + 1e-7 * self.money_unit + 1e-12 * np.abs(self.tax())

    @cached_property
    def equivalence(self) -> Equivalence:
        """The tax code's equivalence scale, person weights and poverty line."""
        spec = self.code.spec.distribution
        key = repr(spec), spec and fingerprint(self.law)
        return self.sample.memo.get("equivalence", key, lambda: equivalence_of(spec, self.law, self.population))

    @cached_property
    def sampling(self) -> Sampling:
        return sampling_of(self.code.spec.data, self.population)

    @cached_property
    def _today_columns(self) -> dict[str, Floats]:
        return {}

    def _with_today(self, names: Iterable[str]) -> Population:
        """The population, with a column for each `today.NAME` among these names."""
        people, known = self.population, self._today_columns
        if not (wanted := [name for name in names if name.startswith(TODAY_PREFIX)]):
            return people
        for name in wanted:
            if name not in known:
                known[name] = self.equivalence.today_value(name, self.net_income())[people.household]
        return people.with_columns(known)

    def read(self, expression: Expression, level: Level, only: Expression | None = None) -> Floats:
        """An expression on today's data, per unit of the level. It is 0 where `only` does not hold."""
        units = self.population.groupings[level]
        if expression.number is not None:
            return np.broadcast_to(expression.number, units.count)
        people = self._with_today([*expression.names, *(only.names if only else ())])
        return units.pick(
            gather(self.law, people, lambda s: s.values(expression, level, s.read(only) if only else None))
        )

    def covered(self, where: Expression | None, level: Level) -> Mask | None:
        """None for everybody."""
        return None if where is None else self.read(where, level) != 0


@dataclass(frozen=True, eq=False, kw_only=True)
class ReformStudy(Study):
    reform: Document[ReformSpec]
    draft: Law
    """The new law, with its parameters still open."""
    scenarios: Mapping[str, "ReformStudy"] = field(default_factory=dict)
    """The same new law in other circumstances, as `law/scenarios.py` builds them."""
    scenario: str = ""
    """The name of the scenario that this study is; empty for the base data."""

    @property
    def spec(self) -> ReformSpec:
        return self.reform.spec

    @property
    def with_its_scenarios(self) -> list["ReformStudy"]:
        return [self, *self.scenarios.values()]

    def declared(self, guarantee: str) -> str:
        """One of this study's guarantees by the name that the spec gives it: `floor` for `floor@slump`."""
        return guarantee.removesuffix(in_scenario("", self.scenario))

    def holder(self, guarantee: str) -> "ReformStudy":
        """The study that has a guarantee of this name: this one, or that of a scenario."""
        return next((study for study in self.scenarios.values() if guarantee in study.spec.guarantees), self)

    def adopted(self, law: Law) -> Law:
        """A law for this study's data, whose income may stand in another column than the base data's."""
        return replace(law, income_column=self.law.income_column, income_parts=self.law.income_parts)


def _median_size(amounts: Floats) -> float:
    """Of those that are not 0."""
    sizes = amounts[(amounts > 0) | (amounts < 0)]
    return float(np.median(np.abs(sizes, out=sizes), overwrite_input=True)) if len(sizes) else 0.0


def fingerprint(law: Law) -> str:
    """Equal for laws that mean the same."""
    sources = [
        (keys, number.source) for keys, number in linked_numbers((*law.parameters.values(), *law.rules.values()))
    ]
    return repr((replace(law, origins={}), sources))
