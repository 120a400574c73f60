"""Writes the law of a finished run for another tool, and says what does not fit."""

import datetime
import os
from collections.abc import Mapping
from pathlib import Path

from taxsolver_cli.errors import InputError, Problem, did_you_mean
from taxsolver_cli.exchange import openfisca, parameter_reforms, sheets, tax_calculator
from taxsolver_cli.exchange.cps import YEAR
from taxsolver_cli.exchange.enacted import Enacted, read_enacted
from taxsolver_cli.exchange.files import ANOTHER_OUT, Written, require_free, write_new
from taxsolver_cli.exchange.parameter_files import SUFFIXES
from taxsolver_cli.results.folder import add_files, foreign_files
from taxsolver_cli.spec.yaml.dump import dump_yaml

NAMES = {
    "openfisca": "openfisca",
    "policyengine": "policyengine.json",
    "taxcalc": "taxcalc.json",
    "csv": "schedule.csv",
    "xlsx": "schedule.xlsx",
}
ALWAYS = datetime.date(1900, 1, 1)


def export(
    source: Path,
    to: str,
    out: Path | None = None,
    date: datetime.date | None = None,
    statuses: Mapping[str, str] | None = None,
    partial: bool = False,
) -> Written:
    """Without `out` the files go to `export/` in the run folder, where the next run removes them."""
    if to not in NAMES:
        raise InputError(Problem(f"there is no format '{to}'", did_you_mean(to, NAMES)))
    enacted = read_enacted(source)
    if out is None and source.is_file():
        raise InputError(Problem(f"{source} is no run folder to write in", "Say where to write with --out."))
    target, warnings = out or source / "export" / NAMES[to], list(enacted.warnings)
    if to != "openfisca" and target.is_dir():
        target /= NAMES[to]
    if to == "openfisca":
        contents = _for_openfisca(enacted, target, date, warnings)
    elif to == "policyengine":
        contents = {
            target: parameter_reforms.for_policyengine(enacted, (date or ALWAYS).isoformat(), partial, warnings)
        }
    elif to == "taxcalc":
        year = date.year if date else _guessed_year(enacted, warnings)
        contents = {target: tax_calculator.reform_file(enacted, year, statuses or {}, partial, warnings)}
    else:
        contents = {target: sheets.as_csv(enacted) if to == "csv" else sheets.as_workbook(enacted)}
    files = write_new(contents, ANOTHER_OUT) if out else _add_to_run(source, contents)
    return Written(files, warnings=tuple(dict.fromkeys(warnings)))


def _guessed_year(enacted: Enacted, warnings: list[str]) -> int:
    year = enacted.year or YEAR
    origin = "the year in the tax code's name" if enacted.year else "for want of a year"
    warnings.append(f"The values are keyed to {year}, {origin}. They hold exactly only in that year: see --year.")
    return year


def _for_openfisca(
    enacted: Enacted, target: Path, date: datetime.date | None, warnings: list[str]
) -> dict[Path, bytes]:
    day = (date or ALWAYS).isoformat()
    module = parameter_reforms.for_openfisca(enacted, day, warnings)
    found = openfisca.parameters(enacted, day, warnings, may_be_empty=bool(module))
    header = "\n".join([f"{enacted.code.name}, exported by taxsolve.", *warnings])
    if target.suffix in SUFFIXES:
        files = {target: next(iter(found.values())) if len(found) == 1 else found} if found else {}
    else:
        files = {target / f"{name}.yaml": content for name, content in found.items()}
    contents = {path: dump_yaml(content, header).encode() for path, content in files.items()}
    module_path = target.with_suffix(".py") if target.suffix in SUFFIXES else target / "reform.py"
    return contents | ({module_path: module} if module else {})


def _add_to_run(folder: Path, contents: dict[Path, bytes]) -> tuple[Path, ...]:
    files = {Path(os.path.relpath(path, folder)).as_posix(): content for path, content in contents.items()}
    require_free({folder / name: None for name in foreign_files(folder, files)}, ANOTHER_OUT)
    add_files(folder, files)
    return tuple(contents)
