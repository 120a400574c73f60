"""Copies of households in which one member has another income, and the law that applies to such copies."""

import ast
from dataclasses import replace
from functools import partial

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Population
from taxsolver_cli.law.income_parts import moving_columns
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.reading import traceable_part
from taxsolver_cli.law.simulator import Simulator, gather
from taxsolver_cli.spec.expressions.expression import Expression


class Varied:
    """A population whose members' incomes can be varied one at a time, with all else unchanged.

    Groups are read again at the new income, and a column that moves with income follows it at today's slope.
    `simulate(varied.law(law), varied.copies(persons, incomes)[0])` taxes the copies.
    """

    def __init__(self, today: Law, people: Population) -> None:
        moving = [name for name in moving_columns(today, people) if name in people.columns]
        self.slopes = {name: gather(today, people, partial(Simulator.column_slope, name=name)) for name in moving}
        columns = {_slope_column(name): slope for name, slope in self.slopes.items()}
        self.people = people.with_columns(columns)

    def law(self, law: Law) -> Law:
        """Stated or open. What is known only from the data keeps its amount, so the remainder is left out."""
        moves = {name: Expression(_slope_column(name), ast.Name(_slope_column(name))) for name in self.slopes}
        return replace(traceable_part(law), moves_with_income=moves)

    def households_of(self, persons: Indices) -> tuple[Population, Indices]:
        """A copy of each person's household as it is, and where in it that person stands."""
        people = self.people
        sizes, first = (part[people.household[persons]] for part in (people.members, people.first_member))
        starts, household = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(persons)), sizes)
        members = np.arange(len(household)) + (first - starts)[household]
        return people.select(members, household), starts + persons - first

    def earning(self, copies: Population, earners: Indices, incomes: Floats) -> Population:
        """What `households_of` gave, with other incomes for those persons."""
        income = copies.income.copy()
        income[earners] = incomes
        columns, moved = copies.columns, {}
        for name in self.slopes:
            slope = np.asarray(columns[_slope_column(name)], np.float64)
            # In this order, a column that is a share of income comes to exactly 0 with it.
            rest = np.asarray(columns[name], np.float64) - slope * copies.income
            rest[np.abs(rest) <= 1e-14 * np.abs(slope * copies.income)] = 0.0
            moved[name] = np.where(income == copies.income, columns[name], rest + slope * income)
        return copies.earning(income).with_columns(moved)

    def copies(self, persons: Indices, incomes: Floats) -> tuple[Population, Indices]:
        """A household for each entry, in which that person has that income; and where in it they stand."""
        copies, earners = self.households_of(persons)
        return self.earning(copies, earners, incomes), earners


def _slope_column(name: str) -> str:
    return f"{name} slope"
