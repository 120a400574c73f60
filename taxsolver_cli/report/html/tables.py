"""The analysts' tables, laid out for reading."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from taxsolver_cli.law.law import Law
from taxsolver_cli.law.statistics import BANDS
from taxsolver_cli.report.formulas import in_words
from taxsolver_cli.report.html.blocks import WITHHELD, Block, Cell, Row, Table, Text, folded
from taxsolver_cli.report.html.wording import NO_VALUE, spoken, with_unit
from taxsolver_cli.report.uncertainty import Interval, interval_text, level_text
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import amount, whole
from taxsolver_cli.results.entries import AMONG, Estimate
from taxsolver_cli.results.statistics.breakdown import ERROR, FATES, SHARES
from taxsolver_cli.results.statistics.cells import MIN_HOUSEHOLDS
from taxsolver_cli.results.statistics.definitions import BANDS_DEFINITION
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.results.statistics.figures import Figures, rows_of, rows_where
from taxsolver_cli.results.statistics.outcome import Outcome
from taxsolver_cli.spec.base import Mistake
from taxsolver_cli.spec.expressions.expression import parse

Format = Callable[[float], str]
Column = tuple[str, str, Format]
Record = Mapping[Any, Any]
# A table with more rows than this is folded away.
LONG = 12
_QUOTED_SCALE = re.compile(r"(?<=its equivalent adults) \(.*\)(?=, )", re.DOTALL)
BELOW = "share below "
MEASURES = {"gini": "Gini coefficient", "poverty_rate": "Poverty rate"}
BAND_NAMES = dict(
    zip(BANDS, ("Gain over 5%", "Gain 1 to 5%", "Within 1%", "Lose 1 to 5%", "Lose over 5%"), strict=True)
)
WITHHELD_NOTE = f" Figures on under {MIN_HOUSEHOLDS} households in the data are withheld, as are those that reveal one."
INTERVAL_NOTE = " \N{PLUS-MINUS SIGN} gives the 95% interval, and each estimate is rounded to match."
ROUNDED_NOTE = " A share beside a withheld one is rounded down (\N{GREATER-THAN OR EQUAL TO})."


def share(value: float, signed: bool = False, digits: int = 1) -> str:
    """With a fixed number of digits, so that a column lines up."""
    rounded = round(100 * value, digits) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{digits}f}%"


def household_share(value: float) -> str:
    """Only nobody is 0%, and only everybody is 100%."""
    return "<1%" if 0 < value < 0.005 else ">99%" if 0.995 <= value < 1 - 1e-9 else share(value, digits=0)


def _totals_in(values: np.ndarray, currency: str) -> tuple[str, Callable[[bool], Format]]:
    """One unit for a whole table's totals, and a format in it with or without a sign."""
    largest = np.nanmax(np.abs(values), initial=0)
    size, name, digits = (
        (1e6, "million", 1) if largest >= 1e9 else (1e3, "thousand", 0) if largest >= 1e7 else (1, "", 0)
    )

    def text(value: float, signed: bool) -> str:
        rounded = round(value / size, digits) + 0.0
        return f"{rounded:{'+' if signed and rounded else ''},.{digits}f}" if value else NO_VALUE

    return f"{name} {currency}".strip(), lambda signed: partial(text, signed=signed)


def cell_text(record: Record, column: str, shown: Format, missing: str) -> str:
    value, withheld = record[column], record.get("withheld", "")
    if np.isnan(value):
        return WITHHELD if withheld == "row" or (withheld and column in SHARES) else missing
    return f"\N{GREATER-THAN OR EQUAL TO}{shown(value)}" if withheld and column in SHARES and value else shown(value)


def _estimate_cell(record: Record, column: str, shown: Format, missing: str, households: int) -> str | Cell:
    """With the half-width of its interval, if it has one."""
    if not (found := Interval.of(record[column], record.get(column + ERROR), households)):
        return cell_text(record, column, shown, missing)
    reach = shown(found.reach).lstrip("+")
    value = shown(found.value)
    if value.endswith(".0") and reach.endswith(".0") and len(reach) > len("1.0"):
        # The estimate was rounded to tens or units, so a decimal would claim more than is known.
        value, reach = value.removesuffix(".0"), reach.removesuffix(".0")
    return Cell(value, f"\N{PLUS-MINUS SIGN}{reach}" if reach.strip("0.%") else "")


def _table(
    title: str,
    heading: str,
    labels: Sequence[str],
    figures: Figures,
    columns: Sequence[Column],
    note: str,
    missing: str = NO_VALUE,
    households: int = 0,
) -> Table:
    """The last row is the total. Intervals need the number of households in the data."""
    columns, records = [column for column in columns if column[0] in figures], rows_of(figures)
    rows = [
        Row(
            [label, *(_estimate_cell(record, key, shown, missing, households) for key, _, shown in columns)],
            "total" if record is records[-1] else "",
        )
        for label, record in zip([*labels, "All"], records, strict=True)
    ]
    note += INTERVAL_NOTE if any(isinstance(cell, Cell) for row in rows for cell in row.cells) else ""
    kinds = set(figures.get("withheld", ())) - {""}
    note += (WITHHELD_NOTE if kinds else "") + (ROUNDED_NOTE if "shares" in kinds else "")
    style = "wide" if len(columns) > 3 else ""
    return Table(title, [heading, *(f">{name}" for _, name, _ in columns)], rows, note, style)


def household_tables(distribution: Distribution) -> list[Block]:
    outcome, deciles, groups = distribution.outcome, distribution.tables["deciles"], distribution.tables["groups"]
    if not outcome.is_publishable:
        return [Text(f"The data has under {MIN_HOUSEHOLDS} households, so figures about them are withheld.", "alert")]
    currency = outcome.study.code.spec.currency
    unit, total = _totals_in(deciles["net_current"], currency)
    households: Column = ("households", "Households", lambda count: amount(round(count, 0 if count >= 10 else 2)))
    if outcome.after:
        fates = zip(FATES, ("Gain", "Lose", "No change"), strict=True)
        columns: list[Column] = [
            ("mean_change", with_unit("Mean change", currency), partial(whole, signed=True)),
            ("relative_change", "Change in net income", partial(share, signed=True)),
            *((fate, name, household_share) for fate, name in fates),
            households,
            ("net_current", with_unit("Net income today", unit), total(False)),
            ("change", with_unit("Total change", unit), total(True)),
        ]
    else:
        totals = {"income": "Income", "tax_current": "Tax less benefits", "net_current": "Net income"}
        columns = [("average_rate_current", "Average rate", share), households]
        columns += [(key, with_unit(name, unit), total(False)) for key, name in totals.items()]
    ranked = "Equivalised income" if outcome.study.code.spec.distribution else "Net income"
    start: Column = ("net_income_from", with_unit(f"{ranked} from about", currency), whole)
    defined, size = distribution.headline.definitions, outcome.study.population.households
    names = Vocabulary.of(outcome.study.law)
    note = _deciles_note(distribution, names)
    if len(distribution.spans) < 10:
        note += f" Deciles of under {MIN_HOUSEHOLDS} households in the data are joined."
    note += f" {defined['winners']}" if outcome.after else ""
    tables = [_table("By decile", "Decile", list(deciles["decile"][:-1]), deciles, [*columns, start], note, "", size)]
    if len(groups["group"]) > 1:
        labels = [*map(names.title, groups["group"][:-1])]
        tables.append(_table("By group", "Group", labels, groups, columns, defined["groups"], "", size))
    if not outcome.after:
        return [tables[0], _inequality(distribution), *map(folded, tables[1:])]
    # After a reform, the charts above these tables tell the same.
    return [_inequality(distribution), *map(folded, [*tables, *_band_tables(distribution, names)])]


def without_formula(definition: str) -> str:
    """A stored definition quotes the expression for equivalent adults as the spec has it."""
    return _QUOTED_SCALE.sub("", definition)


def _deciles_note(distribution: Distribution, names: Vocabulary) -> str:
    text, spec = distribution.headline.definitions["deciles"], distribution.outcome.study.code.spec.distribution
    if (short := without_formula(text)) == text or not (spec and spec.equivalence):
        return text
    return f"{short} Equivalent adults are {in_words(spec.equivalence, names.name)}."


def _band_tables(distribution: Distribution, names: Vocabulary) -> Iterator[Table]:
    columns: list[Column] = [(band, name, household_share) for band, name in BAND_NAMES.items()]
    for heading in ("decile", "group"):
        if (figures := distribution.tables.get(f"change_bands_by_{heading}")) is not None and len(figures[heading]) > 1:
            title, labels = f"Size of gains and losses, by {heading}", [*map(names.title, figures[heading][:-1])]
            yield _table(title, heading.title(), labels, figures, columns, BANDS_DEFINITION, "")


def _state_names(figures: Figures, alone: str) -> dict[str, str]:
    return {"current": "Today", "reform": "Reform"} if "reform" in figures else {"current": alone}


def measure_cells(record: Record, outcome: Outcome) -> list[str]:
    """A row of the table of inequality, in each state."""
    households, is_gini = outcome.study.population.households, record["measure"] == "gini"
    errors = {state: record[state + ERROR if outcome.after else "standard_error"] for state in outcome.states}
    return [
        WITHHELD if np.isnan(record[state]) else level_text(record[state], error, households, is_gini)
        for state, error in errors.items()
    ]


def measure_label(name: str, names: Vocabulary) -> str:
    if name.startswith(AMONG):
        return f"Poverty rate: {spoken(name.removeprefix(AMONG))}"
    if name.startswith(BELOW):
        with suppress(Mistake):
            return f"Share below {in_words(parse(name.removeprefix(BELOW)), names.name)}"
    return MEASURES.get(name, spoken(name))


def _inequality(distribution: Distribution) -> Table:
    figures = distribution.tables["inequality"]
    headers, rows, intervals = list(_state_names(figures, "Value").values()), [], []
    for record in rows_of(figures):
        name = record["measure"]
        label = measure_label(name, Vocabulary.of(distribution.outcome.study.law))
        rows.append(Row([label, *measure_cells(record, distribution.outcome)]))
        figure = Estimate(**{key: record.get(key) for key in ("current", "reform", "standard_error")})
        intervals.append(interval_text(figure, distribution.outcome.study.population.households, name == "gini"))
    if any(intervals):
        headers.append("95% interval" + (" of the change" if distribution.outcome.after else ""))
        rows = [Row([*row.cells, text or NO_VALUE]) for row, text in zip(rows, intervals, strict=True)]
    note = " ".join(without_formula(distribution.headline.definitions[name]) for name in MEASURES)
    note += WITHHELD_NOTE if (figures["withheld"] != "").any() else ""
    return Table("Inequality and poverty", ["Measure", *(f">{name}" for name in headers)], rows, note, "narrow")


def revenue_table(figures: Figures, laws: Sequence[Law], currency: str) -> Table:
    states = _state_names(figures, "Revenue")
    amounts = np.array([figures[state] for state in states])
    unit, total = _totals_in(amounts, currency)
    columns: list[Column] = [(state, with_unit(name, unit), total(False)) for state, name in states.items()]
    if not np.isnan(figures["current"][:-1]).all():
        columns.append(("change", with_unit("Change", unit), total(True)))
    figures = rows_where(figures, np.append((amounts[:, :-1] != 0).any(axis=0), True))
    names = [*map(Vocabulary.of(*laws).rule, figures["rule"][:-1])]
    note = "Weighted totals. Taxes are positive and benefits negative."
    note += " The remainder is observed tax that no stated rule explains." if "remainder" in figures["rule"] else ""
    table = replace(_table("", "Rule", names, figures, columns, note, "unknown"), layout="statute runs")
    return folded(table, f"What each of the {len(names)} rules raises or costs") if len(names) > LONG else table


def complexity_table(figures: Figures) -> Table:
    columns: list[Column] = [(state, name, amount) for state, name in _state_names(figures, "Points").items()]
    note = "Each benefit, change of rate and other stated rule in force scores points, and more if it is for a group."
    note += " A law with unknown rates or amounts has no score." if np.isnan(figures["current"]).all() else ""
    table = _table(
        "Complexity by topic", "Topic", [*map(spoken, figures["topic"][:-1])], figures, columns, note, "unknown"
    )
    return folded(replace(table, layout="narrow"))
