"""Drafts a commented tax code for a data file, and proves that it loads before writing it."""

import keyword
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.source import fold, refusal
from taxsolver_cli.errors import InputError, did_you_mean
from taxsolver_cli.exchange.files import ANOTHER_FOLDER, Written, shell_word, write_new
from taxsolver_cli.exchange.guessing import Guess, guess_roles
from taxsolver_cli.exchange.names import free_name
from taxsolver_cli.exchange.survey import FEW, Column, Survey, surveys
from taxsolver_cli.law.prepare import study_code
from taxsolver_cli.report.words import printable
from taxsolver_cli.spec.expressions.expression import BUILT_INS
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.scalars import shorten
from taxsolver_cli.spec.yaml.dump import flow_text
from taxsolver_cli.spec.yaml.load import document_from_text

MEANINGS = {
    "person_id": "An id for each row. Without it, rows are numbered.",
    "household_id": "Without it, every row is a household.",
    "units": "Groupings inside a household, to which rules can apply.",
    "weight": "How many households a row stands for. Without it, one.",
    "income": "Each person's income before tax.",
    "tax": "Today's tax. Name this or net_income, or neither if the rules state the whole law.",
    "net_income": "Today's income after tax.",
    "marginal_rate": "Today's marginal rate, as a fraction.",
}
# The guesses to give up if the data refuses them, the most dispensable first.
DISPENSABLE = ("units", "person_id", "household_id", "weight")
# Households are only dropped unasked for this many rows, and where others go with them, for this share of all.
FEW_GAPS, FEW_GAPS_SHARE = 3, 0.01
MOST_GROUPS = 24
COMMENT_WIDTH = 400


@dataclass
class Draft:
    survey: Survey
    path: str
    roles: dict[str, Guess]
    options: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """Reading options, each with its reason."""
    rejected: dict[str, str] = field(default_factory=dict)
    """For a guess that the data refused, why."""
    incomes: Floats = field(default_factory=lambda: np.empty(0))
    """As the draft reads them, once it has loaded."""

    @property
    def in_use(self) -> dict[str, Guess]:
        return {role: guess for role, guess in self.roles.items() if role not in self.rejected}

    def written(self, role: str) -> str:
        text = self.roles[role].text
        return flow_text(
            dict.fromkeys(self.survey.layout.units, text) if role == "units" and self.survey.layout else text
        )

    def may_drop(self, column: Column) -> bool:
        """Whether so few of its cells are empty that their households can be left out unasked."""
        most = FEW_GAPS_SHARE * self.survey.rows if "household_id" in self.roles else FEW_GAPS
        return column.gaps <= min(most, FEW_GAPS)

    @property
    def observes_tax(self) -> bool:
        return "tax" in self.roles or "net_income" in self.roles

    @property
    def text(self) -> str:
        sections = (_opening(self), _data(self), _distribution(self), _groups(self), _rules(self), _inventory(self))
        return "\n\n".join("\n".join(lines) for lines in map(list, sections) if lines) + "\n"


def init_from_data(folder: Path, data: Path, income: str | None = None) -> Written:
    """Writes `code.yaml`. The data stays where it is."""
    survey, roles = _best_survey(data, income)
    spec = folder / "code.yaml"
    draft = Draft(survey, _path_from(folder, data), roles)
    _keep_one_wave(draft)
    for role in (role for role in DISPENSABLE if role in roles and not roles[role].fills_gaps):
        if not draft.may_drop(column := roles[role].column):
            draft.rejected[role] = f"column '{column.header}' has {column.gaps:,} missing"
    draft = _that_loads(draft, spec, data)
    files = write_new({spec: draft.text.encode()}, ANOTHER_FOLDER)
    guessed = [f"{role}: {g.text!r}" for role, g in draft.in_use.items() if g.reason or g.formula]
    guessed += [f"{key}: {flow_text(value)}" for key, (value, _) in _options(draft).items()]
    warnings = [f"The columns are those of {survey.layout.name} data."] if survey.layout else []
    warnings += [f"Guessed {', '.join(guessed)}."] if guessed else []
    warnings += [f"Left out {role}, because {cause}." for role, cause in draft.rejected.items()]
    warnings.append(f"The rule in {spec} is a placeholder. Check each line there that says GUESS.")
    commands = ("check", "recover" if draft.observes_tax else "simulate")
    return Written(files, tuple(f"taxsolve {command} {shell_word(spec)}" for command in commands), tuple(warnings))


def _best_survey(data: Path, income: str | None) -> tuple[Survey, dict[str, Guess]]:
    candidates = [(survey, guess_roles(survey, _chosen(survey, income))) for survey in surveys(data, income)]
    survey, roles = max(candidates, key=lambda pair: ("income" in pair[1], len(pair[1]), len(pair[0].columns)))
    if income and ("income" not in roles or roles["income"].reason):
        remedy = did_you_mean(income, filter(None, survey.source.headers))
        raise refusal(survey.source.name, f"there is no column '{income}'", remedy)
    if "income" not in roles and survey.layout:
        cause = f"the columns are those of {survey.layout.name} data, but none of its gross incomes is among them"
        remedy = f"Add a column such as {survey.layout.incomes[0].split()[0]}, or choose one with --income."
        raise refusal(survey.source.name, cause, remedy)
    if "income" not in roles:
        faults = [f"'{column.header}': {column.fault}" for column in survey.columns if column.fault][:1]
        cause = "; ".join(["no column holds numbers that could be incomes", *faults])
        raise refusal(survey.source.name, cause, "Give a header row, then one row for each person with their income.")
    return survey, roles


def _keep_one_wave(draft: Draft) -> None:
    """Several years or countries in one file would be added up, and their households of one id joined."""
    survey, tests = draft.survey, []
    for column in survey.named(survey.layout.waves if survey.layout else ""):
        if column.numbers is not None and len(np.unique(column.numbers)) > 1:
            tests.append(f"{fold(column.header)} == {column.numbers.max():.15g}")
        elif column.words and len(column.words) > 1:
            tests.append(f"{fold(column.header)} == {column.words[0]!r}")
    if tests:
        cause = "ids start again in each year or country. Save one of them as a file of its own to use the ids"
        draft.options["where"] = " and ".join(tests), "the file holds several years or countries"
        draft.rejected |= {role: cause for role in ("units", "person_id", "household_id") if role in draft.roles}


def _chosen(survey: Survey, income: str | None) -> Column | None:
    header = income and survey.source.find(income)
    return next((column for column in survey.columns if column.header == header), None)


def _path_from(folder: Path, data: Path) -> str:
    """Relative, unless the two have nothing in common but the root."""
    folder, data = folder.resolve(), data.parent.resolve() / data.name
    if folder.parts[:2] != data.parts[:2]:
        return data.as_posix()
    return Path(os.path.relpath(data, folder)).as_posix()


def _that_loads(draft: Draft, spec: Path, data: Path) -> Draft:
    """The draft with as many of its guesses as the data allows."""
    guessed = [role for role in DISPENSABLE if role in draft.in_use]
    before = dict(draft.rejected)
    error = _fault(draft, spec, data)
    if error and error.problems[0].setting == "totals":
        draft.options["totals"] = "drop", f"{error.problems[0].cause}. Write `keep` if they are persons"
        error = _fault(draft, spec, data)
    if error is None:
        return draft
    for roles in (roles for count in range(len(guessed)) for roles in combinations(guessed, count + 1)):
        draft.rejected = before | {role: _cause_for(draft.roles[role].column, error) for role in roles}
        if _fault(draft, spec, data) is None:
            return draft
    raise error


def _cause_for(column: Column, error: InputError) -> str:
    """The cause of a problem without the examples after its colon, since ids do not belong in a spec."""
    causes = [problem.cause.rsplit(": ", 1)[0] for problem in error.problems]
    return next((cause for cause in causes if f"'{column.header}'" in cause), causes[0])


def _fault(draft: Draft, spec: Path, data: Path) -> InputError | None:
    try:
        draft.incomes = study_code(document_from_text(CodeSpec, draft.text, spec), data).population.income
    except InputError as error:
        return error
    return None


def _comment(text: str, indent: int = 0) -> str:
    # Whatever YAML takes for the end of a line would turn the rest of the comment into settings.
    shown = "".join(character if character.isprintable() else repr(character)[1:-1] for character in printable(text))
    return f"{' ' * indent}# {shorten(shown, COMMENT_WIDTH)}"


def _opening(draft: Draft) -> Iterator[str]:
    yield _comment("A first draft, made from the columns of the data. Check each line that says GUESS.")
    yield "version: 1"
    yield f"name: {flow_text(f'Tax code for {Path(draft.path).name}')}"


def _data(draft: Draft) -> Iterator[str]:
    yield "data:"
    yield f"  path: {flow_text(draft.path)}"
    for role, meaning in MEANINGS.items():
        if role == "units" and role not in draft.roles:
            continue
        yield _comment(meaning, 2)
        if (guess := draft.roles.get(role)) is None:
            yield _comment(f"{role}: COLUMN", 2)
        elif role in draft.rejected:
            yield _comment(f"{role}: {draft.written(role)}  # GUESS, left out: {draft.rejected[role]}", 2)
        else:
            mark = _comment(f"GUESS, {guess.reason}", 2) if guess.reason else ""
            yield f"  {role}: {draft.written(role)}{mark}"
    for key, (value, reason) in _options(draft).items():
        yield f"  {key}: {flow_text(value)}{_comment(f'GUESS: {reason}', 2)}"


def _options(draft: Draft) -> dict[str, tuple[Any, str]]:
    used = {column: guess for guess in draft.in_use.values() for column in guess.columns}
    amounts = [
        c for role, guess in draft.in_use.items() if "_id" not in role and role != "units" for c in guess.columns
    ]
    codes = {column: (*column.strays, *_codes_in(column, draft.survey)) for column in amounts}
    missing = {
        column.header: "drop" if draft.may_drop(column) and not guess.fills_gaps else 0
        for column, guess in used.items()
        if column.gaps or codes.get(column)
    }
    effects = {"drop": "households with these gaps are left out", 0: "a gap counts as 0, as a child's income does"}
    options: dict[str, tuple[Any, str]] = {
        "sheet": (draft.survey.sheet, "the worksheet that looks most like the data"),
        "decimal": (next(filter(None, (c.decimal for c in amounts)), None), "25.000 or 25,000 is 25 thousand"),
        "missing_codes": ({c.header: found for c, found in codes.items() if found}, "these stand for no value"),
        "missing": (missing, "; ".join(text for action, text in effects.items() if action in missing.values())),
    }
    return {key: pair for key, pair in options.items() if pair[0]} | draft.options


def _codes_in(column: Column, survey: Survey) -> list[int]:
    known = survey.layout.missing_codes.get(fold(column.header), ()) if survey.layout else ()
    return [code for code in known if column.numbers is not None and code in column.numbers]


def _age(survey: Survey) -> str | None:
    columns = survey.named(survey.layout.age if survey.layout else "")
    return next((_name_in_expressions(c, survey) for c in columns if c.numbers is not None and not c.gaps), None)


def _distribution(draft: Draft) -> Iterator[str]:
    layout, age = draft.survey.layout, _age(draft.survey)
    if layout and layout.rows_are_persons and age and "household_id" in draft.in_use:
        yield _comment(f"GUESS: deciles and poverty as official tables have them, with the age in {age}.")
        yield from ("distribution:", "  equivalence: modified_oecd", f"  age: {age}")
        yield f"  poverty_among: {{children: {age} < 18}}"


def _name_in_expressions(column: Column, survey: Survey) -> str | None:
    name = column.header if column.header.isidentifier() and column.header.isascii() else fold(column.header)
    is_unique = [fold(header) for header in survey.source.headers].count(fold(name)) == 1
    is_free = not keyword.iskeyword(name) and name.casefold() not in (*BUILT_INS, "rule", "true", "false")
    return name if name.isidentifier() and is_unique and is_free else None


def _conditions(draft: Draft) -> Iterator[tuple[str, str]]:
    taken = [guess.column.header for guess in draft.roles.values()]
    if age := _age(draft.survey):
        yield "aged_65_or_over", f"{age} >= 65"
    for column in draft.survey.columns:
        if column.gaps or column.header in taken or not (name := _name_in_expressions(column, draft.survey)):
            continue
        if column.is_truth:
            yield f"if_{name}", name
        for word in column.words if column.words and 1 < len(column.words) <= FEW else ():
            if re.fullmatch(r"[\w .+/()-]{1,40}", word):
                yield f"{name}_{word}", f'{name} == "{word}"'


def _groups(draft: Draft) -> Iterator[str]:
    taken = [*map(fold, draft.survey.source.headers), *BUILT_INS]
    if conditions := list(_conditions(draft))[:MOST_GROUPS]:
        yield _comment("Groups that rules could apply to. Remove the # from those that you need.")
        yield "groups:"
    for name, condition in conditions:
        taken.append(free_name(name, taken))
        yield _comment(f"{taken[-1]}: {condition}", 2)


def _rules(draft: Draft) -> Iterator[str]:
    positive = draft.incomes[draft.incomes >= 1]
    quantiles = np.quantile(positive, [0.5, 0.9]) if positive.size else positive
    thresholds = [f"{edge:_}" for edge in sorted({0, *(int(float(f"{edge:.2g}")) for edge in quantiles)})]
    yield "rules:"
    yield _comment("GUESS: a placeholder, not the law. Its thresholds are round figures from the incomes.", 2)
    yield from ("  income_tax:", "    kind: brackets", "    input: income")
    if draft.observes_tax:
        yield _comment("Put in the law's thresholds, and `taxsolve recover` finds the rates.", 4)
        yield f"    thresholds: [{', '.join(thresholds)}]"
    else:
        yield "    brackets:"
        yield from (f"      - {{threshold: {edge}, rate: {10 * rank}%}}" for rank, edge in enumerate(thresholds, 1))


def _inventory(draft: Draft) -> Iterator[str]:
    yield _comment("The columns of the data:")
    for column in draft.survey.columns:
        name = _name_in_expressions(column, draft.survey)
        usage = f" (in expressions: {name})" if name else " (rename it to use it in expressions)"
        is_plain = name == column.header or column is draft.roles["income"].column
        yield _comment(f"  {column.header!r}{'' if is_plain else usage}: {column.description}")
