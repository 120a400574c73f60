"""A law as a statute's table, beside the one that it replaces."""

from collections.abc import Iterator
from typing import Any

from taxsolver_cli.law.complexity import parts
from taxsolver_cli.law.draft import written_out
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.schedule import merged
from taxsolver_cli.report.html.blocks import Block, Cell, Row, Table, Text
from taxsolver_cli.report.html.wording import NO_VALUE, sentence_case, spoken
from taxsolver_cli.report.words import amount, counted, listed, money, percent, readable
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.rules import AnyRule, BenefitRule, BracketsRule, DeductionRule, ExemptionRule
from taxsolver_cli.spec.yaml.dump import content_of

UNKNOWN, ABSENT, OTHERWISE = "unknown", "none", "otherwise"
NOTE = "A range includes its lower end. Rates and amounts are rounded here; the YAML files have them in full."
NOT_SUBSTANCE = ("label", "topic", "complexity", "scale")


def in_force(law: Law) -> dict[str, AnyRule]:
    law = written_out(law)
    return {name: rule for name, rule in law.rules.items() if not law.is_stated(name) or parts(law, name)}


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
    if repealed := [spoken(name, rule.label) for name, rule in before.items() if name not in after]:
        blocks.append(Text(f"Repealed ({counted(len(repealed), 'rule')}): {listed(repealed)}."))
    if had_remainder or new.remainder:
        fate = "stays as it is" if new.remainder else "is repealed"
        blocks.append(Text(f"Any tax or benefit in the data that no stated rule explains (the remainder) {fate}."))
    return blocks


def _substance(rule: AnyRule) -> dict[str, Any]:
    return {key: value for key, value in content_of(merged(rule)).items() if key not in NOT_SUBSTANCE}


def _fate(rule: AnyRule, old: AnyRule | None) -> str:
    if old is None:
        return "New"
    if not old.is_stated or _substance(rule) != _substance(old) or not old.scale:
        return "Changed" if old.is_stated else "Restated"
    assert isinstance(rule.scale, float) and isinstance(old.scale, float)
    return "Kept" if rule.scale == old.scale else f"Scaled to {percent(rule.scale / old.scale, 2)}"


def _rows(name: str, rule: AnyRule, old: AnyRule | None, currency: str, fate: str = "") -> Iterator[Row]:
    who = f"for {listed([*map(readable, rule.applies_to)])}" if rule.applies_to else ""
    traits = [fate, _basis(rule), who, "not refundable" if not rule.refundable else ""]
    if old and old.applies_to != rule.applies_to:
        traits.append(f"today for {listed([*map(readable, old.applies_to)]) or 'everybody'}")
    detail = sentence_case("; ".join(filter(None, traits)))
    comparable = old if old and _frame(old) == _frame(rule) else None
    # A dash beside an amount would read as its minus sign.
    absent = OTHERWISE if old else ABSENT
    first, *others = (
        (part, absent if was == NO_VALUE else was, value) for part, was, value in _lines(rule, comparable, currency)
    )
    yield Row([Cell(spoken(name, rule.label), detail, 1 + len(others)), *first])
    yield from (Row([None, *line], "continued") for line in others)


def _frame(rule: AnyRule) -> list[object]:
    """Rates and amounts compare only where they apply to the same thing."""
    return [getattr(rule, key, None) for key in ("kind", "level", "input", "per")]


def _basis(rule: AnyRule) -> str:
    if isinstance(rule, BracketsRule):
        is_credit = all(isinstance(rate, float) and rate <= 0 for rate in rule.values)
        return f"{'credit' if is_credit else 'tax'} on {_term(rule.input)}" + (
            ", per household" if rule.level == "household" else ""
        )
    if isinstance(rule, DeductionRule | ExemptionRule):
        return f"{rule.kind} from {readable(rule.schedule)}"
    return "tax" if getattr(rule, "tax", None) else "benefit"


def _lines(rule: AnyRule, old: AnyRule | None, currency: str) -> Iterator[tuple[str | Cell, str, str]]:
    """Which part of the rule, its value today, and its new value."""
    if isinstance(rule, BracketsRule):
        versions = [merged(v) if v.is_stated else v for v in (rule, *([old] if old and old.is_stated else []))]
        edges = sorted({edge for version in versions if isinstance(version, BracketsRule) for edge in version.edges})
        for low, high in zip(edges, [*edges[1:], None], strict=True):
            part = f"{amount(low)} and over" if high is None else f"{amount(low)} to {amount(high)}"
            yield part, _rate(old, low), _rate(rule, low)
    elif isinstance(rule, BenefitRule):
        yield _conditions(rule, old), _amount(old, currency), _amount(rule, currency)
    else:
        is_same = old and _substance(old) == _substance(rule)
        was, value = _scale(old) if is_same or not old else OTHERWISE, _scale(rule)
        if isinstance(rule, ExemptionRule):
            yield f"{amount(rule.start)} to {amount(rule.end)} is exempt", was, value
        else:
            size = rule.amount if isinstance(rule, DeductionRule) else rule.tax or rule.benefit
            assert size is not None
            yield _size(size, currency), was, value


def _is_name(expression: Expression) -> bool:
    return expression.text.isidentifier()


def _term(expression: Expression) -> str:
    """A formula keeps its underscores, without which it could not be parsed by eye."""
    return readable(expression) if _is_name(expression) else f"({expression})"


def _size(size: Expression, currency: str) -> str | Cell:
    if size.number is not None:
        return money(amount(size.number), currency)
    return f"as given by {readable(size)}" if _is_name(size) else Cell("by formula", size.text)


def _scaled(rule: AnyRule, value: object) -> float | None:
    return value * rule.scale if isinstance(value, float) and isinstance(rule.scale, float) else None


def _scale(rule: AnyRule | None) -> str:
    return NO_VALUE if rule is None else "in full" if rule.scale == 1 else percent(_scaled(rule, 1.0), 2)


def _rate(rule: AnyRule | None, threshold: float) -> str:
    if not isinstance(rule, BracketsRule):
        return NO_VALUE
    passed = [rate for edge, rate in zip(rule.edges, rule.values, strict=True) if edge <= threshold]
    return percent(_scaled(rule, passed[-1]) if passed else 0.0, 3)


def _amount(rule: AnyRule | None, currency: str) -> str:
    if not isinstance(rule, BenefitRule):
        return NO_VALUE
    value = _scaled(rule, rule.amount)
    return UNKNOWN if value is None else money(amount(round(value, 2 if abs(value) >= 1 else 4)), currency)


def _conditions(rule: BenefitRule, old: AnyRule | None) -> Cell:
    per, details = f"per {rule.level}", [_taper(rule)]
    if isinstance(old, BenefitRule) and old.phase_out != rule.phase_out:
        details = [f"{_taper(rule) or 'not withdrawn'} (today: {_taper(old) or 'not withdrawn'})"]
    if _is_name(rule.per):
        per += f", times {readable(rule.per)}"
    elif rule.per.number != 1:
        per, details = f"{per}, times a formula", [rule.per.text, *details]
    return Cell(per, "; ".join(filter(None, details)))


def _taper(rule: BenefitRule) -> str:
    if not (taper := rule.phase_out):
        return ""
    if taper.end is None:
        return f"less {percent(taper.rate)} of {_term(taper.input)} over {amount(taper.start)}"
    return f"falls to nothing as {_term(taper.input)} goes from {amount(taper.start)} to {amount(taper.end)}"
