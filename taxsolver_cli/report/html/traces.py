"""The section on marginal rates between the records."""

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.report.html.blocks import Block, Figure, Section, Text, bullets, side_by_side
from taxsolver_cli.report.html.charts import marks
from taxsolver_cli.report.html.charts.chart import AS_SHARE, figure, number_axis
from taxsolver_cli.report.html.charts.marks import Line, Symbols
from taxsolver_cli.report.html.wording import sentence_case, with_unit
from taxsolver_cli.report.tracing.traces import Trace, Traces, by_hazard
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import counted, readable
from taxsolver_cli.results.statistics.cells import MIN_HOUSEHOLDS

MOST_DRAWN = 4
OPENING = (
    "The data shows marginal rates only at the incomes that people have now, and spikes or cliffs can hide between "
    "those. Here one member's earnings vary in typical households, each a blend of similar ones in the data."
)


def traces_section(found: Traces | None, names: Vocabulary, currency: str, is_reform: bool) -> Section:
    if found is None:
        return Section("", [])
    shown = [trace for trace in found.traces if trace.is_publishable]
    blocks: list[Block] = [
        Text(OPENING),
        *_findings(found, shown, names),
        *(Text(readable(text), "note") for text in found.caveats),
    ]
    if len(shown) < len(found.traces):
        blocks.append(Text(f"Households blended from under {MIN_HOUSEHOLDS} in the data are withheld.", "note"))
    figures = [chart for trace in _distinct(shown) for chart in _charts(trace, _who(trace, names), currency, is_reform)]
    return Section("Between the records", [*blocks, *side_by_side(*figures)])


def _who(trace: Trace, names: Vocabulary) -> str:
    return sentence_case(trace.who(names.name, names.cited))


def _findings(found: Traces, shown: list[Trace], names: Vocabulary) -> list[Block]:
    if not found.traces:
        return []
    traced = counted(len(found.traces), "typical household")
    is_capped = any(np.isfinite(trace.curve.cap).any() for trace in found.traces)
    if not (at_risk := [trace for trace in found.traces if trace.hazards]):
        clear = "no jump in net income" + (" and no rate over the cap" if is_capped else "")
        return [Text(f"Tracing {traced} found {clear}. Other households may still meet one.")]
    items = [f"{who}: {hazards}." for who, hazards in by_hazard(shown, lambda trace: _who(trace, names))]
    if not all(trace.is_publishable for trace in at_risk):
        items.append("A household that is withheld here, because it is blended from too few.")
    hazard = ("a rate over the cap or " if is_capped else "") + "a jump in net income"
    return [Text(f"Tracing found {hazard} for {len(at_risk)} of {traced}.", "alert"), *bullets(items)]


def _distinct(traces: list[Trace]) -> list[Trace]:
    """Those with a hazard come first, and then those whose marginal rates differ from the ones already chosen."""
    chosen: dict[tuple[object, ...], Trace] = {}
    for trace in sorted(traces, key=lambda trace: not trace.hazards):
        earnings = np.linspace(0, trace.span, 61)
        rates = [np.interp(earnings, c.earnings, c.marginal).round(3) for c in (trace.curve, trace.before) if c]
        chosen.setdefault((np.concatenate(rates).tobytes(), *trace.hazards), trace)
    return list(chosen.values())[:MOST_DRAWN]


def _jumps(trace: Trace, heights: Floats) -> Symbols:
    """A jump is too small to see in net income, and has no width in the marginal rate."""
    x = [jump.earnings for jump in trace.jumps if jump.earnings <= trace.span]
    return Symbols(
        x, np.interp(x, trace.curve.earnings, heights), "ring", colour=marks.VERMILION, label="Jump" if x else ""
    )


def _charts(trace: Trace, who: str, currency: str, is_reform: bool) -> list[Figure]:
    across = number_axis([0, trace.span], name=with_unit("That person's earnings", currency), margin=1e-9)
    styles = [
        (trace.before, marks.ORANGE, marks.DASHED, "Today"),
        (trace.curve, marks.BLUE, "none", "Reform" if is_reform else ""),
    ]
    net, rates = [], []
    for curve, colour, dash, label in styles:
        if curve:
            within = curve.earnings <= across.high
            net.append(Line(curve.earnings[within], curve.net[within], dash, colour=colour, label=label))
            rates.append(Line(curve.earnings[within], curve.marginal[within], dash, colour=colour, label=label))
    within = trace.curve.earnings <= across.high
    if np.isfinite(cap := trace.curve.cap[within]).any():
        cap = np.where(np.isfinite(cap), cap, np.nan)
        rates.append(Line(trace.curve.earnings[within], cap, marks.DOTTED, 1.8, colour=marks.INK, label="Cap"))
    net_axis = number_axis([0], *(line.y for line in net), name=who)
    rate_axis = number_axis(
        [0], *(np.clip(1.03 * np.asarray(line.y), -1, 2) for line in rates), shown=AS_SHARE, name=who
    )
    return [
        figure(with_unit("Household net income", currency), across, net_axis, [*net, _jumps(trace, trace.curve.net)]),
        figure("Marginal rate", across, rate_axis, [*rates, _jumps(trace, trace.curve.marginal)]),
    ]
