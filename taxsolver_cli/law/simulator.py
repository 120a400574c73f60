"""The plain evaluator. It applies stated rules directly, without the matrices, so that it can check them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.population import Population
from taxsolver_cli.law import dual_numbers as dual
from taxsolver_cli.law.dual_numbers import DualNumber
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.reliefs import levied_by
from taxsolver_cli.law.scope import Scope
from taxsolver_cli.spec.models.code import REMAINDER
from taxsolver_cli.spec.models.data import Observed
from taxsolver_cli.spec.models.rules import BenefitRule, FormulaRule, Level, Value


@dataclass(frozen=True, eq=False)
class Taxes:
    """Per person. What a household rule levies is split equally over the members."""

    tax: Floats
    marginal: Floats
    by_rule: dict[str, Floats] = field(default_factory=dict)
    """Adds up to `tax`. Only filled on request."""
    revenue_by_rule: dict[str, float] = field(default_factory=dict)


def stated(value: Value) -> float:
    assert isinstance(value, float), "only stated rules can be simulated"
    return value


class Simulator(Scope):
    def __init__(self, law: Law, population: Population, today: Scope | None = None) -> None:
        super().__init__(law, population, today)
        self._amounts: dict[str, DualNumber] = {}

    def rule_amount(self, name: str) -> DualNumber:
        return sum(map(self.amount, self.law.reliefs(name)), self.amount(name))

    def amount(self, name: str) -> DualNumber:
        """What the rule levies, at its level and before the limit on credits. A relief has an amount of its own."""
        if name not in self._amounts:
            self._amounts[name] = self.unscaled(name) * stated(self.law.rules[name].scale)
        return self._amounts[name]

    def unscaled(self, name: str) -> DualNumber:
        rule = self.law.rules[name]
        if isinstance(rule, BenefitRule):
            return -self.benefit(rule, stated(rule.amount))
        if isinstance(rule, FormulaRule):
            return self._formula(rule)
        schedule = self.law.parent_schedule(name)
        tax = self.at_stated_rates(name)
        return tax if name == schedule else tax * stated(self.law.rules[schedule].scale)

    def benefit(self, rule: BenefitRule, amount: float) -> DualNumber:
        who = self.members_of(rule.applies_to, rule.level)
        full = self.read(rule.per, rule.level, who) * amount
        if not (taper := rule.phase_out):
            return full
        excess = self.read(taper.input, rule.level, who) - taper.start
        if taper.end is not None:
            width = taper.end - taper.start
            return full * (self.constant(1.0) - dual.clip(excess, 0.0, width) / width)
        tapered = dual.maximum(full - dual.maximum(excess, 0.0) * stated(taper.rate), 0.0)
        return tapered if who is None else tapered * who

    def _formula(self, rule: FormulaRule) -> DualNumber:
        who = self.members_of(rule.applies_to, rule.level)
        expression = rule.tax or rule.benefit
        assert expression is not None
        tax = self.read(expression, rule.level, who) * (1.0 if rule.tax else -1.0)
        if rule.marginal is None:
            return tax
        slope = self.pairs.of_earner(self.values(rule.marginal, only=who))
        slope = slope if rule.level == "household" else slope * self.pairs.is_own
        return DualNumber(self.pairs, tax.value, slope, error=tax.error)

    def at_stated_rates(self, name: str) -> DualNumber:
        """The amount of a schedule or relief, before any scale."""
        schedule = self.law.parent_schedule(name)
        thresholds = np.array(self.law.schedule(schedule).edges)
        rates = np.array([stated(rate) for rate in self.law.rules[self.law.rate_source(schedule)].values])
        tax_at_threshold = np.r_[0.0, np.cumsum(rates[:-1] * np.diff(thresholds))]
        return levied_by(self, name)(lambda x: dual.piecewise(x, thresholds, tax_at_threshold, rates))

    def share(self, amount: DualNumber, level: Level) -> Floats:
        """Each person's part of an amount."""
        values = self.pairs.per_person(amount.value)
        return values if level == "person" else values / self.population.members[self.population.household]

    def marginal(self, amount: DualNumber, level: Level) -> Floats:
        """The slope of the household's total of an amount in each member's income."""
        if amount.slope is None:
            return self.pairs.per_person(0.0)
        if level == "household":
            return self.pairs.per_pair(amount.slope)[self.pairs.own]
        return self.pairs.sum_by_earner(amount.slope)

    def total(self, names: Iterable[str]) -> DualNumber:
        return sum(map(self.amount, names), self.constant(0.0))

    def taxes(self) -> Taxes:
        law = self.law
        by_rule = {name: self.share(self.amount(name), law.level(name)) for name in law.rules}
        marginal = np.zeros(self.population.persons)
        for name in law.rules:
            if self.amount(name).slope is not None:
                marginal += self.marginal(self.amount(name), law.level(name))
        if credits := list(filter(law.is_credit, law.rules)):
            claimed = -self.total(credits)
            unused = dual.maximum(claimed - dual.maximum(self.total(filter(law.is_tax_due, law.rules)), 0.0), 0.0)
            marginal += self.marginal(unused, "person")
            # Every credit is cut in the same proportion.
            used = 1 - unused.value / np.where(unused.value > 0, claimed.value, 1.0)
            by_rule |= {name: by_rule[name] * used for name in credits}
        if law.remainder:
            rest = self.remainder()
            by_rule[REMAINDER] = rest.tax
            marginal += rest.marginal
        return Taxes(sum(by_rule.values(), np.zeros(self.population.persons)), marginal, by_rule)

    def remainder(self) -> Taxes:
        """Observed tax minus the old rules. If incomes have moved, it follows them along its marginal rate."""
        remainder, today = self.law.remainder, self.today.population if self.today else self.population
        assert remainder is not None
        old = Simulator(self.law.with_rules(remainder.minus), today).taxes()
        marginal = np.zeros(today.persons)
        if remainder.marginal_rate:
            marginal = today.columns[remainder.marginal_rate] - old.marginal
        return Taxes(
            observed_tax(remainder, today) - old.tax + marginal * (self.population.income - today.income), marginal
        )


def observed_tax(observed: Observed, population: Population) -> Floats:
    if observed.tax:
        return np.asarray(population.columns[observed.tax])
    return population.income - population.columns[observed.net_income or ""]


def simulators(law: Law, population: Population, today: Population | None = None) -> Iterator[Simulator]:
    """One for each chunk of the population. `today` holds the same persons before their incomes moved."""
    if today is None:
        return (Simulator(law, chunk) for chunk in population.chunks())
    both = zip(population.chunks(), today.chunks(), strict=True)
    return (Simulator(law, chunk, Simulator(law, before)) for chunk, before in both)


def gather(law: Law, population: Population, read: Callable[[Simulator], Floats]) -> Floats:
    """Join what `read` gives for each chunk."""
    return np.concatenate([read(simulator) for simulator in simulators(law, population)])


def simulate(law: Law, population: Population, today: Population | None = None, by_rule: bool = False) -> Taxes:
    tax, marginal = [], []
    columns: dict[str, list[Floats]] = {}
    revenue: dict[str, float] = {}
    for simulator in simulators(law, population, today):
        part, weight = simulator.taxes(), simulator.population.weight
        tax.append(part.tax)
        marginal.append(part.marginal)
        for name, amounts in part.by_rule.items():
            revenue[name] = revenue.get(name, 0.0) + float((weight * amounts).sum())
            if by_rule:
                columns.setdefault(name, []).append(amounts + 0.0)
    joined = {name: np.concatenate(parts) for name, parts in columns.items()}
    return Taxes(np.concatenate(tax), np.concatenate(marginal), joined, revenue)
