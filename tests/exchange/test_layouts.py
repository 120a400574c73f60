"""`init --data` on a small invented file in each known layout. The weighted incomes are worked out by hand."""

import pandas as pd
import pytest
import yaml

from tests.support import taxsolve

FILES = {
    "euromod": (
        "idhh idperson idpartner idorigbenunit dwt dag yem yse\n"
        "9 90101 90102 1 10 40 2000 0\n9 90102 90101 1 10 38 500 250\n9 90103 0 2 10 19 100 0\n8 80101 0 1 4 50 0 1500",
        12 * (10 * 2850 + 4 * 1500),
        2,
    ),
    "euromod without incomes by source": ("idhh idperson dwt ils_origy ils_dispy\n1 101 3 100 900", 3600, 1),
    "eu-silc": (
        "RB010 DB030 RB030 DB090 RX020 PY010G PY010N PY050G HY020\n"
        "2022 1 101 200 44 30000 21000 0 99000\n2022 1 102 200 9 NA NA NA 99000\n2022 2 201 50 61 0 0 8000 77000",
        200 * 30_000 + 50 * 8_000,
        2,
    ),
    "eu-silc with persons' weights": (
        "PB030 PX030 PB040 PY010G\n101 1 100 1000\n102 1 140 2000\n103 1 NA NA\n201 2 50 700",
        120 * 3_000 + 50 * 700,
        2,
    ),
    "eu-silc households": ("HB030 DB090 HY010 HY020\n1 10 500 900\n2 20 700 950", 19_000, 2),
    "cps": (
        "YEAR SERIAL CPSID ASECWTH PERNUM ASECWT AGE INCTOT\n2020 1 20190300000100 1500.5 1 1500.5 40 20000\n"
        "2020 1 20190300000100 1500.5 2 1400.25 6 999999999\n2020 2 20190300000200 900 1 900 70 35000",
        1500.5 * 20_000 + 900 * 35_000,
        2,
    ),
    "cps of two years": ("YEAR SERIAL ASECWTH INCTOT\n2020 1 10 100\n2021 1 10 300\n2021 2 5 700", 6_500, 2),
    "acs": (
        "YEAR SERIAL HHWT PERNUM PERWT FAMUNIT AGE INCWAGE INCBUS00\n"
        "2022 1 80 1 81 1 35 40000 -2000\n2022 1 80 2 95 1 3 999999 999999\n2022 2 20 1 20 1 55 10000 0",
        80 * 38_000 + 20 * 10_000,
        2,
    ),
    "tax-calculator": (
        "RECID s006 MARS h_seq age_head e00200 e00200p e00900\n"
        "1 20000 1 7 30 21000 21000 0\n2 15000 2 7 50 35000 20000 5000",
        200 * 21_000 + 150 * 40_000,
        2,
    ),
    "tax-calculator's dump": ("RECID s006 MARS e00200 c00100\n1 200.5 1 900 1000\n2 150 2 0 3000", 650_500, 2),
    "taxsim": (
        "taxsimid year state mstat page pwages swages intrec mortgage\n"
        "1 2023 5 2 45 60000 40000 300 900000\n2 2023 33 1 30 50000 0 0 0",
        150_300,
        2,
    ),
    "children without income": (
        "hh_id age income\n1 40 31000\n1 38 22000\n1 4 NA\n2 35 27000\n2 7 NA\n3 60 45000\n4 29 19000",
        144_000,
        4,
    ),
    "many gaps": ("age income\n40 500\n1 NA\n2 NA\n3 NA\n4 NA", 500, 5),
    "an id that points at others": ("person spouse x\n9001 9002 10\n9002 9001 25\n9007 0 70", 105, 3),
    "ids by name": ("idpartner casenum_id x\n9001 7002 10\n0 7005 25", 35, 2),
}


def initialised(folder, text, *options):
    (folder / "d.csv").write_text(text.replace(" ", ",") + "\n")
    return taxsolve("init", folder / "new", "--data", folder / "d.csv", *options)


@pytest.mark.parametrize("layout", FILES)
def test_the_weighted_income_is_right(tmp_path, layout):
    text, income, households = FILES[layout]
    run = initialised(tmp_path, text)
    assert run.exit_code == 0, run.stderr
    assert taxsolve("check", tmp_path / "new/code.yaml").exit_code == 0
    assert taxsolve("simulate", tmp_path / "new/code.yaml", "--out", tmp_path / "run", "--no-report").exit_code == 0
    found = pd.read_parquet(tmp_path / "run/households.parquet")
    assert (found["weight"] @ found["income"], len(found)) == (pytest.approx(income), households)


def test_units_and_ages_are_taken_over(tmp_path):
    initialised(tmp_path, FILES["euromod"][0])
    spec = yaml.safe_load((tmp_path / "new/code.yaml").read_text())
    assert spec["data"]["units"] == {"benefit_unit": "idorigbenunit"}
    assert spec["distribution"]["age"] == "dag"


def test_a_chosen_income_is_still_made_yearly(tmp_path):
    initialised(tmp_path, FILES["euromod"][0], "--income", "yse")
    assert yaml.safe_load((tmp_path / "new/code.yaml").read_text())["data"]["income"] == "12 * yse"


@pytest.mark.parametrize(
    ("text", "words"),
    [("DB030 DB090 HY020\n1 10 500", "none of its gross incomes"), ("idmother serial\n5 7\n9 8", "no column holds")],
)
def test_no_income_is_guessed_where_there_is_none(tmp_path, text, words):
    run = initialised(tmp_path, text)
    assert (run.exit_code, words in run.stderr) == (2, True)
