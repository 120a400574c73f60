"""Sorts the parsed columns, groups the persons into households, and validates ids and weights.

The canonical order makes results independent of the order of the file's rows. Certificates depend on it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats, Indices, Mask, factorize
from taxsolver_cli.data.packing import Columns, Stored, unpacked
from taxsolver_cli.data.parsing.ids import Ids
from taxsolver_cli.data.population import Population
from taxsolver_cli.data.replicates import Replicates, unit_fault
from taxsolver_cli.data.request import Request
from taxsolver_cli.data.table import SHOWN, Findings, a_few, counted
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.spec.expressions.expression import Expression

# Gives the sort keys of some rows. A later key is only computed for the rows that the earlier ones leave tied.
Key = Callable[[Indices], NDArray[Any]]
# Gives each person's value of an expression.
Evaluate = Callable[[Expression, Population], Floats]
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def assemble(
    request: Request,
    values: dict[str, Stored],
    ids: dict[str, Ids],
    excluded: Mask,
    findings: Findings,
    evaluate: Evaluate | None,
) -> Population:
    """Build the Population. `values` and `ids` are sorted in place, so that the data is never held twice."""
    order = _canonical_order(request, values, ids, excluded)
    if order is None:
        order = np.arange(len(excluded))
    else:
        _reorder(values, ids, order)
    people, roles = _population(request, values, ids, order), request.roles
    if header := roles.get("person_id"):
        check_unique_persons(header, ids[header], people, findings)
    if header := roles.get("household_id"):
        check_household_sizes(header, people, findings)
    for unit, header in request.units.items():
        check_units(unit, header, ids[header], people, findings, "household_id" in roles)
    computed = {}
    # A formula would stumble over the gaps that have been refused already.
    for role, formula in request.formulas.items() if not findings.problems else ():
        assert evaluate is not None
        computed[role] = evaluate(formula, people)
    if "income" in computed:
        people = replace(people.earning(computed["income"]), income_formula=request.formulas["income"])
    if "weight" in computed:
        people = _weighted(f"`{request.formulas['weight']}`", computed["weight"], people, findings)
    elif header := roles.get("weight"):
        people = _weighted(f"column '{header}'", np.asarray(values[header], dtype=np.float64), people, findings)
    people = replace(people, households_drawn=int(np.count_nonzero(people.household_weight)))
    return _with_replicates(request, values, people, findings) if request.replicates else people


def _with_replicates(request: Request, values: dict[str, Stored], people: Population, findings: Findings) -> Population:
    spec, full = request.replicate_spec, people.household_weight
    assert spec
    if findings.problems:
        return people
    growth = request.wanted[request.roles["weight"]].growth if "weight" in request.roles else 0.0
    table, unit = np.empty((len(full), len(request.replicates))), full if spec.times_weight else 1 + growth
    for number, header in enumerate(request.replicates):
        weights = np.asarray(values.pop(header), dtype=np.float64)
        if not findings.problems:
            check_shared(f"column '{header}'", weights, people, findings)
        table[:, number] = weights[people.first_member] * spec.unit * unit - full
    replicates = Replicates(table, np.arange(len(full)))
    if fault := unit_fault(replicates, full):
        remedy = "Set `times_weight: true` if they multiply the full weight, or `unit` if they have implied decimals."
        findings.refuse(fault, remedy)
    return replace(people, replicates=replicates)


def _weighted(origin: str, weights: Floats, people: Population, findings: Findings) -> Population:
    check_weights(origin, weights, people, findings)
    return replace(people, household_weight=weights[people.first_member])


def _reorder(values: dict[str, Stored], ids: dict[str, Ids], order: Indices) -> None:
    for header, column in values.items():
        values[header] = column[order].without_unused() if isinstance(column, TextColumn) else column[order]
    for header in ids:
        ids[header] = ids[header].take(order)


def _canonical_order(
    request: Request, values: dict[str, Stored], ids: dict[str, Ids], excluded: Mask
) -> Indices | None:
    """The rows to keep, in order; None if that is all of them as they stand."""
    roles = request.roles
    by_id = [ids[roles[role]].keys for role in ("household_id", "person_id") if role in roles]
    if "person_id" not in roles:
        by_id += [ids[header].keys for header in request.units.values()]
    if 0 < len(by_id) <= 2 and not excluded.any() and is_in_order(by_id[0], by_id[-1]):
        return None
    keys: list[Key] = [key.take for key in by_id]
    if "person_id" not in roles:
        # By the spec's names, since another file may spell the headers otherwise.
        content = {request.wanted[header].name: column for header, column in values.items()}
        keys += [np.asarray(unpacked(values[roles["income"]])).take] if "income" in roles else []
        keys.append(content_key(content))
    return sort_rows(np.flatnonzero(~excluded), keys)


def _population(request: Request, values: dict[str, Stored], ids: dict[str, Ids], order: Indices) -> Population:
    roles = request.roles
    person_ids = ids[roles["person_id"]].values if "person_id" in roles else order.astype(np.int64) + 1
    income = np.asarray(values[roles["income"]], dtype=np.float64) if "income" in roles else np.zeros(len(order))
    if header := roles.get("household_id"):
        keys = ids[header].keys
        is_first = np.append(True, keys[1:] != keys[:-1])
        household, household_ids = np.cumsum(is_first) - 1, ids[header].values[is_first]
        total_income = np.bincount(household, income).astype(np.float64, copy=False)[household]
        total_members = _narrowed(np.bincount(household))[household]
    else:
        household, household_ids = np.arange(len(order)), person_ids
        total_income, total_members = income, np.ones(len(order), np.int8)
    return Population(
        columns=Columns({name: values[header] for name, header in request.columns.items()}),
        person_ids=person_ids,
        household_ids=household_ids,
        household=household,
        household_weight=np.ones(len(household_ids)),
        income=income,
        total_income=total_income,
        total_members=total_members,
        file_order=order.astype(np.int32 if order.max() < 2**31 else np.intp),
        units={unit: factorize(ids[header].keys)[0] for unit, header in request.units.items()},
    )


def _narrowed(counts: Indices) -> Indices:
    return counts.astype(np.min_scalar_type(-counts.max() - 1))


def is_in_order(major: Indices, minor: Indices) -> bool:
    """Whether the pairs are strictly increasing in lexicographic order."""
    return bool(((major[1:] > major[:-1]) | ((major[1:] == major[:-1]) & (minor[1:] > minor[:-1]))).all())


def sort_rows(rows: Indices, keys: Sequence[Key]) -> Indices:
    """Sort the rows lexicographically by these keys. The row number breaks any remaining tie."""
    order, tied, group = rows.copy(), np.arange(len(rows)), None
    for key in [*keys, lambda numbers: numbers]:
        values = key(order[tied])
        if group is not None:
            values = group * len(values) + _ranks(values)
        step = np.argsort(values)
        order[tied] = order[tied[step]]
        starts = _starts(values[step])
        still_tied = ~(starts & np.append(starts[1:], True))
        if not still_tied.any():
            break
        tied, group = tied[still_tied], np.cumsum(starts)[still_tied]
    return order


def _starts(ordered: NDArray[Any]) -> Mask:
    return np.append(True, ordered[1:] != ordered[:-1])


def _ranks(values: NDArray[Any]) -> Indices:
    step, ranks = np.argsort(values), np.empty(len(values), dtype=np.intp)
    ranks[step] = np.cumsum(_starts(values[step])) - 1
    return ranks


def content_key(columns: Mapping[str, Stored]) -> Key:
    """A hash of each row's values: one sort orders the rows, however many columns there are."""

    def key(rows: Indices) -> NDArray[np.uint64]:
        hashes = np.zeros(len(rows), dtype=np.uint64)
        for name in sorted(columns):
            column = unpacked(columns[name])
            values = (column.codes if isinstance(column, TextColumn) else column)[rows]
            hashes ^= values.astype(np.float64, copy=False).view(np.uint64)
            for _ in range(2):
                hashes ^= hashes >> np.uint64(32)
                hashes *= _MIXER
        return hashes

    return key


def check_weights(origin: str, weights: Floats, people: Population, findings: Findings) -> None:
    """`weights` is per person. Those that are missing have been refused already."""
    if (rows := np.sort(people.file_order[weights < 0])).size:
        findings.refuse(
            f"{origin} has {counted(len(rows), 'negative weight')}, in {findings.table.locate(rows)}",
            "A weight is the number of households that a row stands for: make it 0 or more.",
            rows,
        )
    if not weights.any():
        findings.refuse(f"every weight in {origin} is zero", "Name another column, or leave `weight` out of `data:`.")
    check_shared(origin, weights, people, findings)


def check_shared(origin: str, weights: Floats, people: Population, findings: Findings) -> None:
    if ((weights[1:] != weights[:-1]) & (people.household[1:] == people.household[:-1])).any():
        first = people.first_member
        if (unequal := np.flatnonzero(np.fmin.reduceat(weights, first) < np.fmax.reduceat(weights, first))).size:
            findings.refuse(
                f"the weights in {origin} differ within {_households(people, unequal)}",
                "Give all members their household's weight.",
            )


def check_household_sizes(header: str, people: Population, findings: Findings) -> None:
    if (large := np.flatnonzero(people.members > limits.HOUSEHOLD_SIZE)).size:
        findings.refuse(
            f"column '{header}' puts more than {limits.HOUSEHOLD_SIZE} persons in {_households(people, large)}",
            "Check that `household_id` names the right column, and give people in institutions ids of their own.",
        )


def check_units(unit: str, header: str, ids: Ids, people: Population, findings: Findings, has_households: bool) -> None:
    """Refuse units that span households.

    Ids that start again in each household recur in nearly all of them. Where most households share no id with any
    other, the ids run through the whole file, and one that recurs is a single unit.
    """
    first = people.groupings[unit].first
    codes = people.units[unit][first]
    recurs = np.bincount(codes)[codes] > 1
    sharing = np.unique(people.household[first[recurs]])
    if not sharing.size or (has_households and 2 * sharing.size >= people.households):
        return
    spanning = np.unique(codes[recurs])
    shown = []
    for members in (first[codes == code] for code in spanning[:SHOWN]):
        homes = a_few(people.household_ids[people.household[members[:SHOWN]]], len(members))
        shown.append(
            f"{ids.values[members[0]]} (households {homes})" if has_households else f"{ids.values[members[0]]}"
        )
    findings.refuse(
        f"column '{header}' has {counted(len(spanning), 'id')} of a {unit} that spans households: "
        + a_few(shown, len(spanning)),
        "A unit lies inside one household. Join these households, or give their units different ids."
        if has_households
        else f"Without `household_id` every row is a household. Name that column, or set `household_id: {header}`.",
        np.sort(people.file_order[people.units[unit] == spanning[0]]),
    )


def check_unique_persons(header: str, persons: Ids, people: Population, findings: Findings) -> None:
    """`persons` is in the population's order."""
    keys = persons.keys
    if (keys[1:] > keys[:-1]).all() or not (repeats := np.diff(ordered := np.sort(keys)) == 0).any():
        return
    repeated = np.unique(ordered[1:][repeats])
    examples = [np.flatnonzero(keys == key) for key in repeated[:SHOWN]]
    shown = (f"{persons.values[at[0]]} ({findings.table.locate(np.sort(people.file_order[at]))})" for at in examples)
    remedy = "Give each person one row and an id of their own."
    if people.persons > people.households and not ((np.diff(keys) == 0) & (np.diff(people.household) == 0)).any():
        remedy = "The ids repeat only across households. If they number the members, leave `person_id` out of `data:`."
    findings.refuse(
        f"column '{header}' has {counted(len(repeated), 'duplicate person id')}: {a_few(shown, len(repeated))}",
        remedy,
        np.sort(people.file_order[examples[0]])[1:],
    )


def _households(people: Population, which: Indices) -> str:
    ids = a_few(people.household_ids[which[:SHOWN]], len(which))
    return f"{counted(len(which), 'household')}: {ids}"
