"""Equivalence scales and person weights: how the statistics compare households and count people."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.data.population import Population
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import gather
from taxsolver_cli.law.statistics import Ranking, quantile_groups
from taxsolver_cli.spec.expressions.expression import TODAY_PREFIX, Expression
from taxsolver_cli.spec.models.distribution import SCALES, DistributionSpec, RelativeLine

# The modified OECD scale: 1 for the first adult, and these for each further person.
OECD_ADULT, OECD_CHILD, OECD_ADULT_AGE = 0.5, 0.3, 14


@dataclass(frozen=True, eq=False)
class Equivalence:
    """All arrays are per household. A couple with an infant has 3 `persons`, and a modified OECD `scale` of 1.8."""

    scale: Floats
    """Equivalent adults. The poverty line is stated per equivalent adult."""
    persons: Floats
    person_weight: Floats
    """The household's weight times its persons."""
    ranking_scale: Floats
    """What net income is divided by for deciles and the Gini: `scale`, or 1 in a code without `distribution`."""
    ranking_weight: Floats
    """Likewise `person_weight`, or the household's own weight."""
    line: RelativeLine | float = field(default_factory=RelativeLine)
    among: Mapping[str, Floats] = field(default_factory=dict)
    """Like `person_weight`, for the people of each further poverty rate."""

    def ranking(self, net_income: Floats, covered: Mask | None = None) -> Ranking:
        chosen = slice(None) if covered is None else covered
        return Ranking((net_income / self.ranking_scale)[chosen], self.ranking_weight[chosen])

    def shares(self, covered: Mask | None = None) -> Floats:
        """`ranking_weight` among the covered households, adding up to 1 if there are any."""
        weight = self.ranking_weight if covered is None else self.ranking_weight * covered
        return weight / (weight.sum() or 1.0)

    def poverty_ranking(self, net_income: Floats) -> Ranking:
        """Of persons by equivalised income, whatever the deciles rank by."""
        return Ranking(net_income / self.scale, self.person_weight)

    def poverty_line(self, today: Floats, ranking: Ranking | None = None) -> float:
        """Per equivalent adult, given today's net incomes or their `poverty_ranking`. No reform moves it."""
        if not isinstance(self.line, RelativeLine):
            return self.line
        return self.line.share_of_median * (ranking or self.poverty_ranking(today)).median

    def today_value(self, name: str, today: Floats) -> Floats:
        """What `today.NAME` is for each household."""
        values: dict[str, Callable[[], Floats]] = {
            "net_income": lambda: today,
            "equivalence": lambda: self.scale,
            "equivalised_income": lambda: today / self.scale,
            "poverty_line": lambda: np.full(len(today), self.poverty_line(today)),
            "decile": lambda: quantile_groups(today / self.ranking_scale, self.ranking_weight, 10),
            "percentile": lambda: quantile_groups(today / self.ranking_scale, self.ranking_weight, 100),
        }
        return values[name.removeprefix(TODAY_PREFIX)]()


def named_scale(stated: Expression, taken: Collection[str]) -> str | None:
    """The built-in scale that the spec names. A column, variable or group of that name comes first."""
    return stated.text if stated.text in SCALES and stated.text not in taken else None


def equivalence_of(spec: DistributionSpec | None, law: Law, people: Population) -> Equivalence:
    weight, size = people.household_weight, people.size("household")[people.first_member]
    if spec is None:
        members = people.members.astype(np.float64)
        return Equivalence(np.sqrt(size), members, weight * members, np.broadcast_to(1.0, people.households), weight)
    reader = _Reader(law, people)
    stands_for = reader.count(spec.persons) if spec.persons else np.ones(people.persons)
    persons = people.sum_by_household(stands_for)
    if spec.persons:
        reader.require(persons > 0, spec.persons, "counts nobody", "Every household needs at least one person.")
    scale = _scale(spec, reader, stands_for, persons + size - people.members)
    among = {name: weight * people.sum_by_household(reader.count(who)) for name, who in spec.poverty_among.items()}
    return Equivalence(scale, persons, weight * persons, scale, weight * persons, _line(spec, reader), among)


@dataclass(frozen=True)
class _Reader:
    law: Law
    people: Population

    def per_row(self, expression: Expression, level: str = "person") -> Floats:
        return gather(self.law, self.people, lambda scope: scope.values(expression, level))

    def per_household(self, expression: Expression) -> Floats:
        return self.per_row(expression, "household")[self.people.first_member]

    def count(self, expression: Expression) -> Floats:
        counts = self.per_row(expression)
        is_count = np.minimum.reduceat(counts, self.people.first_member) >= 0
        self.require(is_count, expression, "is a negative number of people", "Give a count of 0 or more for each row.")
        return counts

    def require(self, is_right: Mask, expression: Expression, fault: str, remedy: str) -> None:
        if not is_right.all():
            ids = ", ".join(map(str, self.people.household_ids[np.flatnonzero(~is_right)[:3]]))
            cause = f"`{expression}` {fault} in some households, such as {ids}"
            raise InputError(Problem(cause, remedy, expression.place))


def _scale(spec: DistributionSpec, reader: _Reader, stands_for: Floats, size: Floats) -> Floats:
    """`size` also counts the members whom `data.where` left out."""
    law, people = reader.law, reader.people
    if spec.equivalence is None:
        return np.sqrt(size)
    match named_scale(spec.equivalence, {*people.columns, *law.variables, *law.groups}):
        case "none":
            return np.ones(len(size))
        case "per_capita":
            return size
        case "square_root":
            return np.sqrt(size)
        case "modified_oecd":
            assert spec.age
            is_whole = people.total_members[people.first_member] == people.members
            remedy = "Keep whole households, or give the scale as an expression."
            reader.require(is_whole, spec.equivalence, "needs the ages of members whom `data.where` drops", remedy)
            # A row's further persons have no age, and count as children.
            adults = people.sum_by_household(np.minimum(stands_for, 1) * (reader.per_row(spec.age) >= OECD_ADULT_AGE))
            first = np.where(adults > 0, OECD_ADULT, OECD_CHILD)
            return 1 - first + OECD_ADULT * adults + OECD_CHILD * (size - adults)
    scale = reader.per_household(spec.equivalence)
    reader.require(scale > 0, spec.equivalence, "is 0 or less", "Incomes are divided by it, so keep it above 0.")
    return scale


def _line(spec: DistributionSpec, reader: _Reader) -> RelativeLine | float:
    if isinstance(line := spec.poverty_line, RelativeLine):
        return line
    amounts = reader.per_household(line)
    remedy = "Give one amount above 0 per equivalent adult. What a household needs beyond that goes in `equivalence`."
    reader.require(amounts > 0, line, "is 0 or less", remedy)
    reader.require(amounts == amounts[0], line, "is another amount", remedy)
    return float(amounts[0])
