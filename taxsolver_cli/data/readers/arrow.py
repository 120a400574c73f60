"""Arrow's formats: a Parquet file, a folder of Parquet parts, or a Feather file."""

import hashlib
from collections.abc import Collection
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import feather

from taxsolver_cli.data.cells import Cells
from taxsolver_cli.data.source import Source, file_sha256, fold, reading, refusal, trim
from taxsolver_cli.data.table import Table
from taxsolver_cli.spec.models.data import DataSpec

PARQUET_MAGIC = b"PAR1"
PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class _Part:
    def __init__(self, path: Path, folders: tuple[str, ...] = ()) -> None:
        self.path = path
        with reading(str(path), "Parquet"), pq.ParquetFile(path) as file:
            self.metadata, self.schema = file.metadata, file.schema_arrow
        self.stored = [trim(name) for name in self.schema.names]
        pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
        self.partition = {trim(key): unquote(value) for key, value in pairs if trim(key) not in self.stored}
        self.headers = [*self.stored, *self.partition]

    def column(self, header: str, is_id: bool) -> Any:
        if (value := self.partition.get(header)) is not None:
            cell = pa.scalar(None if value == NULL_PARTITION else value, pa.string())
            return pa.chunked_array([pa.repeat(cell, self.metadata.num_rows)])
        if header not in self.stored:
            raise refusal(str(self.path), f"this part has no column '{header}'", "Give all parts the same columns.")
        field = self.schema.field(self.stored.index(header))
        few_words = not is_id and field.type in (pa.string(), pa.large_string()) and not self._has_deltas(field.name)
        options = {"metadata": self.metadata, "read_dictionary": [field.name] if few_words else None}
        with reading(str(self.path), "Parquet"), pq.ParquetFile(self.path, **options) as file:
            return file.read([field.name], use_threads=False).column(field.name)

    def _has_deltas(self, name: str) -> bool:
        """Arrow cannot read text in the delta encodings straight into a dictionary."""
        at = [column.path for column in self.metadata.schema].index(name)
        chunks = (self.metadata.row_group(group).column(at) for group in range(self.metadata.num_row_groups))
        return any(encoding.startswith("DELTA") for chunk in chunks for encoding in chunk.encodings)


class FeatherSource(Source):
    def __init__(self, path: Path) -> None:
        with reading(str(path), "Feather"), pa.OSFile(str(path)) as file:
            # Version 1 of the format has no schema that can be read alone.
            stored = feather.read_table(file) if file.read_at(4, 0) == b"FEA1" else pa.ipc.open_file(file)
            super().__init__(str(path), stored.schema.names, path)

    def read(self, headers: Collection[str]) -> Table:
        positions = sorted(map(self.headers.index, headers))
        with reading(self.name, "Feather"):
            table = feather.read_table(self.name, positions, memory_map=False)
        return Table(self.name, len(table), lambda header: Cells(table[positions.index(self.headers.index(header))]))


class ParquetSource(Source):
    def __init__(self, path: Path, spec: DataSpec) -> None:
        self._parts = _parts_in(path) if path.is_dir() else [_Part(path)]
        self._ids = {fold(name) for name in (spec.person_id, spec.household_id) if name}
        first = self._parts[0].headers
        others = dict.fromkeys(header for part in self._parts for header in part.headers if header not in first)
        super().__init__(str(path), [*first, *others], path)

    def read(self, headers: Collection[str]) -> Table:
        return Table(self.name, sum(part.metadata.num_rows for part in self._parts), self._fetch)

    def sha256(self) -> str | None:
        folder = Path(self.name)
        if not folder.is_dir():
            return super().sha256()
        lines = (f"{file_sha256(part.path)}  {part.path.relative_to(folder).as_posix()}\n" for part in self._parts)
        return hashlib.sha256("".join(lines).encode(errors="surrogateescape")).hexdigest()

    def _fetch(self, header: str) -> Cells:
        arrays = [part.column(header, fold(header) in self._ids) for part in self._parts if part.metadata.num_rows]
        if len({array.type for array in arrays}) == 1:
            return Cells(pa.chunked_array([chunk for array in arrays for chunk in array.chunks], arrays[0].type))
        tables = [pa.table({header: Cells(array).plain}) for array in arrays]
        try:
            return Cells(pa.concat_tables(tables, promote_options="permissive").column(0))
        except pa.ArrowException:
            kinds = " and ".join(sorted({str(table.column(0).type) for table in tables}))
            raise refusal(
                self.name, f"the parts store column '{header}' as {kinds}", "Write it with one type in every part."
            ) from None


def _parts_in(folder: Path) -> list[_Part]:
    parts = []
    with reading(str(folder), "a folder of Parquet parts"):
        for path in sorted(folder.rglob("*"), key=Path.as_posix):
            steps = path.relative_to(folder).parts
            if "_delta_log" in steps:
                raise refusal(
                    str(folder), "a Delta table also holds deleted rows", "Export its current version as Parquet."
                )
            is_aside = any(step.startswith((".", "_")) and "=" not in step for step in steps)
            if path.is_file() and not is_aside and _is_parquet(path):
                parts.append(_Part(path, steps[:-1]))
    if not parts:
        raise refusal(str(folder), "this folder holds no Parquet files", "Name the data file itself.")
    return parts


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() in PARQUET_SUFFIXES or file.read(len(PARQUET_MAGIC)) == PARQUET_MAGIC
