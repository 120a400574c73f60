"""What was asked of a reform, what it achieves, and at what price."""

import numpy as np

from taxsolver_cli.arrays import Indices
from taxsolver_cli.certify.assessment import Assessment, Check
from taxsolver_cli.compiler.guarantees import constraint_ids_of
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.law.describe import describe
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.conflict import side_text
from taxsolver_cli.report.html.blocks import WITHHELD, Block, Cell, Row, Table, Text, bullets
from taxsolver_cli.report.html.wording import (
    NO_VALUE,
    NOT_MONEY,
    OBJECTIVES,
    how_many,
    objective_text,
    sentence_case,
    spoken,
)
from taxsolver_cli.report.objectives import SHARE_OBJECTIVES, beside_a_headcount, price_step
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import amount, compact, counted, decimals_for, money, percent, readable, whole
from taxsolver_cli.results.entries import BoundEntry, Breach
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.cells import is_enough
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.spec.models.reform import HEADCOUNTS, objective_sign
from taxsolver_cli.spec.models.rules import Level


def asked_text(study: ReformStudy, name: str, key: str) -> str:
    text = sentence_case(side_text(study, ConstraintId("guarantee", name, key), Vocabulary.of(study.law, study.draft)))
    is_original = getattr(study.spec.guarantees[name], "against", "") == "original"
    return f"{text}, against the original law" if is_original else text


def asked_items(study: ReformStudy) -> list[str]:
    return [
        f"{spoken(name, guarantee.label)}. {asked_text(study, name, key)}."
        for name, guarantee in study.spec.guarantees.items()
        for _, _, key in constraint_ids_of(name, guarantee)
    ]


def guarantee_table(result: Result, a: Assessment) -> list[Block]:
    rows = []
    for check in (check for check in a.checks if check.constraint_id.kind == "guarantee"):
        _, name, key = check.constraint_id
        rows.append(Row(guarantee_cells(result, a, check, result.record.guarantees[name].bounds[key])))
    note = (
        "Achieved is the worst case in the data. A guarantee binds if the reform meets it with nothing to spare. Its "
        "price is how the first objective would change if the bound were eased a little, with the same rules in force."
    )
    if any(entry.kind in HEADCOUNTS for entry in result.record.guarantees.values()):
        note += " A bound on a headcount has no price, since it gives way one household at a time."
    table = Table("", ["Guarantee, and what was asked", "Achieved", "Binding", "Price"], rows, note, "cards")
    return [table if rows else Text("The reform was asked to meet no guarantees.")]


def guarantee_cells(result: Result, a: Assessment, check: Check, side: BoundEntry) -> list[str | Cell]:
    """What was asked, what is achieved, for whom it binds, and its price."""
    _, name, key = check.constraint_id
    asked = Cell(spoken(a.study.declared(name), a.study.spec.guarantees[name].label), asked_text(a.study, name, key))
    return [asked, achieved_text(a, check), _binding(a, check), _price(result, side)]


def achieved_text(a: Assessment, check: Check) -> str:
    people, currency = a.study.population, a.study.code.spec.currency
    if check.covered == 0:
        return "covers nobody"
    if check.unit == "count":
        return amount(check.achieved) + (" in force" if check.constraint_id.key == "rules" else "")
    if not is_enough(min(people.households, check.covered or people.households)):
        return f"met; the figure is {WITHHELD}" if check.holds else WITHHELD
    if check.achieved is None or check.asked is None:
        return "met" if check.holds else NO_VALUE
    if check.level and not check.holds:
        worst = rough(check.achieved)
        return f"about {percent(worst) if check.unit == 'share' else money(whole(worst), currency)}"
    if check.unit == "share":
        looks_tight = not check.binding and percent(check.achieved, 2) == percent(check.asked, 2)
        return percent(check.achieved, 4 if looks_tight else 2)
    if not check.level:
        return money(compact(check.achieved), currency)
    # The worst case is one record's amount. It is rounded, but never to the wrong side of the bound.
    bound = a.study.spec.guarantees[check.constraint_id.name].bounds[check.constraint_id.key]
    if getattr(bound, "number", None) is None:
        return "met exactly" if check.binding else "met with room to spare"
    nearest = (max if check.constraint_id.key.startswith("min") else min)(rough(check.achieved), check.asked)
    return money(whole(check.asked) if check.binding else f"about {whole(nearest)}", currency)


def _binding(a: Assessment, check: Check) -> str | Cell:
    if not (check.binding and check.level):
        return "Yes" if check.binding else "No"
    return Cell("Yes", records_text(a, check.level, check.tight))


def records_text(a: Assessment, level: Level, records: Indices) -> str:
    """Who these records are, without giving a single one away."""
    people = a.study.population
    households = len(np.unique(people.household_of(level)[records]))
    if not is_enough(households):
        return f"for {how_many(len(records), level, households)} in the data"
    # The lowest and highest incomes are single records, so the quartiles stand in for them.
    who = readable(describe(a.study, level, records, with_incomes=False, label=Vocabulary.of(a.study.law).name))
    incomes = people.income_per(level)[records]
    middle = dict.fromkeys(whole(rough(end)) for end in np.quantile(incomes, [0.25, 0.75]))
    return f"for {who}; half of them earn {' to '.join(middle)}"


def _price(result: Result, side: BoundEntry) -> str | Cell:
    """To two digits: in full, the price of a bound on one household would tell its income."""
    if not (price := side.price):
        return NO_VALUE if price is None else "Nothing"
    if not is_enough(result.study.population.households):
        return WITHHELD
    name, currency = result.record.objectives[0].name, result.record.currency
    step = 1.0 if side.unit == "share" else price_step(name, price)
    per = money(compact(step), currency) if step > 1 else currency or "unit"
    per = "percentage point" if side.unit == "share" else per
    size = rough(abs(price) * step)
    if name in SHARE_OBJECTIVES:
        change = percent(size, decimals_for(100 * size, 2))
    else:
        change = (
            objective_text(name, size, currency)
            if size >= 1
            else money(amount(size), currency if name not in NOT_MONEY else "")
        )
    return Cell(f"{change} {'lower' if price < 0 else 'higher'}", f"{OBJECTIVES[name]}, per {per} of room")


def objective_table(result: Result, is_publishable: bool) -> list[Block]:
    rows, currency = [], result.record.currency
    for rank, entry in enumerate(result.record.objectives, 1):
        values = [objective_text(entry.name, v, currency) for v in (entry.achieved, entry.value, entry.bound)]
        gap = NO_VALUE if entry.gap is None else percent(entry.gap, 2)
        shown = values if is_publishable or counts_rules(entry.name) else [WITHHELD] * 3
        rows.append(Row([f"{rank}. {sentence_case(OBJECTIVES[entry.name])}", *shown, gap]))
    maximises = any(objective_sign(entry.name) < 0 for entry in result.record.objectives)
    note = (
        "No reform within the design can beat the bound, and the gap is what the search left open. This reform "
        "may be worse than the best found, through rounding or slack for later objectives. A negative loss is a gain."
    )
    note = f"{note} {beside_a_headcount(result.record) if is_publishable else ''}".rstrip()
    headers = [
        f"Objective, lowest is best{' but for welfare' if maximises else ''}",
        ">This reform",
        ">Best found",
        ">Bound",
        ">Gap",
    ]
    return (
        [Table("What was optimised" if maximises else "What was minimised", headers, rows, note, "cards")]
        if rows
        else []
    )


def rounding_text(summary: Summary) -> list[Block]:
    if not (rounding := summary.rounding):
        return []
    if not rounding.found:
        return [Text("The schedule is not rounded: none on the grid was found that meets every guarantee.", "alert")]
    name = rounding.objective
    change = rounding.cost and objective_sign(name or "") * rounding.cost
    cost = name and f"changes the {OBJECTIVES[name]} by {objective_text(name, change, summary.currency, True)}"
    return [Text(f"The rates and amounts are rounded, which {cost or 'costs nothing'}.")]


def response_blocks(summary: Summary, is_publishable: bool) -> list[Block]:
    """What earnings responses do, if the reform has any."""
    found, currency = summary.behavior, summary.currency
    if not found or found.bracket_crossers is None:
        return []
    rounds = counted(found.iterations, "round")
    how = f"adjusted in turn, in {rounds}" if found.method == "fixed_point" else "solved for together"
    opening = "Earnings respond to marginal rates, and the figures on this page include that."
    if "participation" in found.revenue_change:
        opening += " People also start or stop working, which counts in revenue but not in households' incomes."
    blocks: list[Block] = [Text(f"{opening} The law and the response were {how}.")]
    if is_publishable:
        changes = found.revenue_change
        lines = {
            "At today's earnings": changes["static"],
            "Through the response": changes["behavioral"],
            "Of that, by starting or stopping work": changes.get("participation"),
            "Together": changes["static"] + changes["behavioral"],
        }
        rows = [
            Row([name, money(compact(v, True), currency)], "total" if name == "Together" else "")
            for name, v in lines.items()
            if v is not None
        ]
        blocks.append(Table("", ["Change in revenue", ">Amount"], rows, layout="narrow"))
    crossers = f"The response takes {how_many(found.bracket_crossers, 'person')} in the data across a threshold."
    verdict = "these guarantees no longer hold:" if found.breaches else "every guarantee still holds."
    blocks.append(
        Text(
            f"{crossers} When the new earnings are taxed by the actual schedule, {verdict}",
            "alert" if found.breaches else "",
        )
    )
    return [*blocks, *bullets([_breach(breach, currency) for breach in found.breaches])]


def _breach(breach: Breach, currency: str) -> str:
    excess = rough(breach.excess)
    size = percent(excess) if breach.unit == "share" else money(compact(excess), currency)
    who = f" for {how_many(breach.count or 0, breach.level)}, by up to" if breach.level else ", by"
    return f"{spoken(breach.guarantee)}{who} about {size}."
