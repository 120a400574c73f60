"""Typical households. Each is blended from many alike, so that it is nobody's record."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask, factorize
from taxsolver_cli.data.population import Column, Population
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.law.describe import group_members
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import Simulator, from_columns
from taxsolver_cli.law.study import Study
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.statistics.cells import is_enough, overlapping
from taxsolver_cli.spec.models.rules import BenefitRule

MOST_HOUSEHOLDS = 12
BLENDED, GROUPS_NAMED = 25, 3
SAMPLED, SAMPLED_PER_GROUP = 20_000, 200


@dataclass(frozen=True, eq=False)
class Typical:
    people: Population
    """One household. The first member is the one whose earnings vary."""
    groups: tuple[str, ...]
    """Some of that member's groups, to name the household by."""
    claims: str | None
    """The tapered benefit for which it was chosen, if any."""
    blended: int
    """From how many households."""
    first: "Typical | None" = None
    """For a further earner: the same household with the earner that it was chosen for."""


def typical_households(study: Study, law: Law) -> list[Typical]:
    """The commonest kind of single person, of larger household, of each taper's claimants and of each group.

    A household of several members follows once more for each further earner.
    """
    people, groups = _sample(study)
    used = {group for rule in law.rules.values() for group in rule.applies_to}
    by_size = sorted(groups, key=lambda name: (name not in used, -int(groups[name].sum())))
    alone = people.members[people.household] == 1
    wanted = [(None, alone), (None, ~alone), *_claimants(law, people), *((None, groups[name]) for name in by_size)]
    profile = overlapping(list(groups.values()), people.persons).kind
    found: list[Typical] = []
    chosen: list[tuple[tuple[int, int], Indices]] = []
    for claims, among in wanted:
        if len(found) < MOST_HOUSEHOLDS and (among := among & (people.weight > 0)).any():
            earners = _commonest(people, profile, among)
            kind = int(profile[earners[0]]), int(people.members[people.household[earners[0]]])
            if not any(kind == other and among[others].mean() > 0.5 for other, others in chosen):
                chosen.append((kind, earners))
                found.append(Typical(_blend(people, earners), _telling(groups, earners[0]), claims, len(earners)))
    return [*found, *(other for household in found for other in _further_earners(household))]


def _further_earners(household: Typical) -> Iterator[Typical]:
    """The best-paid other member and the lowest earner, since a rule may look at their incomes alone."""
    people = household.people
    earning = np.flatnonzero(people.income > 0)
    for member in sorted({1, int(earning.max(initial=0))} & set(range(1, people.persons))):
        rows = np.r_[member, np.delete(np.arange(people.persons), member)]
        yield replace(household, people=people.select(rows, people.household), first=household)


def _telling(groups: Mapping[str, Mask], person: int) -> tuple[str, ...]:
    """The person's rarest groups, which set them apart best."""
    own = [name for name, mask in groups.items() if mask[person] and not mask.all()]
    return tuple(sorted(own, key=lambda name: int(groups[name].sum()))[:GROUPS_NAMED])


def _sample(study: Study) -> tuple[Population, Mapping[str, Mask]]:
    """Evenly spaced households, and some of each group however rare it is."""
    people, groups = study.population, group_members(study)
    if people.households <= SAMPLED:
        return people, groups
    chosen = np.zeros(people.households, bool)
    chosen[:: people.households // SAMPLED + 1] = True
    for members in map(np.flatnonzero, groups.values()):
        chosen[people.household[members[:: len(members) // SAMPLED_PER_GROUP + 1]]] = True
    persons = np.flatnonzero(chosen[people.household])
    return people.select(persons), {name: mask[persons] for name, mask in groups.items()}


def _claimants(law: Law, people: Population) -> Iterator[tuple[str | None, Mask]]:
    """A taper of an amount per child, say, only shows in a household that has children."""
    simulator = Simulator(law, people)
    for name, rule in law.rules_of(BenefitRule).items():
        if rule.phases and rule.per.number is None:
            yield name, simulator.values(rule.per, only=simulator.members_of(rule.applies_to)) != 0


def _commonest(people: Population, profile: Indices, among: Mask) -> Indices:
    """Persons alike in groups and household size, one from each household, nearest to their median income."""
    candidates = np.flatnonzero(among)
    candidates = candidates[np.argsort(-people.income[candidates], kind="stable")]
    candidates = candidates[np.unique(people.household[candidates], return_index=True)[1]]
    sizes = people.members[people.household[candidates]]
    kinds = factorize(profile[candidates] * (sizes.max() + 1) + sizes)[0]
    weight = np.bincount(kinds, people.household_weight[people.household[candidates]])
    alike = candidates[kinds == np.argmax(weight + weight.sum() * is_enough(np.bincount(kinds)))]
    alike = _alike_in_units(people, alike) if people.units else alike
    alike = alike[np.argsort(people.total_income[alike], kind="stable")]
    start = max((len(alike) - BLENDED) // 2, 0)
    return alike[start : start + BLENDED]


def _alike_in_units(people: Population, earners: Indices) -> Indices:
    """Those whose households split into units in the commonest way, so that a blend is equal within each unit too."""
    rows = _members(people, earners)
    codes = (people.units[name][rows] for name in people.units)
    first_alike = np.hstack([(unit[:, :, None] == unit[:, None, :]).argmax(axis=2) for unit in codes])
    pattern = np.unique(first_alike, axis=0, return_inverse=True)[1].ravel()
    return earners[pattern == np.bincount(pattern).argmax()]


def _members(people: Population, earners: Indices) -> Indices:
    """A row for each of these households of one size: the earner, and then the others by falling income."""
    households = people.household[earners]
    size = int(people.members[households[0]])
    rows = people.first_member[households][:, None] + np.arange(size)
    rank = np.where(rows == earners[:, None], -np.inf, -people.income[rows])
    return np.take_along_axis(rows, np.argsort(rank, axis=1, kind="stable"), axis=1)


def _blend(people: Population, earners: Indices) -> Population:
    rows = _members(people, earners)
    size = rows.shape[1]
    income = _middle(people.income[rows])
    left_out = _middle(people.total_income[rows] - people.income[rows].sum(axis=1, keepdims=True))[0]
    columns = {name: _blended_column(column, rows) for name, column in people.columns.items()}
    total = np.full(size, income.sum() + left_out)
    one = people.select(rows[0], np.zeros(size, np.intp))
    anonymous = replace(one, person_ids=np.arange(size), household_ids=np.arange(1), household_weight=np.ones(1))
    sizes = {name: _middle(people.size(name)[rows]) for name in people.units}
    sized = replace(anonymous, total_members=_middle(people.size("household")[rows]), unit_sizes=sizes)
    blend = replace(sized, columns=columns, income=income, total_income=total)
    # The medians of an income's parts do not add up to its own.
    return blend.earning(from_columns(people.income_formula, blend)) if people.income_formula else blend


def _blended_column(column: Column, rows: Indices) -> Column:
    if isinstance(column, TextColumn):
        codes = [np.bincount(member).argmax() for member in column.codes[rows].T]
        return TextColumn(np.array(codes), column.categories)
    return _middle(column[rows].astype(np.float64))


def _middle(values: Floats) -> Floats:
    """Each member's median. It is rounded, unless enough households share that very value."""
    medians = np.sort(values, axis=0)[(len(values) - 1) // 2]
    return np.where(is_enough((values == medians).sum(axis=0)), medians, [rough(median) for median in medians])
