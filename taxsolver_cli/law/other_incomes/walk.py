"""Walks a stated law from each person's income of 0 upward, from one kink or jump straight to the next."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.data.population import CHUNK_PERSONS, Population
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.arithmetic import dual_numbers as dual
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.reading import follows_earnings, sources
from taxsolver_cli.law.other_incomes.stretches import Stretch, Stretches
from taxsolver_cli.law.other_incomes.varied import Varied
from taxsolver_cli.law.simulator import Simulator
from taxsolver_cli.law.study import Study
from taxsolver_cli.libraries import pd
from taxsolver_cli.spec.expressions.expression import RULE_PREFIX, Expression

# A law is read this far from a kink: so many of the study's money units, or this share of the income.
NEAR, NEAR_SHARE = 1e-4, 1e-11
# A curve that is no parabola is read at every rise in income of the first share, or far out of the second.
STRIDE, FAR_STRIDE = 0.02, 0.25
# A curve without an end is followed to this many times the typical income, or ten times the highest.
FAR = 1_000
MOST_LEGS = 20_000


@dataclass(frozen=True, eq=False)
class Leg:
    """For some persons, a range of income in which no formula changes."""

    persons: Indices
    start: Floats
    end: Floats
    """It is infinite for the last leg. On a curve it is `start`, as each rate there holds at one income only."""
    rate: Floats
    kink: Floats
    """The income just below `start` at which the leg before ended."""
    jump: Floats
    """By how much the household's tax jumps there."""


class Walker(Simulator):
    """A simulator in which the income of one member of each household is a `Stretch`."""

    def __init__(self, law: Law, population: Population, earners: Indices, stride: Floats) -> None:
        super().__init__(law, population)
        self.algebra = Stretches(self.pairs, stride[population.household])
        self.is_earner = np.zeros(population.persons)
        self.is_earner[earners] = 1.0

    def _rising(self, value: Floats, tilt: Any) -> Stretch:
        return self.algebra.number(value, tilt, 0.0, np.inf)

    def _look_up(self, name: str) -> Any:
        if name == "income":
            return self._rising(self.population.income, self.is_earner)
        return self._rising(self.population.total_income, 1.0) if name == "household_income" else super()._look_up(name)

    def _column(self, name: str) -> Any:
        if name not in self.moving or self.law.is_income_column(name):
            return super()._column(name)
        columns = self.population.columns
        if not (slope := np.asarray(columns[self.moving[name].text], np.float64)).any():
            return self.constant(np.asarray(columns[name], np.float64))
        return self._rising(np.asarray(columns[name], np.float64), slope * self.is_earner)

    def membership(self, condition: Expression) -> DualNumber:
        return dual.choose(self.read(condition), 1.0, 0.0)

    def _require_uniform(self, expression: Expression, values: Any, level: str) -> None:
        """The plain evaluator sees to that."""

    def _uneven(self, values: Any, level: str) -> Mask | bool:
        return False

    def _require_defined(self, expression: Expression, result: DualNumber) -> None:
        if not np.isfinite(result.value).all():
            cause = f"`{expression}` has no finite value at some incomes, so no promise can hold at all incomes"
            raise InputError(Problem(cause, "Guard the division or power: `a / b if b > 0 else 0`.", expression.place))

    def household_tax(self, rules: list[str]) -> Stretch:
        with np.errstate(all="ignore"):
            by_level = self.unused_credits()
            for name in rules:
                level = self.law.level(name)
                by_level[level] = by_level[level] + self.amount(name) if level in by_level else self.amount(name)
            total = self.algebra.lift(0.0)
            for level, amount in by_level.items():
                total += self.added_up(amount, level, "household")
        return total


class RoundingFinder(Walker):
    """Notes, for each rounding in the law, the most steps that it takes per unit of income."""

    steepest: dict[str, float]

    def _evaluate(self, node: ast.expr) -> Any:
        found = super()._evaluate(node)
        if is_rounding(node) and isinstance(found, Stretch):
            key = ast.dump(node)
            self.steepest[key] = max(self.steepest.get(key, 0.0), self.algebra.steepest)
        return found


def is_rounding(node: ast.AST) -> bool:
    match node:
        case ast.Call(func=ast.Name(id="floor" | "ceil")) | ast.BinOp(op=ast.FloorDiv() | ast.Mod()):
            return True
    return False


def moving_rules(law: Law) -> list[str]:
    return [name for name in law.rules if follows_earnings(law, sources(law, [RULE_PREFIX + name]))]


class Walk:
    """One study's persons, ready to be walked through any law that `varied.law` has prepared."""

    def __init__(self, study: Study) -> None:
        self.varied, self.money_unit = Varied(study.law, study.population), study.money_unit
        earned = study.population.income[study.population.income > 0]
        self.typical = float(np.median(earned)) if len(earned) else 10_000 * study.money_unit
        self.far = max(FAR * self.typical, 10 * earned.max(initial=0.0))

    def near(self, income: Floats) -> Floats:
        return np.maximum(NEAR * self.money_unit, NEAR_SHARE * income)

    def alike(self, law: Law, persons: Indices, *apart: Floats) -> tuple[Indices, Indices]:
        """One person for each set whose walks are the same, and the set of each. Small households come first.

        Persons who differ in any of the arrays `apart` are in different sets.
        """
        people = self.varied.people
        names = list(law.rules) if law.credit_levels else moving_rules(law)
        read = sources(law, [RULE_PREFIX + name for name in names])
        read |= {slope.text for name, slope in law.moves_with_income.items() if name in read}
        place = np.arange(people.persons) - people.first_member[people.household]
        sizes = [people.size(level) for level in ("household", *people.units)]
        parts = [place, *sizes, *people.units.values(), *(c for name, c in people.columns.items() if name in read)]
        own = _hashed(parts)
        member = _hashed([own, people.income])
        others = np.add.reduceat(member, people.first_member)[people.household] - member
        left_out = people.total_income - people.groupings["household"].total(people.income)
        moving = [people.income] if any(self.varied.slopes[n].any() for n in read & self.varied.slopes.keys()) else []
        key = _hashed([own, others, left_out, *moving, *apart])
        order = np.argsort(people.members[people.household[persons]], kind="stable")
        sets = np.empty(len(persons), np.intp)
        sets[order] = pd.factorize(key[persons[order]])[0]
        return persons[order][np.unique(sets[order], return_index=True)[1]], sets

    def legs(self, law: Law, persons: Indices) -> Iterator[Leg]:
        rules = moving_rules(law)
        for start in range(0, len(persons), CHUNK_PERSONS):
            yield from self._legs(law, rules, persons[start : start + CHUNK_PERSONS])

    def _read(self, law: Law, rules: list[str], copies: Population, earners: Indices, at: Floats) -> list[Floats]:
        stride = np.where(at < self.far / 50, STRIDE, FAR_STRIDE) * (at + self.typical / 10)
        walker = Walker(law, self.varied.earning(copies, earners, at), earners, stride)
        tax = walker.household_tax(rules)
        return [walker.pairs.per_person(part)[earners] for part in (tax.value, tax.tilt, tax.curve, tax.reach)]

    def _legs(self, law: Law, rules: list[str], persons: Indices) -> Iterator[Leg]:
        copies, earners = self.varied.households_of(persons)
        kink = np.zeros(len(persons))
        arriving, at = self._read(law, rules, copies, earners, kink)[0], self.near(kink)
        for _ in range(MOST_LEGS):
            tax, rate, curve, reach = self._read(law, rules, copies, earners, at)
            is_curved, near = curve != 0, self.near(at)
            reach = np.where(is_curved, np.minimum(reach, np.maximum(self.far - at, 0.0)), reach)
            jump = np.nan_to_num(tax - rate * (at - kink) - arriving)
            yield Leg(persons, at, np.where(is_curved, at, at + reach), rate, kink, jump)
            goes_on = np.where(is_curved, at < self.far, at + reach < FAR * self.far)
            if not goes_on.any():
                return
            if not goes_on.all():
                persons, at, tax, rate, reach = (
                    persons[goes_on],
                    at[goes_on],
                    tax[goes_on],
                    rate[goes_on],
                    reach[goes_on],
                )
                is_curved, near = is_curved[goes_on], near[goes_on]
                copies, earners = self.varied.households_of(persons)
            # A curve is also read just before its end, where its rate is at its most extreme. Nothing jumps there.
            kink, stops_short = at + reach, is_curved & (reach > 3 * near)
            arriving = np.where(stops_short, np.nan, tax + rate * reach)
            at = np.where(stops_short, kink - near, kink + self.near(kink))
        cause = f"the law has more than {MOST_LEGS:,} kinks and jumps along one person's income"
        raise InputError(Problem(cause, "Write that part as a smooth formula, or bound the rate at observed incomes."))


def _hashed(columns: list[Any]) -> np.ndarray:
    arrays = (column.codes if isinstance(column, TextColumn) else column for column in columns)
    return pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(arrays)), copy=False), index=False).to_numpy()
