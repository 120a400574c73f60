"""A split, interpolated, monthly or phased-in rule is exported truly, or not at all."""

import json

import pandas as pd
import pytest
import yaml

from tests.exchange.helpers import simulated_run
from tests.law.codes import benefit
from tests.support import schedule, taxsolve

RATES = {0: 0.1, 1_000: 0.3}
CREDIT = benefit(50, period="week", phase_in={"input": "income", "rate": 0.4})


def exported(folder, rules, to):
    return taxsolve("export", simulated_run(folder, rules), "--to", to, "--year", 2024)


def test_tax_calculator_gets_yearly_thresholds_for_all_the_parts(tmp_path):
    exported(tmp_path, {"tax": schedule(RATES, period="month", split=2)}, "taxcalc")
    assert json.loads((tmp_path / "run/export/taxcalc.json").read_text())["II_brk1"] == {"2024": [24_000] * 5}


@pytest.mark.parametrize(
    ("shape", "cause"), [({"interpolate": "linear"}, "is interpolated"), ({"split": "1 + single"}, "splits its input")]
)
def test_tax_calculator_is_refused_what_it_cannot_compute(tmp_path, shape, cause):
    result = exported(tmp_path, {"tax": schedule(RATES, **shape)}, "taxcalc")
    assert result.exit_code == 2 and cause in result.stderr


def test_openfisca_gets_no_stepped_scale_for_an_interpolated_rate(tmp_path):
    rules = {"line": schedule(RATES, interpolate="linear"), "joint": schedule(RATES, split=2), "credit": CREDIT}
    said = " ".join(exported(tmp_path, rules, "openfisca").stderr.split())
    line, credit = (
        yaml.safe_load((tmp_path / f"run/export/openfisca/{n}.yaml").read_text()) for n in ("line", "credit")
    )
    assert "brackets" not in line and line["rate_2"]["values"] == {"2024-01-01": {"value": 0.3}}
    assert credit["phase_in_rate"]["values"] == {"2024-01-01": {"value": 0.4}}
    assert "'joint' is for one part" in said and "'credit' is per week" in said


def test_a_sheet_has_columns_for_the_shapes(tmp_path):
    exported(tmp_path, {"tax": schedule(RATES, interpolate="linear", split=2), "credit": CREDIT}, "csv")
    sheet = pd.read_csv(tmp_path / "run/export/schedule.csv", nrows=4).astype(object).fillna("")
    assert sheet[["kind", "rate", "period", "split", "interpolate"]].to_numpy().tolist() == [
        ["brackets", 0.1, "", 2, "linear"],
        ["brackets", 0.3, "", 2, "linear"],
        ["benefit", "", "week", "", ""],
        ["phase_in", 0.4, "week", "", ""],
    ]
