"""Two versions of a law, side by side."""

from collections.abc import Iterator, Mapping, Sequence

from taxsolver_cli.law.law import Law
from taxsolver_cli.report.parameters import amending
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import amount, percent
from taxsolver_cli.results.entries import RuleEntry

Rules = Mapping[str, RuleEntry]


def rule_rows(before: Rules, after: Rules, laws: Sequence[Law]) -> Iterator[list[str]]:
    """The rule, which part of it, and that part before and after. Where nothing is known before, it stays blank."""
    known = {name: rule for name, rule in before.items() if _is_known(rule)}
    for name in {**after, **before}:
        instead = "" if not known else "unknown" if name in before else "-"
        yield from _rows(name, [known.get(name), after.get(name)], [instead, "repealed"], laws)


def recovered_rows(stated: Rules, recovered: Rules, laws: Sequence[Law]) -> Iterator[list[str]]:
    for name, rule in recovered.items():
        yield from _rows(name, [stated.get(name), rule], ["", ""], laws)


def _is_known(rule: RuleEntry) -> bool:
    """Unknown rates that end at a stated 0 tell nothing either."""
    values = [bracket.rate for bracket in rule.brackets] or [rule.amount if rule.has("amount") else rule.scale]
    return None not in values or any(values)


def _rows(name: str, versions: list[RuleEntry | None], instead: list[str], laws: Sequence[Law]) -> Iterator[list[str]]:
    """A rate stands at the threshold where it starts, and is blank where it just continues."""
    present = [rule for rule in versions if rule]
    parts: dict[str, list[str]] = {}
    rates = [
        {b.threshold: percent(b.rate) for b in rule.brackets if b.threshold is not None} if rule else {}
        for rule in versions
    ]
    for threshold in sorted({threshold for version in rates for threshold in version}):
        parts[f"from {threshold:,.15g}"] = [version.get(threshold, "") for version in rates]
    for number, bracket in enumerate(present[-1].brackets if present else (), 1):
        if bracket.threshold is None:
            parts[f"bracket {number}, from unknown"] = [*[""] * (len(versions) - 1), percent(bracket.rate)]
    names, stated = Vocabulary.of(*laws), [law.rules[name] for law in laws if name in law.rules]
    if any(rule.has("amount") for rule in present):
        part, shown = ("share", percent) if stated and all(map(names.is_share, stated)) else ("amount", amount)
        parts[part] = [shown(rule.amount) if rule and rule.has("amount") else "" for rule in versions]
        if part == "share" and all(rule.amount == 1 for rule in present):
            # An amount of 1 only says that `per` holds the sum of money.
            del parts[part]
    for key in ("period", "split", "interpolate"):
        if any(rule.has(key) for rule in present):
            parts[key] = [getattr(rule, key) or "none" if rule else "" for rule in versions]
    if any(rule.scale != 1 for rule in present):
        parts["scale"] = [percent(rule.scale) if rule else "" for rule in versions]
        if versions[0] and versions[-1] and versions[0].scale == 1 and versions[-1].scale is not None:
            parts["scale"][-1] += " of today's"
    elif not parts:
        parts[""] = ["in force", "amended" if versions[0] and amending(name, laws[0], laws[-1]) else "in force"]
    elif any(rule.model_fields_set == {"scale"} for rule in present):
        parts[""] = ["in force" if rule and rule.model_fields_set == {"scale"} else "" for rule in versions]
    (part, cells), *others = parts.items()
    yield [
        names.rules.get(name, name),
        part,
        *(cell if rule else word for cell, rule, word in zip(cells, versions, instead, strict=True)),
    ]
    yield from (["", part, *cells] for part, cells in others)
