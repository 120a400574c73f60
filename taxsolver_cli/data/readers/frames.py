"""Data that arrives as a pandas DataFrame: from the caller, or from a Stata, SPSS, SAS or R file."""

import importlib
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from taxsolver_cli.data.cells import Cells, mixed_cells
from taxsolver_cli.data.source import Source, reading, refusal
from taxsolver_cli.data.table import Table


class FrameSource(Source):
    """The named levels of the index count as columns."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        names = enumerate(frame.index.names)
        self._levels = [level for level, name in names if name is not None and name not in frame.columns]
        super().__init__("the DataFrame", [*frame.columns, *(frame.index.names[level] for level in self._levels)])

    def read(self, headers: Collection[str]) -> Table:
        return Table(self.name, len(self._frame), self._fetch)

    def _fetch(self, header: str) -> Cells:
        position, width = self.headers.index(header), self._frame.shape[1]
        with reading(self.name, f"a table, at column '{header}'"):
            if position < width:
                return series_cells(self._frame.iloc[:, position])
            return series_cells(self._frame.index.get_level_values(self._levels[position - width]).to_series())


def series_cells(series: Any) -> Cells:
    # Left to itself, Arrow would turn True among numbers into 1.
    if series.dtype == object and pd.api.types.infer_dtype(series).startswith("mixed"):
        return mixed_cells(series)
    try:
        array = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        return mixed_cells(series)
    return Cells(array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array]))


class StataSource(Source):
    def __init__(self, path: Path) -> None:
        with reading(str(path), "a Stata file"), pd.read_stata(path, iterator=True) as reader:
            super().__init__(str(path), reader.variable_labels(), path)

    def read(self, headers: Collection[str]) -> Table:
        with (
            reading(self.name, "a Stata file"),
            warnings.catch_warnings(record=True, action="always") as caught,
            pd.read_stata(self.path, iterator=True, convert_categoricals=False) as reader,
        ):
            label_sets = reader.value_labels()
            # pandas has no public way to reach a column's display format, or to tell which labels are its own.
            reader._fmtlist = [
                # It would turn a year into a date, and may fail on the dates in a column that nobody reads.
                shown if header in headers and not shown.startswith("%ty") else "%9.0g"
                for header, shown in zip(self.headers, reader._fmtlist, strict=True)
            ]
            frame = reader.read()[list(headers)]
            set_names = dict(zip(self.headers, reader._lbllist, strict=True))
        table = _table(self.name, frame, {header: label_sets.get(set_names[header], {}) for header in headers})
        if any(warning.category is UnicodeWarning for warning in caught):
            return replace(table, notes=("Some text in the file is not UTF-8, and was read as Latin-1.",))
        return table


class ReadStatSource(Source):
    """An SPSS or SAS file."""

    def __init__(self, path: Path, program: Literal["SPSS", "SAS"]) -> None:
        self._kind = f"an {program} file" if program == "SPSS" else f"a {program} file"
        pyreadstat = _import_extra("pyreadstat", program, path)
        self._read = pyreadstat.read_sav if program == "SPSS" else pyreadstat.read_sas7bdat
        with reading(str(path), self._kind):
            super().__init__(str(path), self._read(str(path), metadataonly=True)[1].column_names, path)

    def read(self, headers: Collection[str]) -> Table:
        with reading(self.name, self._kind):
            frame, metadata = self._read(self.name, usecols=list(headers))
        return _table(self.name, frame, metadata.variable_value_labels)


class RSource(Source):
    """A data frame, tibble or data.table that R's `saveRDS` wrote. The format can only be read whole."""

    def __init__(self, path: Path) -> None:
        rdata = _import_extra("rdata", "R", path)
        # The warnings are about subclasses, such as tibbles, which are read as their base class.
        with reading(str(path), "an R file"), warnings.catch_warnings(action="ignore"):
            classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_dates, "integer64": _r_integer64}
            self._frame = rdata.read_rds(path, constructor_dict=classes, default_encoding="utf-8")
        if not isinstance(self._frame, pd.DataFrame):
            raise refusal(str(path), "this R object is not a data frame", "Save it with saveRDS(as.data.frame(x)).")
        super().__init__(str(path), self._frame.columns, path)

    def read(self, headers: Collection[str]) -> Table:
        return _table(self.name, self._frame.set_axis(self.headers, axis=1), {})


def _r_dates(days: Any, _: object) -> Any:
    return pd.to_datetime(days, unit="D").strftime("%Y-%m-%d").array


def _r_integer64(doubles: Any, _: object) -> Any:
    """data.table keeps long ids in the bits of doubles, with the lowest integer for NA."""
    values = np.asarray(doubles, dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(values, values == np.iinfo(np.int64).min)


def _import_extra(module: str, program: str, path: Path) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        extra = program.lower()
        cause = f"reading {program} files needs the `{extra}` extra"
        raise refusal(str(path), cause, f"Install it: pip install 'taxsolver-cli[{extra}]'") from None


def _table(name: str, frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]]) -> Table:
    def fetch(header: str) -> Cells:
        numbered = {float(code): text for code, text in labels.get(header, {}).items() if not isinstance(code, str)}
        return replace(series_cells(frame[header]), labels=numbered)

    return Table(name, len(frame), fetch)
