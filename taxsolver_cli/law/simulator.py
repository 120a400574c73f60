"""The plain evaluator. It applies stated rules directly, without the matrices, so that it can check them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.population import Population
from taxsolver_cli.law.arithmetic import dual_numbers as dual
from taxsolver_cli.law.arithmetic.aggregates import unit_sum
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.scope import Scope
from taxsolver_cli.memory import return_freed_memory
from taxsolver_cli.parallel import in_order
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.code import REMAINDER
from taxsolver_cli.spec.models.data import Observed

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Taxes:
    """Each person's income, tax and marginal rate under one law. A unit's tax is split equally over its members."""

    income: Floats
    tax: Floats
    marginal: Floats
    """NaN if unknown."""
    by_rule: dict[str, Floats] = field(default_factory=dict)
    """Adds up to `tax`. Only filled on request."""
    revenue_by_rule: dict[str, float] = field(default_factory=dict)
    participation_tax: Floats | None = None
    """What people like this person pay more by starting work, or less by stopping. It is not part of `tax`."""

    @cached_property
    def net(self) -> Floats:
        return self.income - self.tax


class Simulator(Scope):
    """A static microsimulation of one stated law: `Simulator(law, people).taxes().tax` is each person's tax."""

    def __init__(self, law: Law, population: Population, today: Scope | None = None) -> None:
        super().__init__(law, population, today)
        self._amounts: dict[str, DualNumber] = {}

    def rule_amount(self, name: str) -> DualNumber:
        return sum(map(self.amount, self.law.reliefs(name)), self.amount(name))

    def amount(self, name: str) -> DualNumber:
        """What the rule levies, at its level and before the limit on credits. A relief has an amount of its own."""
        if name not in self._amounts:
            self._amounts[name] = self.unscaled(name) * self.scale(name)
        return self._amounts[name]

    def scale(self, name: str) -> float:
        return self.number(self.law.rules[name].scale, name, "scale")

    def unscaled(self, name: str) -> DualNumber:
        """Before the rule's own scale. A relief follows the scale of its schedule."""
        tax, schedule = self.law.kind(name).amount(self, name), self.law.parent_schedule(name)
        return tax if name == schedule else tax * self.scale(schedule)

    def share(self, amount: DualNumber, level: str) -> Floats:
        """Each person's part of an amount."""
        values, units = self.pairs.per_person(amount.value), self.population.groupings[level]
        return values if units.is_trivial else values / units.spread(units.sizes)

    def marginal(self, amount: DualNumber, level: str) -> Floats:
        """The slope of the household's total of an amount in each member's income."""
        return self.pairs.per_person(0.0) if amount.slope is None else self.pairs.marginal(amount.slope, level)

    def added_up(self, amount: DualNumber, level: str, up_to: str) -> DualNumber:
        """An amount that is due once per unit of `level`, as a total per unit of the level around it."""
        return amount if level == up_to else unit_sum(up_to, amount, level)

    def total(self, names: Iterable[str], level: str = "person") -> DualNumber:
        return sum((self.added_up(self.amount(n), self.law.level(n), level) for n in names), self.constant(0.0))

    def unused_credits(self) -> dict[str, DualNumber]:
        """For each level with non-refundable credits, by how much they exceed the tax that is left for them."""
        unused: dict[str, DualNumber] = {}
        for level in self.law.credit_levels:
            inner = (self.added_up(amount, inside, level) for inside, amount in unused.items())
            due = sum(inner, self.total(self.law.due_at(level), level))
            unused[level] = dual.maximum(-self.total(self.law.credits_at(level), level) - dual.maximum(due, 0.0), 0.0)
        return unused

    def taxes(self) -> Taxes:
        law = self.law
        by_rule = {name: self.share(self.amount(name), law.level(name)) for name in law.rules}
        marginal = np.zeros(self.population.persons)
        for name in law.rules:
            if self.amount(name).slope is not None:
                marginal += self.marginal(self.amount(name), law.level(name))
        for level, unused in self.unused_credits().items():
            claimed = -self.total(credits := law.credits_at(level), level)
            marginal += self.marginal(unused, level)
            # Every credit is cut in the same proportion.
            used = 1 - unused.value / np.where(unused.value > 0, claimed.value, 1.0)
            by_rule |= {name: by_rule[name] * used for name in credits}
        if law.remainder:
            rest = self.remainder()
            by_rule[REMAINDER] = rest.tax
            marginal += rest.marginal
        return Taxes(
            self.population.income, sum(by_rule.values(), np.zeros(self.population.persons)), marginal, by_rule
        )

    def remainder(self) -> Taxes:
        """Observed tax minus the old rules. If incomes have moved, it follows them along its marginal rate."""
        remainder, today = self.law.remainder, self.today.population if self.today else self.population
        assert remainder is not None
        old = Simulator(self.law.as_it_was(remainder), today).taxes()
        marginal = np.zeros(today.persons)
        if remainder.marginal_rate:
            marginal = today.columns[remainder.marginal_rate] - old.marginal
        income = self.population.income
        return Taxes(income, observed_tax(remainder, today) - old.tax + marginal * (income - today.income), marginal)


def observed_tax(observed: Observed, population: Population) -> Floats:
    if observed.tax:
        return np.asarray(population.columns[observed.tax])
    return population.income - population.columns[observed.net_income or ""]


def _chunks(population: Population, today: Population | None) -> Iterator[tuple[Population, Population | None]]:
    if today is None:
        return ((chunk, None) for chunk in population.chunks())
    return zip(population.chunks(), today.chunks(), strict=True)


def _simulator(law: Law, chunk: Population, today: Population | None) -> Simulator:
    return Simulator(law, chunk, Simulator(law, today) if today else None)


def simulators(law: Law, population: Population, today: Population | None = None) -> Iterator[Simulator]:
    """One for each chunk of the population. `today` holds the same persons before their incomes moved."""
    return (_simulator(law, *chunk) for chunk in _chunks(population, today))


def each_chunk(
    work: Callable[[Simulator], T], law: Law, population: Population, today: Population | None = None
) -> Iterator[T]:
    """What `work` gives for each of the `simulators`, in their order. Several chunks are worked on at once."""
    yield from in_order(lambda chunk: work(_simulator(law, *chunk)), _chunks(population, today))
    if population.is_large:
        return_freed_memory()


def gather(law: Law, population: Population, read: Callable[[Simulator], np.ndarray]) -> np.ndarray:
    """Joins what `read` gives for each chunk, along its last axis."""
    return np.concatenate(list(each_chunk(read, law, population)), axis=-1)


def from_columns(formula: Expression, population: Population) -> Floats:
    """Each person's value of `data.income` or `data.weight` as an expression, which reads no name of the law."""
    still = replace(population, income_formula=None)
    return gather(Law({}), still, lambda scope: scope.values(formula))


def simulate(law: Law, population: Population, today: Population | None = None, by_rule: bool = False) -> Taxes:
    tax, marginal, start = np.empty(population.persons), np.empty(population.persons), 0
    columns: dict[str, list[Floats]] = {}
    revenue: dict[str, float] = {}

    def work(simulator: Simulator) -> Taxes:
        part, weight = simulator.taxes(), simulator.population.weight
        totals = {name: float((weight * amounts).sum()) for name, amounts in part.by_rule.items()}
        return replace(part, by_rule=part.by_rule if by_rule else {}, revenue_by_rule=totals)

    for part in each_chunk(work, law, population, today):
        persons = slice(start, start := start + len(part.tax))
        tax[persons], marginal[persons] = part.tax, part.marginal
        for name, total in part.revenue_by_rule.items():
            revenue[name] = revenue.get(name, 0.0) + total
        for name, amounts in part.by_rule.items():
            columns.setdefault(name, []).append(amounts + 0.0)
    joined = {name: np.concatenate(parts) for name, parts in columns.items()}
    return Taxes(population.income, tax, marginal, joined, revenue)
