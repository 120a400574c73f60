"""Files as R, Stata, SAS, Spark and spreadsheet libraries write them."""

import bz2
import gzip
import lzma
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

from tests.data.reading import CLEAN, assert_is_people, in_file_order, load, load_people, people, refusal


def zipped(folder, members):
    with zipfile.ZipFile(folder / "data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return folder / "data.zip"


@pytest.mark.parametrize(
    "text",
    [
        *(f'"id"{s}"income"\n"1"{s}11{s}20000\n"2"{s}12{s}35000\n' for s in " \t,;"),
        *(f'"id"{s}"income"{s}"note"\r\n"1"{s}11{s}20000{s}\r\n"2"{s}12{s}35000{s}\r\n' for s in " \t,"),
        '"id" "income" "town"\n"Ann" 11 20000 "Den Haag"\n"Bo" 12 35000 NA\n',
        '"id" "income"  \n"1" 11 20000  \n"2" 12 35000  \n',
        "id\tincome\n7\t11\t20000\n3\t12\t35000\n",
        "  id income\n1 11  20000\n2 12  35000\n",
    ],
)
def test_r_row_names_do_not_shift_the_columns(write, text):
    loaded = load(write(text))
    assert in_file_order(loaded) == [20000, 35000] and "row name" in loaded.notes[0]


@pytest.mark.parametrize(
    "text", ['"id","income"\n"1","20000",\n"2","35000",\n', "id\tincome\n1\t20000\t\n2\t35000\t\n"]
)
def test_a_trailing_delimiter_is_not_taken_for_row_names(write, text):
    loaded = load(write(text))
    assert in_file_order(loaded) == [20000, 35000] and "one cell more" in loaded.notes[0]


@pytest.mark.parametrize("text", ["id,income\n1,20,000\n2,35,000\n", '"name","income"\n"A",20,000\n"B",35,000\n'])
def test_unquoted_thousands_are_not_taken_for_row_names(write, text):
    assert "row.names = FALSE" in refusal(load, write(text))


@pytest.mark.parametrize(
    "text",
    [
        "id income\n1 20000.5\n2 350\n",
        "  id   income \n   1  20000,5\n   2      350  \n",
        'Survey of 2024\n"home town" income\n"Den Haag" 20000.5\nEde 350\n',
    ],
)
def test_space_separated_files(write, text):
    assert in_file_order(load(write(text))) == [20000.5, 350]


def test_spaces_within_names_and_numbers_do_not_separate(write):
    path = write("Gross income\n25 000\n30 500\n")
    assert in_file_order(load(path, income="gross_income")) == [25000, 30500]
    assert "has no column 'income'" in refusal(load, path)
    assert "line 3 has 2" in refusal(load, write("id age income\n1 30 5000\n2 6000\n3 40 7000\n"))


@pytest.mark.parametrize(
    "text",
    ["2020000310021000\n2020000320035000\n", "H20200031\nP202000310021000\n", "JANSEN 0021000\nDE WIT 0035000\n"],
)
def test_a_fixed_width_file_is_named_and_not_quoted(write, text):
    message = refusal(load, write(text, "extract.dat"))
    assert "fixed-width" in message and "0021000" not in message and "JANSEN" not in message


def test_compressed_text(tmp_path, write):
    assert_is_people(load_people(zipped(tmp_path, {"a/p.csv": CLEAN, "__MACOSX/a/._p.csv": "x", "readme.txt": "x"})))
    assert_is_people(load_people(write(bz2.compress(CLEAN.encode()), "p.csv.bz2")))
    assert_is_people(load_people(write(lzma.compress(CLEAN.encode()), "p.csv.xz")))
    assert "'a.csv' and 'b.csv'" in refusal(load_people, zipped(tmp_path, {"a.csv": CLEAN, "b.csv": CLEAN}))


@pytest.mark.parametrize("ids", [["99999", "1e+05", "100001"], ["1.5e+07", "15000001", "2e+06"], ["1e+05", "2e+05"]])
def test_r_exponents_are_whole_ids(ids):
    loaded = load(pd.DataFrame({"id": ids, "income": 0}), person_id="id")
    assert loaded.population.person_ids.tolist() == sorted(int(float(text)) for text in ids)


@pytest.mark.parametrize("rounded", ["1.23457e+06", "1.23e+08", "1e+17", "1E+05"])
def test_ids_that_another_program_rounded_are_still_refused(rounded):
    assert "all their digits" in refusal(load, pd.DataFrame({"id": [rounded, "7"], "income": 0}), person_id="id")


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_text_in_delta_encodings(tmp_path, encoding):
    table = pa.Table.from_pandas(people()).add_column(0, "nested", pa.array([{"a": 1, "b": 2}] * 4))
    pq.write_table(table, tmp_path / "p.parquet", use_dictionary=False, column_encoding={"region": encoding})
    assert_is_people(load_people(tmp_path / "p.parquet"))


@pytest.mark.parametrize("text", [pa.string(), pa.string_view(), pa.dictionary(pa.int8(), pa.string())])
def test_feather(tmp_path, text):
    table = pa.Table.from_pandas(people().drop(columns="region"))
    feather.write_feather(table.add_column(0, "region", pa.array(list(people()["region"]), text)), tmp_path / "p")
    assert_is_people(load_people(tmp_path / "p"))


def test_an_r_data_frame(tmp_path):
    rdata = pytest.importorskip("rdata")
    rdata.write_rds(tmp_path / "p.rds", people().astype({"region": "category"}))
    assert_is_people(load_people(tmp_path / "p.rds"))
    rdata.write_rds(tmp_path / "p.rds", pd.DataFrame({"income": pd.array([5, None], "Int32")}))
    assert in_file_order(load(tmp_path / "p.rds", missing={"income": 0})) == [5, 0]
    rdata.write_rds(tmp_path / "p.rds", np.array([1.0, 2.0]))
    assert "not a data frame" in refusal(load, tmp_path / "p.rds")


def test_a_sas_data_set(write):
    """ReadStat's C library wrote the file from `PEOPLE`, since no Python package can."""
    pytest.importorskip("pyreadstat")
    content = gzip.decompress(Path(__file__).with_name("people.sas7bdat.gz").read_bytes())
    assert_is_people(load_people(write(content, "p.sas7bdat")))


def test_a_stata_year_stays_a_number(tmp_path):
    days = pd.to_datetime(["2019-01-01", "2024-01-01"])
    frame = pd.DataFrame({"income": [1, 2], "year": days, "day": days, "sex": np.int8([1, 2])})
    frame.to_stata(tmp_path / "p.dta", convert_dates={"year": "ty", "day": "td"}, value_labels={"sex": {1: "man"}})
    loaded = load(tmp_path / "p.dta", ["year", "day", "sex"], text=["sex"])
    assert (in_file_order(loaded, "year"), in_file_order(loaded, "sex")) == ([2019, 2024], ["man", "2"])
    assert in_file_order(loaded, "day")[0].startswith("2019-01-01")


def test_xlsxwriter_formulas_are_not_read_as_zero(tmp_path):
    with pytest.importorskip("xlsxwriter").Workbook(tmp_path / "p.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["income", "double", "given"], [0, "=A2*2"], [5, "=A3*2"]]):
            sheet.write_row(number, 0, row)
        sheet.write_formula("C2", "=A2+1", value=1)
        sheet.write_formula("C3", "=A3+1", value=6)
    assert "'double' has a formula that was never calculated, in row 2" in refusal(load, book.filename, ["double"])
    assert in_file_order(load(book.filename, ["given"]), "given") == [1, 6]
    with zipfile.ZipFile(book.filename) as archive:
        saved = {name: archive.read(name).replace(b' fullCalcOnLoad="1"', b"") for name in archive.namelist()}
    assert in_file_order(load(zipped(tmp_path, saved), ["double"]), "double") == [0, 0]
