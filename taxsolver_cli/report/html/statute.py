"""A law as a statute's table, beside the one that it replaces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from taxsolver_cli.law import complexity, draft, schedule
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.law.rules.base import Wording
from taxsolver_cli.report.html.blocks import Block, Cell, Row, Table, Text, folded
from taxsolver_cli.report.html.wording import NO_VALUE, spoken
from taxsolver_cli.report.parameters import amending, parameter_rows
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import counted, listed, percent, quoted, readable, sentence_case
from taxsolver_cli.spec.models.rules import AnyRule

UNKNOWN, ABSENT, OTHERWISE, IN_FULL, AMENDED, KEPT = "unknown", "none", "otherwise", "in full", "amended", "Kept"
NOTE = "A range includes its lower end. Rates and amounts are rounded here; the YAML files have them in full."
# A list of more than this many rules or parameters is folded away.
FEW = 3


def in_force(law: Law) -> dict[str, AnyRule]:
    law = draft.written_out(law)
    return {name: rule for name, rule in law.rules.items() if not law.is_stated(name) or complexity.parts(law, name)}


@dataclass(frozen=True)
class _Article:
    """A rule, and what the reform does to it."""

    name: str
    rule: AnyRule
    old: AnyRule | None = None
    fate: str = ""
    factor: float | None = None
    """Its size against today's, if only its scale differs."""
    is_amended: bool = False
    """Whether it reads a parameter that has changed."""


def law_blocks(law: Law, currency: str) -> list[Block]:
    names = Vocabulary.of(law)
    articles = [_Article(name, rule) for name, rule in in_force(law).items()]
    table = _without_today(_rows(articles, names, currency))
    return [table, *_formulas(articles, names, currency), *_steady_parameters([law], "Parameters")]


def _without_today(rows: list[Row]) -> Table:
    kept = [Row([*row.cells[:2], row.cells[3]], row.style) for row in rows]
    return Table("", ["Rule", "Applies", ">Rate or amount"], kept, NOTE, "statute")


def reform_statute(today: Law, new: Law, currency: str, had_remainder: bool) -> list[Block]:
    """What changes comes first. What stays, and the detail, is folded away."""
    before, after, names = in_force(today), in_force(new), Vocabulary.of(today, new)
    articles = [
        _article(name, rule, before.get(name), [*map(names.parameter, amending(name, today, new))])
        for name, rule in after.items()
    ]
    kept = [article for article in articles if article.fate == KEPT]
    kept = kept if len(kept) > FEW else []
    rebased = [a for a in articles if a.is_amended and _keeps_its_values(a, names.wording(currency))]
    rebased = rebased if len(rebased) > FEW else []
    blocks: list[Block] = []
    if values := [
        Row([spoken(label), *(v or NO_VALUE for v in rest)]) for label, *rest in parameter_rows([today, new])
    ]:
        blocks.append(Table("Parameters that change", ["Parameter", ">Today", ">Reform"], values, layout="narrow"))
    if rows := _rows([article for article in articles if article not in kept + rebased], names, currency):
        table = Table("", ["Rule", "Applies", ">Today", ">Reform"], rows, NOTE, "statute")
        table = _without_today(rows) if all(row.cells[2] in (ABSENT, OTHERWISE, UNKNOWN) for row in rows) else table
        blocks.append(replace(table, title="Rules that change" if kept or rebased else "Rules" if values else ""))
    elif not articles:
        blocks.append(Text("No stated rule is left in force."))
    if had_remainder or new.remainder:
        fate = "stays as it is" if new.remainder else "is repealed"
        blocks.append(Text(f"Any tax or benefit in the data that no stated rule explains (the remainder) {fate}."))
    blocks += _repealed([Vocabulary.of(today).rule(name) for name in before if name not in after])
    if rebased:
        title = f"Same rates and amounts, applied to something that changes ({counted(len(rebased), 'rule')})"
        blocks.append(folded(_without_today(_rows(rebased, names, currency)), title))
    if kept:
        table = _without_today(_rows([replace(article, fate="") for article in kept], names, currency))
        blocks.append(folded(table, f"Kept as they are ({counted(len(kept), 'rule')})"))
    steady = _steady_parameters([today, new], "Parameters that stay as they are")
    return [*blocks, *steady, *_formulas(articles, names, currency)]


def _keeps_its_values(article: _Article, words: Wording) -> bool:
    """A moved threshold shows as a line whose rate differs. A changed taper does not, so details rule it out."""
    lines = _lines(article, words)
    return bool(article.rule.values) and all(was == value and isinstance(part, str) for part, was, value in lines)


def _repealed(labels: Sequence[str]) -> Iterator[Block]:
    title = f"Repealed ({counted(len(labels), 'rule')})"
    if len(labels) > FEW:
        yield folded(Table(title, ["Rule"], [Row([label]) for label in labels], layout="narrow"))
    elif labels:
        yield Text(f"{title}: {listed(labels)}.")


def _steady_parameters(laws: Sequence[Law], title: str) -> Iterator[Table]:
    if rows := [Row([spoken(label), value or UNKNOWN]) for label, value, *_ in parameter_rows(laws, changed=False)]:
        yield folded(Table(f"{title} ({len(rows)})", ["Parameter", ">Value"], rows, layout="narrow"))


def _formulas(articles: Sequence[_Article], names: Vocabulary, currency: str) -> Iterator[Table]:
    rows = [
        Row([names.rule(article.name), f"{sentence_case(line.formula)}."])
        for article in articles
        for line in kind_of(article.rule).lines(None, names.wording(currency))
        if line.formula
    ]
    if rows:
        note = "These are the amounts before any scale or withdrawal in the table of rules."
        yield folded(Table("The formulas in words", ["Rule", "Amount"], rows, note, "cards"))


def _article(name: str, rule: AnyRule, old: AnyRule | None, parameters: Sequence[str]) -> _Article:
    """`parameters` are the labels of the changed ones that the rule reads."""
    if old is None:
        return _Article(name, rule, None, "New")
    if not old.is_stated or schedule.substance(rule) != schedule.substance(old) or not old.scale:
        return _Article(name, rule, old, "Changed" if old.is_stated else "Restated")
    assert isinstance(rule.scale, float) and isinstance(old.scale, float)
    if parameters:
        return _Article(name, rule, old, f"Changed through {listed([*map(quoted, parameters)])}", is_amended=True)
    if rule.scale == old.scale:
        return _Article(name, rule, old, KEPT)
    return _Article(name, rule, old, f"Scaled to {percent(rule.scale / old.scale, 2)}", rule.scale / old.scale)


def _rows(articles: Sequence[_Article], names: Vocabulary, currency: str) -> list[Row]:
    rows, words = [], names.wording(currency)
    for article in articles:
        first, *others = _lines(article, words)
        rows.append(Row([Cell(names.rule(article.name), _traits(article, names, words), 1 + len(others)), *first]))
        rows += [Row([None, *line], "continued") for line in others]
    return rows


def scope_text(rule: AnyRule, names: Vocabulary, words: Wording) -> str:
    """What the rule is, and whom it is for."""
    what = kind_of(rule).heading(words) + (f", {names.audience(rule.applies_to)}" if rule.applies_to else "")
    period = "" if rule.period == "year" else f"amounts are per {readable(rule.period)}"
    return "; ".join(filter(None, [what, "" if rule.refundable else "not refundable", period]))


def _traits(article: _Article, names: Vocabulary, words: Wording) -> str:
    rule, old = article.rule, article.old
    today = f"today {names.audience(old.applies_to)}" if old and old.applies_to != rule.applies_to else ""
    return " ".join(f"{sentence_case(part)}." for part in (article.fate, scope_text(rule, names, words), today) if part)


def _frame(rule: AnyRule) -> list[object]:
    """Rates and amounts compare only where they apply to the same thing."""
    shape = [getattr(rule, key, None) for key in ("split", "interpolate")]
    return [rule.kind, rule.level, rule.period, kind_of(rule).multiplicand, *shape]


def _lines(article: _Article, words: Wording) -> Iterator[tuple[str | Cell, str, str | Cell]]:
    """Which part of the rule, its value today, and its new value."""
    rule, old = article.rule, article.old
    comparable = old if old and _frame(old) == _frame(rule) else None
    is_comparable = rule.values or not old or schedule.substance(old) == schedule.substance(rule)
    for line in kind_of(rule).lines(comparable, words):
        was = value_text(comparable, line.threshold, words) if is_comparable else OTHERWISE
        # A dash beside an amount would read as its minus sign.
        was = (OTHERWISE if old else ABSENT) if was == NO_VALUE else was
        value: str | Cell = value_text(rule, line.threshold, words)
        if article.factor is not None:
            of_today = f"{percent(article.factor, 2)} of today's"
            value = of_today if was == IN_FULL or not rule.values else Cell(str(value), of_today)
        elif article.is_amended and was == value == IN_FULL:
            was, value = "in force", AMENDED
        yield line.text if line.detail is None else Cell(line.text, line.detail), was, value


def value_text(rule: AnyRule | None, threshold: float | None, words: Wording) -> str:
    """The scaled rate or amount. A rule without either shows its scale."""
    if rule is None:
        return NO_VALUE
    kind, scale = kind_of(rule), rule.scale if isinstance(rule.scale, float) else None
    if not rule.values:
        return IN_FULL if scale == 1 else percent(scale, 2)
    if threshold is not None and threshold < (kind.thresholds[0] or 0.0):
        return percent(0.0)
    if scale is None or not isinstance(value := kind.value_at(threshold), float):
        return UNKNOWN
    value *= scale
    if words.is_share(rule):
        return IN_FULL if value == 1 else percent(value, 2)
    return percent(value, 3) if kind.value_name == "rate" else words.money(round(value, 2 if abs(value) >= 1 else 4))
