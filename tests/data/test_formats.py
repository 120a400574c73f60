import hashlib
import sys
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from taxsolver_cli.data.population import content_digest
from tests.data.reading import CLEAN, PEOPLE, assert_is_people, in_file_order, load, load_people, people, refusal


def write_spss(frame, path, **options):
    pytest.importorskip("pyreadstat").write_sav(frame, str(path), **options)


def workbook(folder, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


WRITERS = {
    "people.parquet": lambda frame, path: frame.to_parquet(path),
    "no_extension": lambda frame, path: frame.to_parquet(path, row_group_size=1),
    "parts": lambda frame, path: frame.to_parquet(path, partition_cols=["region", "hh"]),
    "people.tsv.gz": lambda frame, path: frame.to_csv(path, sep="\t"),
    "people.xlsx": lambda frame, path: frame.to_excel(path),
    "people.dta": lambda frame, path: frame.to_stata(path, version=118),
    "old.dta": lambda frame, path: frame.to_stata(path, version=114),
    "people.sav": lambda frame, path: write_spss(frame.astype({"partner": int}), path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_population(tmp_path, name):
    WRITERS[name](people(), tmp_path / name)
    loaded = load_people(tmp_path / name)
    assert_is_people(loaded)
    assert content_digest(loaded.population) == content_digest(load_people(people()).population)


@pytest.mark.parametrize("name", ["people.parquet", "people.xlsx", "people.dta", "people.sav"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](people(), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert f"{name}: it cannot be read as" in refusal(load_people, path)


def test_parquet_column_types(tmp_path):
    columns = {
        "id": pa.array([Decimal(number) for number in PEOPLE["id"]], pa.decimal128(20, 0)),
        "hh": pa.array(["10", "10", "20", "30"]).dictionary_encode(),
        "weight": pa.array(PEOPLE["weight"], pa.float32()),
        "gross_income": pa.array([Decimal(str(x)) for x in PEOPLE["gross_income"]], pa.decimal128(12, 2)),
        "region": pa.array(PEOPLE["region"]).dictionary_encode(),
        "partner": pa.array(["yes", "yes", "no", "no"]),
        "rate": pa.array(PEOPLE["rate"], pa.float32()),
        "unused": pa.array([[1], None, [], [2]]),
    }
    pq.write_table(pa.table(columns), tmp_path / "p.parquet")
    assert_is_people(load_people(tmp_path / "p.parquet"))
    assert "neither numbers nor valid text" in refusal(load, tmp_path / "p.parquet", ["unused"], income="weight")


def test_parts_may_differ_in_type_but_not_in_columns(tmp_path):
    pd.DataFrame({"income": [1]}).to_parquet(tmp_path / "a.parquet")
    pd.DataFrame({"income": [2.5], "age": [3]}).to_parquet(tmp_path / "b.parquet")
    listing = "".join(f"{hashlib.sha256(p.read_bytes()).hexdigest()}  {p.name}\n" for p in sorted(tmp_path.iterdir()))
    (tmp_path / "_SUCCESS").touch()
    loaded = load(tmp_path)
    assert (in_file_order(loaded), loaded.file_sha256) == ([1, 2.5], hashlib.sha256(listing.encode()).hexdigest())
    assert "a.parquet: this part has no column 'age'" in refusal(load, tmp_path, ["age"])


def test_a_dataframe_with_nullable_types_and_its_id_as_index():
    loaded = load_people(people().convert_dtypes().astype({"region": "category"}).set_index("id"))
    assert_is_people(loaded)
    assert loaded.file_sha256 is None


def test_a_dataframe_is_neither_changed_nor_shared():
    frame = people(rate=[0.37, 0.495, np.nan, 0.071])
    loaded = load_people(frame, missing={"rate": 0})
    assert frame.equals(people(rate=[0.37, 0.495, np.nan, 0.071]))
    frame.loc[0, ["id", "gross_income", "partner"]] = [9, 9.0, False]
    assert_is_people(loaded)


def test_a_worksheet_as_people_lay_it_out(tmp_path):
    rows = [["Incomes"], [], [None, "ID", "Income"], [None, "007", 1.125], [], [None, 7, "€ 2.000,50"]]
    path = workbook(tmp_path, Notes=[["Read me"]], Data=[*rows, [None, "Totaal", 2001.625]])
    population = load(path, person_id="id").population
    assert (population.person_ids.tolist(), population.income.tolist()) == (["007", "7"], [1.125, 2000.5])


def test_the_spec_chooses_among_sheets(tmp_path):
    path = workbook(tmp_path, **{"2023": [["income"], [1]], "2024": [["income"], [2]]})
    assert "`sheet: 2023`" in refusal(load, path)
    assert [in_file_order(load(path, sheet=sheet)) for sheet in (2024, "2023", 2)] == [[2], [1], [2]]
    assert "no such sheet" in refusal(load, path, sheet="2025")


@pytest.mark.parametrize(
    ("row", "expected"),
    [([2, "=B2*2"], "never calculated, in row 3"), ([2, "#REF!"], "'#REF!' (row 3)"), ([10**15, 1], "their digits")],
)
def test_worksheet_cells_that_cannot_be_trusted(tmp_path, row, expected):
    path = workbook(tmp_path, Data=[["id", "income"], [1, 5], row])
    assert expected in refusal(load, path, person_id="id", missing={"income": 0})


@pytest.mark.parametrize("name", ["p.dta", "p.sav"])
def test_value_labels_are_codes_unless_the_spec_asks_for_text(tmp_path, name):
    frame, path = pd.DataFrame({"income": np.int8([100, -9, 7]), "sex": np.int8([1, 2, 3])}), tmp_path / name
    labels = {"sex": {1: "man", 2: "woman"}, "income": {-9: "refused"}}
    if name == "p.dta":
        frame.to_stata(path, value_labels=labels)
    else:
        write_spss(frame, path, variable_value_labels=labels)
    loaded = load(path, ["sex"])
    assert in_file_order(loaded, "sex") == [1, 2, 3] and (loaded.population.income * 2).max() == 200
    assert "-9 = refused" in loaded.notes[0] and "`text: [sex]`" in loaded.notes[1]
    loaded = load(path, ["sex"], text=["sex"], missing_codes={"income": -9}, missing={"income": 0})
    assert (in_file_order(loaded), in_file_order(loaded, "sex")) == ([100, 0, 7], ["man", "woman", "3"])


def test_spss_without_its_extra_gives_the_install_command(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert "pip install 'taxsolver-cli[spss]'" in refusal(load, write(b"$FL2", "p.sav"))


def test_files_that_are_no_data(write, tmp_path):
    assert "no Parquet files" in refusal(load, tmp_path)
    assert "Did you mean 'people.csv'?" in refusal(load, write(CLEAN).with_name("peple.csv"))
    assert "old .xls format" in refusal(load, write(b"\xd0\xcf\x11\xe0", "p.xls"))
    assert ".json files" in refusal(load, write("{}", "p.json"))
