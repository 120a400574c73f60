"""Runs side by side: their laws and guarantees in words, and the sections that the page and the terminal show."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import pandas as pd

from taxsolver_cli.law.law import Law
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.law.rules.base import Wording
from taxsolver_cli.law.schedule import substance
from taxsolver_cli.report.html import summaries
from taxsolver_cli.report.html.blocks import WITHHELD, Page, Row, Section, Table, Text, folded, render
from taxsolver_cli.report.html.guarantees import achieved_text, asked_text
from taxsolver_cli.report.html.score import verdict_cell
from taxsolver_cli.report.html.statute import IN_FULL, NOTE, in_force, scope_text, value_text
from taxsolver_cli.report.html.tables import (
    ROUNDED_NOTE,
    cell_text,
    household_share,
    measure_label,
    share,
    without_formula,
)
from taxsolver_cli.report.html.wording import NO_VALUE, spoken, with_unit
from taxsolver_cli.report.parameters import parameter_rows
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import amount, compact, listed, quoted, whole
from taxsolver_cli.results.comparison import ComparisonResult
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.breakdown import TOTAL
from taxsolver_cli.results.statistics.comparison import TODAY
from taxsolver_cli.spec.models.rules import AnyRule, BracketsRule

Format = Callable[[float], str]
PARAMETERS, DEFINITION = "(parameters)", "definition"
EFFECTS: dict[str, tuple[str, Format]] = {
    "mean_change": ("Mean change", partial(whole, signed=True)),
    "relative_change": ("Change in net income", partial(share, signed=True)),
    "winners": ("Gain", household_share),
    "losers": ("Lose", household_share),
    "unchanged": ("No change", household_share),
}
TOTALS: dict[str, Format] = {
    "revenue": compact,
    "revenue_change": lambda change: compact(change if abs(change) >= 0.5 else 0.0, signed=True),
    "gini": "{:.4f}".format,
}


def law_frame(laws: Mapping[str, Law], currency: str) -> pd.DataFrame:
    """A row for each rate or amount of any of the laws. Where a law has no such part, its cell is empty."""
    labels = Vocabulary.of(*laws.values())
    words = labels.wording(currency)
    stated = [in_force(law) for law in laws.values()]
    names = dict.fromkeys(name for rules in stated for name in rules)
    rows = [[PARAMETERS, *row] for row in parameter_rows([*laws.values()])]
    for name in names:
        parts = [*_parts([rules.get(name) for rules in stated], labels, words)]
        meanings = [
            _meaning(law, name, rules[name]) if name in rules else ""
            for law, rules in zip(laws.values(), stated, strict=True)
        ]
        shown = [tuple(part[column] for part in parts) for column in range(1, len(laws) + 1)]
        if len(set(zip(shown, meanings, strict=True))) > len(set(shown)):
            # The laws differ in what no row shows, such as a formula or a parameter that it reads.
            distinct = [*dict.fromkeys(filter(None, meanings))]
            parts.append([DEFINITION, *(text and f"version {distinct.index(text) + 1}" for text in meanings)])
        rows += [[name, *part] for part in parts]
    return pd.DataFrame(rows, columns=["rule", "part", *laws])


def _meaning(law: Law, name: str, rule: AnyRule) -> str:
    """Equal for two versions of a rule only if they and all the definitions that they read are the same."""
    read = sorted(law.names_behind(law.names_read_by(name)))
    definitions = [str(law.variables.get(key) or law.groups.get(key) or "") for key in read]
    values = [float(law.parameters[key].value or 0.0) for key in read if key in law.parameters]
    return repr([substance(rule), rule.scale, definitions, values])


def _parts(versions: list[AnyRule | None], names: Vocabulary, words: Wording) -> Iterator[list[str]]:
    """Each part of a rule, and its value in each version. Schedules are cut at the thresholds of all the versions."""
    scopes = [scope_text(rule, names, words) if rule else "" for rule in versions]
    if len({scope for scope, rule in zip(scopes, versions, strict=True) if rule}) > 1:
        yield ["scope", *scopes]
    lines = [[*kind_of(rule).lines(None, words)] if rule else [] for rule in versions]
    steps = [rule if isinstance(rule, BracketsRule) and not rule.is_interpolated else None for rule in versions]
    edges = {line.threshold or 0.0 for rule, own in zip(steps, lines, strict=True) if rule for line in own}
    for edge in sorted(edges):
        yield [f"from {amount(edge)}", *(value_text(rule, edge, words) if rule else "" for rule in steps)]
    lines = [[] if rule else own for rule, own in zip(steps, lines, strict=True)]
    for line in dict.fromkeys(line for own in lines for line in own):
        values = (
            value_text(rule, line.threshold, words) if line in own else ""
            for rule, own in zip(versions, lines, strict=True)
        )
        yield [f"{line.text} ({line.detail})" if line.detail else line.text, *values]


def guarantee_labels(runs: Mapping[str, Result]) -> dict[str, str]:
    """Only a label on which the runs agree, since one row may stand for all of them."""
    found: dict[str, set[str]] = {}
    for a in filter(None, (result.assessment for result in runs.values())):
        for name, guarantee in a.study.spec.guarantees.items():
            found.setdefault(name, set()).add(spoken(name, guarantee.label))
    return {name: labels.pop() for name, labels in found.items() if len(labels) == 1}


def guarantee_frame(runs: Mapping[str, Result]) -> pd.DataFrame:
    """A row for each bound that any run asked for."""
    found: dict[tuple[str, str], dict[str, str]] = {}
    for run, result in runs.items():
        if (a := result.assessment) is None:
            continue
        checks = ((each, check) for each in (a, *a.scenarios.values()) for check in each.checks)
        for each, check in (pair for pair in checks if pair[1].constraint_id.kind == "guarantee"):
            (_, name, key), study = check.constraint_id, each.study
            broken = result.record.by_scenario[study.scenario].broken.get(study.declared(name), {})
            verdict, achieved = verdict_cell(each, check, broken.get(key)), achieved_text(each, check)
            met = achieved if achieved.startswith("met") else f"met: {achieved}"
            label = study.declared(name) + (f" in {study.scenario}" if study.scenario else "")
            found.setdefault((label, asked_text(study, name, key)), {})[run] = (
                met if check.holds else f"broken {verdict.detail}".strip()
            )
    rows = [[*asked, *(cells.get(run, "not asked") for run in runs)] for asked, cells in found.items()]
    return pd.DataFrame(rows, columns=["guarantee", "asked", *runs])


def comparison_sections(result: ComparisonResult) -> list[Section]:
    tables, record = result.tables, result.record
    first, *others = record.runs
    defined = record.runs[first].distribution.definitions
    laws = tables["laws"]
    differs = laws["rule"].isin(laws["rule"][laws.iloc[:, 2:].nunique(axis=1) > 1])
    # Beside the row that says who amends a formula, one that says "in full" throughout adds nothing.
    is_empty = (laws.iloc[:, 2:] == IN_FULL).all(axis=1) & (laws["part"] == "by formula")
    names = Vocabulary.of(*result.laws)
    rules = {name: "Parameters" if name == PARAMETERS else names.rule(name) for name in laws["rule"]}
    alike = [rules[name] for name in laws["rule"][~differs].unique()]
    by_decile = [_by_run(tables["deciles"], column, record.currency) for column in EFFECTS if column != "unchanged"]
    gains = [
        _effects(
            frame[frame["run"] == name],
            f"{name} against {first}, by {heading}",
            record.currency,
            without_formula(defined[f"{heading}s"]) + ROUNDED_NOTE,
            names,
        )
        for name in others
        for heading in ("decile", "group")
        if heading == "decile" or len(tables["gains_by_group"]) > len(others)
        for frame in [tables[f"gains_by_{heading}"]]
    ]
    return [
        Section("Revenue and inequality", [_totals(result, names)]),
        Section("Each run against today", [by_decile[0], *map(folded, by_decile[1:])]),
        Section("Who gains", [*gains[:1], *map(folded, gains[1:])]),
        Section(
            "The laws",
            [
                *_worded(laws[differs & ~is_empty], rules, NOTE, ">"),
                *([Text(f"The same throughout: {listed(alike)}.")] if alike else []),
            ],
        ),
        Section(
            "The guarantees",
            [*_worded(tables["guarantees"], result.guarantee_labels, "Each run is held to its own guarantees.", "")],
        ),
    ]


def _totals(result: ComparisonResult, names: Vocabulary) -> Table:
    runs, currency = result.record.runs, result.record.currency
    rows = [Row(["Status", "", *(run.status.label for run in runs.values())])]
    for record in result.tables["totals"].to_dict("records"):
        measure = record["measure"]
        label = with_unit(spoken(measure), currency) if "revenue" in measure else measure_label(measure, names)
        cells = [WITHHELD if pd.isna(record[n]) else TOTALS.get(measure, share)(record[n]) for n in (TODAY, *runs)]
        rows.append(Row([label, *(["", *cells[1:]] if measure == "revenue_change" else cells)]))
    rows.append(Row(["Complexity", "", *(amount(run.complexity) for run in runs.values())]))
    return Table("", ["Measure", *(f">{name}" for name in (TODAY, *runs))], rows, layout=_layout(1 + len(runs)))


def _worded(frame: pd.DataFrame, labels: Mapping[str, str], note: str, alignment: str) -> Iterator[Table]:
    """A name is given once, above its further rows."""
    rows, last = [], None
    for name, part, *cells in frame.itertuples(index=False):
        cells = _against_today(cells) if part == DEFINITION else cells
        texts = [spoken(name, labels.get(name)) if name != last else "", part, *(cell or NO_VALUE for cell in cells)]
        rows.append(Row(texts, "continued" if name == last else ""))
        last = name
    if rows:
        headers = [*map(spoken, frame.columns[:2]), *(alignment + name for name in frame.columns[2:])]
        yield Table("", headers, rows, note, _layout(len(headers) - 2) if alignment else "cards")


def _layout(laws: int) -> str:
    """A phone has room for a few laws side by side, under the name of each row."""
    return "statute runs" if laws <= 4 else "wide"


def _against_today(versions: list[str]) -> list[str]:
    """The first is today's version of a rule. The others keep their numbers only if there are several."""
    today, others = versions[0], set(versions) - {versions[0], ""}
    amended = {version: "amended" if len(others) == 1 else version for version in others}
    return [amended.get(version, version and "today's") for version in versions] if today else versions


def _effect(column: str, currency: str) -> str:
    return with_unit(EFFECTS[column][0], currency if column == "mean_change" else "")


def _cells(frame: pd.DataFrame, column: str) -> list[str]:
    return [cell_text(record, column, EFFECTS[column][1], NO_VALUE) for record in frame.to_dict("records")]


def _rows(frame: pd.DataFrame, columns: list[list[str]], title: Callable[[str], str] = spoken) -> list[Row]:
    labels = frame.iloc[:, 2]
    return [
        Row([title(name), *cells], "total" if name == TOTAL else "")
        for name, *cells in zip(labels, *columns, strict=True)
    ]


def _by_run(frame: pd.DataFrame, column: str, currency: str) -> Table:
    runs = {str(name): rows for name, rows in frame.groupby("run", sort=False)}
    rows = _rows(next(iter(runs.values())), [_cells(rows, column) for rows in runs.values()])
    title = f"Households that {EFFECTS[column][0].lower()}" if column.endswith("ers") else _effect(column, currency)
    return Table(title, ["Decile", *(f">{name}" for name in runs)], rows, layout="narrow" if len(runs) < 4 else "wide")


def _effects(frame: pd.DataFrame, title: str, currency: str, note: str, names: Vocabulary) -> Table:
    headers = [spoken(frame.columns[2]), *(f">{_effect(column, currency)}" for column in EFFECTS)]
    return Table(title, headers, _rows(frame, [_cells(frame, column) for column in EFFECTS], names.title), note, "wide")


def gain_sentences(result: ComparisonResult) -> Iterator[str]:
    frame = result.tables["gains_by_decile"]
    for record in frame[frame["decile"] == TOTAL].to_dict("records"):
        if pd.isna(change := record["change"]):
            yield summaries.TOO_FEW
            return
        gain, lose = (
            cell_text(record, fate, household_share, NO_VALUE).replace(WITHHELD, "a small share")
            for fate in ("winners", "losers")
        )
        size = f"{compact(abs(change))} {result.record.currency}".strip()
        revenue = "the same revenue" if abs(change) < 0.5 else f"{size} {'less' if change > 0 else 'more'}"
        opening = f"Against {record['against']}, {record['run']} raises {revenue}"
        yield f"{opening}; {gain} of households gain and {lose} lose."


def comparison_page(result: ComparisonResult) -> bytes:
    record = result.record
    limits = [f"Today is the current law of {next(iter(record.runs))}.", summaries.LIMITS[0]]
    sections = [*comparison_sections(result), summaries.small_print(record.data, record.warnings, limits)]
    called = [f"{name} is {quoted(run.name)}" for name, run in record.runs.items() if run.name != name]
    verdict = [*([f"On this page, {listed(called)}."] if called else []), *gain_sentences(result)]
    return render(Page("Comparison", listed([*record.runs]), record.status, record.status.label, verdict, [], sections))
