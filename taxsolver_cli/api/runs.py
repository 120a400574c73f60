"""The functions behind the commands, for notebooks and programs.

Bad input raises `InputError`. Everything else, an impossible reform included, is a result with a status.
Nothing is written unless `out` is given.
"""

import gc
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import taxsolver_cli
from taxsolver_cli.certify.certificate import FORMAT
from taxsolver_cli.certify.summaries import data_summary
from taxsolver_cli.compiler.reform import compile_reform
from taxsolver_cli.errors import refuse_any
from taxsolver_cli.law.draft import open_problems
from taxsolver_cli.law.linearised import TaxFunction
from taxsolver_cli.law.parameters import open_parameters
from taxsolver_cli.law.prepare import study_code, study_reform
from taxsolver_cli.law.scenarios import scenario_files
from taxsolver_cli.law.study import DataInput, ReformStudy, Study
from taxsolver_cli.memory import return_freed_memory
from taxsolver_cli.report.attach import attach_report, chain_files
from taxsolver_cli.results.entries import Json, ModelSize
from taxsolver_cli.results.folder import require_writable
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.summary import CheckSummary
from taxsolver_cli.run.entries import model_outline
from taxsolver_cli.run.methods import run_reform
from taxsolver_cli.run.reform import RunOptions
from taxsolver_cli.run.requests import (
    Overrides,
    fit_tolerance,
    model_file,
    reopened,
    require_tolerance,
    settings,
    settings_of_step,
)
from taxsolver_cli.run.warnings import code_warnings, spec_warnings
from taxsolver_cli.solve.clock import Clock, Progress
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.yaml.load import check_later_step, load_code, load_reform, spec_kind
from taxsolver_cli.status import Status

if TYPE_CHECKING:
    from taxsolver_cli.run.chain import ChainResult

__all__ = ["check", "recover", "reform", "reform_in_steps", "simulate"]

File = Path | str
Data: TypeAlias = DataInput | str | None
Listener = Callable[[Progress], None] | None


def __getattr__(name: str) -> Any:
    """These can be imported from here too, but a plain run does not load them."""
    if name not in ("ChainResult", "sweep", "verify"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(taxsolver_cli, name)


def reform(
    spec: File,
    data: Data = None,
    *,
    overrides: Overrides = (),
    out: File | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    prove: bool = True,
    report: bool = True,
    write_model: File | None = None,
    progress: Listener = None,
) -> Result:
    """Find the best reform, or the guarantees that conflict. `data` is a file or a DataFrame."""
    clock, options = Clock(listener=progress), RunOptions(prove, model_file(write_model))
    clock.announce("reading the data")
    study = study_reform(*load_reform(Path(spec), settings(overrides, name=solver, time_limit=time_limit)), data)
    _require_writable(out, study)
    clock.limit = study.spec.solver.time_limit
    with clock.catching_interrupts():
        return _deliver(run_reform(study, clock, options), clock, out, report)


def reform_in_steps(
    specs: Sequence[File],
    data: Data = None,
    *,
    overrides: Overrides = (),
    out: File | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    prove: bool = True,
    report: bool = True,
    progress: Listener = None,
) -> "ChainResult":
    """Run a chain of reforms. The first step's time limit covers them all."""
    from taxsolver_cli.run.chain import run_chain

    clock, paths = Clock(listener=progress), list(map(Path, specs))
    given = settings(overrides, name=solver, time_limit=time_limit)
    own = [settings_of_step(given, number, len(paths)) for number in range(1, len(paths) + 1)]
    for path, changes in zip(paths[1:], own[1:], strict=True):
        check_later_step(path, changes)

    def load(path: Path, changes: list[str], code: Document[CodeSpec] | None) -> ReformStudy:
        study = study_reform(*load_reform(path, changes, code), data)
        if code is None:
            _require_writable(out, study)
            clock.limit = study.spec.solver.time_limit
        return study

    def solve(study: ReformStudy) -> Result:
        clock.seconds = {}
        return _deliver(run_reform(study, clock, RunOptions(prove)), clock, None, report and out is not None, True)

    with clock.catching_interrupts():
        result = run_chain([partial(load, *step) for step in zip(paths, own, strict=True)], solve)
        result.files |= chain_files(result.record, result.steps, page=report and out is not None)
        if out is not None:
            result.write(out)
    return result


def recover(
    spec: File,
    data: Data = None,
    *,
    overrides: Overrides = (),
    out: File | None = None,
    free: Sequence[str] | str = (),
    tolerance: float | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    prove: bool = False,
    report: bool = True,
    write_model: File | None = None,
    progress: Listener = None,
) -> Result:
    """Find the unknown numbers of a code from observed tax. `free` reopens stated rules, or `all`."""
    from taxsolver_cli.run.recover import FitOptions, run_recovery

    require_tolerance(tolerance)
    clock, code = Clock(time_limit, progress), load_code(Path(spec), settings(overrides))
    clock.announce("reading the data")
    study = study_code(reopened(code, [free] if isinstance(free, str) else free) if free else code, data)
    options = FitOptions(
        fit_tolerance(study, tolerance), code if free else None, solver, prove, model_file(write_model)
    )
    _require_writable(out, study)
    with clock.catching_interrupts():
        return _deliver(run_recovery(study, clock, options), clock, out, report)


def simulate(
    spec: File,
    data: Data = None,
    *,
    overrides: Overrides = (),
    out: File | None = None,
    tolerance: float | None = None,
    report: bool = True,
) -> Result:
    """Apply a fully stated code to data."""
    from taxsolver_cli.run.simulate import run_simulation

    require_tolerance(tolerance)
    clock = Clock()
    study = study_code(load_code(Path(spec), settings(overrides)), data)
    _require_writable(out, study)
    return _deliver(run_simulation(study, clock, fit_tolerance(study, tolerance)), clock, out, report)


def check(spec: File, data: Data = None, *, overrides: Overrides = ()) -> Json:
    """Validate a tax code, a reform or every point of a sweep against its data, without solving."""
    path, changes = Path(spec), settings(overrides)
    valid = partial(CheckSummary, format=FORMAT, status=Status.VALID, kind=(kind := spec_kind(path)))
    if kind == "sweep":
        planned = taxsolver_cli.sweep(path, data, overrides=changes, dry_run=True).record
        return valid(points=len(planned.points), data=planned.data, warnings=planned.warnings).content()
    if kind == "code":
        study = study_code(load_code(path, changes), data)
        warnings = [*code_warnings(study)]
        refuse_any(open_problems(study.law))
        tax = TaxFunction(study.law, open_parameters(study.law), study.population)
        valid = partial(valid, unknown=study.law.unstated)
        if tax.nonlinear:
            valid = partial(valid, nonlinear=tax.nonlinear)
    else:
        study = study_reform(*load_reform(path, changes), data)
        program, warnings = compile_reform(study).program, [*spec_warnings(study)]
        valid = partial(valid, model=ModelSize(**model_outline(program)))
        if study.scenarios:
            valid = partial(valid, scenarios={name: data_summary(s) for name, s in study.scenarios.items()})
    return valid(data=data_summary(study), warnings=[*study.warnings, *warnings]).content()


def _require_writable(out: File | None, study: Study) -> None:
    if out is not None:
        specs = [
            study.code.path,
            *([study.reform.path, *scenario_files(study).values()] if isinstance(study, ReformStudy) else []),
        ]
        require_writable(Path(out), [*specs, *filter(None, [study.sample.path])])


def _release_matrices(study: Study) -> None:
    """They are a quarter of the memory of a large run, and neither the report nor the result needs them."""
    for each in study.with_its_scenarios if isinstance(study, ReformStudy) else [study]:
        each.sample.memo.forget("model")
    if study.population.is_large:
        # The search refers to itself, so only the collector frees it.
        gc.collect()
        return_freed_memory()


def _deliver(result: Result, clock: Clock, out: File | None, report: bool, written_later: bool = False) -> Result:
    _release_matrices(result.study)
    with clock.phase("report", "writing the results"):
        attach_report(result, page=report and (out is not None or written_later))
    result.record.seconds = {"total": clock.elapsed, **clock.seconds}
    if out is not None:
        result.write(out)
    return result
