"""A law as a statute's table, beside the one that it replaces."""

from collections.abc import Iterator

from taxsolver_cli.law import complexity, draft, schedule
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.law.rules.base import Wording
from taxsolver_cli.report.html.blocks import Block, Cell, Row, Table, Text
from taxsolver_cli.report.html.wording import NO_VALUE, sentence_case, spoken
from taxsolver_cli.report.parameters import parameter_rows
from taxsolver_cli.report.words import amount, counted, listed, money, percent, readable
from taxsolver_cli.spec.models.rules import AnyRule

UNKNOWN, ABSENT, OTHERWISE = "unknown", "none", "otherwise"
NOTE = "A range includes its lower end. Rates and amounts are rounded here; the YAML files have them in full."


def in_force(law: Law) -> dict[str, AnyRule]:
    law = draft.written_out(law)
    return {name: rule for name, rule in law.rules.items() if not law.is_stated(name) or complexity.parts(law, name)}


def law_table(law: Law, currency: str) -> Table:
    rows = [row for name, rule in in_force(law).items() for row in _rows(name, rule, None, currency)]
    return _without_today(rows)


def _without_today(rows: list[Row]) -> Table:
    kept = [Row([*row.cells[:2], row.cells[3]], row.style) for row in rows]
    return Table("", ["Rule", "Applies", ">Rate or amount"], kept, NOTE, "statute")


def reform_statute(today: Law, new: Law, currency: str, had_remainder: bool) -> list[Block]:
    before, after = in_force(today), in_force(new)
    rows = [
        row
        for name, rule in after.items()
        for row in _rows(name, rule, before.get(name), currency, _fate(rule, before.get(name)))
    ]
    table = Table("", ["Rule", "Applies", ">Today", ">Reform"], rows, NOTE, "statute")
    table = _without_today(rows) if all(row.cells[2] in (ABSENT, OTHERWISE, UNKNOWN) for row in rows) else table
    blocks: list[Block] = [table if rows else Text("No stated rule is left in force.")]
    if changed := [
        Row([spoken(label), *(v or NO_VALUE for v in values)]) for label, *values in parameter_rows([today, new])
    ]:
        blocks.insert(0, Table("", ["Parameter", ">Today", ">Reform"], changed, layout="narrow"))
    if repealed := [spoken(name, rule.label) for name, rule in before.items() if name not in after]:
        blocks.append(Text(f"Repealed ({counted(len(repealed), 'rule')}): {listed(repealed)}."))
    if had_remainder or new.remainder:
        fate = "stays as it is" if new.remainder else "is repealed"
        blocks.append(Text(f"Any tax or benefit in the data that no stated rule explains (the remainder) {fate}."))
    return blocks


def _fate(rule: AnyRule, old: AnyRule | None) -> str:
    if old is None:
        return "New"
    if not old.is_stated or schedule.substance(rule) != schedule.substance(old) or not old.scale:
        return "Changed" if old.is_stated else "Restated"
    assert isinstance(rule.scale, float) and isinstance(old.scale, float)
    return "Kept" if rule.scale == old.scale else f"Scaled to {percent(rule.scale / old.scale, 2)}"


def _rows(name: str, rule: AnyRule, old: AnyRule | None, currency: str, fate: str = "") -> Iterator[Row]:
    who = f"for {listed([*map(readable, rule.applies_to)])}" if rule.applies_to else ""
    words = Wording(amount, percent, lambda value: money(amount(value), currency), readable)
    traits = [fate, kind_of(rule).heading(words), who, "not refundable" if not rule.refundable else ""]
    traits.append("" if rule.period == "year" else f"money is per {rule.period}")
    if old and old.applies_to != rule.applies_to:
        traits.append(f"today for {listed([*map(readable, old.applies_to)]) or 'everybody'}")
    detail = sentence_case("; ".join(filter(None, traits)))
    comparable = old if old and _frame(old) == _frame(rule) else None
    # A dash beside an amount would read as its minus sign.
    absent = OTHERWISE if old else ABSENT
    first, *others = (
        (part, absent if was == NO_VALUE else was, value) for part, was, value in _lines(rule, comparable, words)
    )
    yield Row([Cell(spoken(name, rule.label), detail, 1 + len(others)), *first])
    yield from (Row([None, *line], "continued") for line in others)


def _frame(rule: AnyRule) -> list[object]:
    """Rates and amounts compare only where they apply to the same thing."""
    shape = [getattr(rule, key, None) for key in ("split", "interpolate")]
    return [rule.kind, rule.level, rule.period, kind_of(rule).multiplicand, *shape]


def _lines(rule: AnyRule, old: AnyRule | None, words: Wording) -> Iterator[tuple[str | Cell, str, str]]:
    """Which part of the rule, its value today, and its new value."""
    is_comparable = rule.values or not old or schedule.substance(old) == schedule.substance(rule)
    for text, detail, threshold in kind_of(rule).lines(old, words):
        was = value_text(old, threshold, words) if is_comparable else OTHERWISE
        yield text if detail is None else Cell(text, detail), was, value_text(rule, threshold, words)


def value_text(rule: AnyRule | None, threshold: float | None, words: Wording) -> str:
    """The scaled rate or amount. A rule without either shows its scale."""
    if rule is None:
        return NO_VALUE
    kind, scale = kind_of(rule), rule.scale if isinstance(rule.scale, float) else None
    if not rule.values:
        return "in full" if scale == 1 else percent(scale, 2)
    if threshold is not None and threshold < (kind.thresholds[0] or 0.0):
        return percent(0.0)
    if scale is None or not isinstance(value := kind.value_at(threshold), float):
        return UNKNOWN
    value *= scale
    return percent(value, 3) if kind.value_name == "rate" else words.money(round(value, 2 if abs(value) >= 1 else 4))
