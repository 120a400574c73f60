import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from taxsolver_cli.report.html.sweep import sweep_page
from taxsolver_cli.results.summary import SweepSummary
from tests.report.reading import flat_tax, parsed, text_of
from tests.support import taxsolve

CAP, FLOOR = "guarantees.cap.max", "guarantees.floor.min_change"


def page_of(columns, statuses, values, households=500):
    summary = {"status": "time_limit", "name": "Sweep", "currency": "EUR", "objectives": ["revenue_loss"]}
    summary |= {"warnings": [], "data": {"persons": households, "households": households, "notes": []}}
    summary |= {"varied": list(columns), "grids": [[[path] for path in columns]]}
    summary |= {"format": 1, "kind": "sweep", "values": [], "members": [], "data_files": {}}
    summary |= {"points": [{"point": 1, "grid": 0, "set": {}}]}
    table = {"point": range(len(statuses)), "grid": 0, **columns, "status": statuses, "objectives.0.value": values}
    return sweep_page(SweepSummary(**summary), pd.DataFrame(table))


def test_points_without_a_reform_or_an_end_are_marked_and_not_joined():
    caps, floors = zip(*product([0.5, 0.6, 0.7], [-0.05, -0.1]), strict=True)
    statuses = ["infeasible", "optimal", "time_limit", "optimal", "optimal", "optimal"]
    page = page_of({CAP: caps, FLOOR: floors}, statuses, [np.nan, 4e6, 9e6, 3e6, 5e6, 2e6])
    text, charts = text_of(page), re.findall("<svg.*?</svg>", page.decode())
    assert "a reform was found for 4 and none exists for 1" in text
    assert "runs from 2 million EUR to 5 million EUR" in text and "the 1 point that did not finish" in text
    assert len(charts) == 3 and "across the grid" in charts[2]
    for chart in charts:
        # One for the point, and one in the legend.
        assert chart.count("l8 8m0 -8") == 2 and len(re.findall('<circle[^>]*fill="#fff"', chart)) == 2


@pytest.mark.parametrize("values", [["<i>a</i>", "b"], [0.5, 0.5], [1, 2], [np.nan, 0.5], [1e-9, 2e-9], [1e9, 3e9]])
@pytest.mark.parametrize("status", ["optimal", "infeasible", "pending"])
def test_any_values_and_outcomes_can_be_drawn(values, status):
    page = page_of({"rules.<u>.input": values}, [status] * 2, 1.0 if status == "optimal" else np.nan)
    assert "svg" in parsed(page).tags and not {"i", "u"} & set(parsed(page).tags)
    assert b"nan" not in page


def test_a_sweep_over_a_few_households_withholds_their_figures():
    page = page_of({CAP: [0.5, 0.6]}, ["optimal"] * 2, [1_234.0, 5_678.0], households=2)
    assert "withheld" in text_of(page) and not re.search("1.234|5.678|<svg", page.decode())


def test_a_real_sweep_is_drawn_at_once_and_later(tmp_path):
    flat_tax(tmp_path)
    run = tmp_path / "sweep"
    swept = taxsolve("sweep", tmp_path / "reform.yaml", "--vary", f"{FLOOR}=-5%,0%,50%", "--jobs", 1, "--out", run)
    page = (run / "report.html").read_bytes()
    assert swept.exit_code == 0 and "found for 2 and none exists for 1" in text_of(page)
    (run / "report.html").unlink()
    assert taxsolve("report", run).exit_code == 0 and (run / "report.html").read_bytes() == page
