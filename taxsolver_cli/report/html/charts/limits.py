"""Caps and floors as lines in a chart."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.bounds import record_bounds
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.report.html.charts import marks
from taxsolver_cli.report.html.charts.marks import Line, Mark
from taxsolver_cli.report.html.wording import spoken
from taxsolver_cli.report.words import percent
from taxsolver_cli.results.statistics.cells import Cells
from taxsolver_cli.spec.models.guarantees import MarginalRateGuarantee, NetIncomeGuarantee


def limits_by_cell(study: Study, kind: str, key: str, cells: Cells, weight: Floats) -> Iterator[tuple[str, Floats]]:
    """What each such guarantee asks in each cell; NaN where it covers under half of the cell."""
    for name, guarantee in study.spec.guarantees.items() if isinstance(study, ReformStudy) else ():
        if isinstance(guarantee, MarginalRateGuarantee | NetIncomeGuarantee) and guarantee.kind == kind:
            for bound in (b for b in record_bounds(study, name, guarantee) if b.constraint_id.key == key):
                if len(bound.asked) == len(weight):
                    covered = weight if bound.covered is None else weight * bound.covered
                    asked = cells.quantiles(bound.asked, covered)[:, 2]
                    most = cells.sums(covered) >= cells.sums(weight) / 2
                    if most.any():
                        yield spoken(name, guarantee.label), np.where(most, asked, np.nan)


def limit_lines(word: str, x: Floats, limits: Sequence[tuple[str, Floats]]) -> Iterator[Mark]:
    for (name, asked), dash in zip(limits, cycle((marks.DOTTED, "9 3 2 3", "none"))):
        values = set(asked[~np.isnan(asked)].tolist())
        label = f"{word} of {percent(values.pop(), 2)}" if len(values) == 1 else f"{word}: {name}"
        yield Line(x, asked, dash, 1.8, colour=marks.INK, label=label)


def stated_caps(study: Study) -> list[float]:
    guarantees = study.spec.guarantees.values() if isinstance(study, ReformStudy) else ()
    caps = [g.max.number for g in guarantees if isinstance(g, MarginalRateGuarantee) and g.max]
    return sorted({cap for cap in caps if cap is not None})
