"""A reform from start to finish: solve, round, check what is written on every record, and certify."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.certify.behavior import behavior_findings, law_at
from taxsolver_cli.certify.certificate import SCHEDULE_FILE, base_certificate, resolved_specs
from taxsolver_cli.certify.claims import final_faults, schedule_faults
from taxsolver_cli.certify.findings import add_reform_findings
from taxsolver_cli.certify.summaries import rounding_entry, unreformed_summary
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.program import ConstraintId, Program
from taxsolver_cli.compiler.reform import compile_reform
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.parameters import wants_rounding
from taxsolver_cli.law.responses import modelled_situation
from taxsolver_cli.law.scenarios import with_setting
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.conflict import conflict_markdown, conflict_records, conflict_summary
from taxsolver_cli.results.entries import Proof
from taxsolver_cli.results.result import Result, to_json
from taxsolver_cli.results.summary import Certificate
from taxsolver_cli.run.entries import (
    add_breaches,
    add_prices,
    model_entry,
    objective_entries,
    proof_entry,
    tie_warnings,
    ties_entry,
)
from taxsolver_cli.run.warnings import parameter_warnings, response_warnings, spec_warnings
from taxsolver_cli.run.written import write_schedule
from taxsolver_cli.solve.backends.choose import PACKAGES, require_solver
from taxsolver_cli.solve.breaches import Breaches, default_folds, expected_breaches
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.pool import Pool, RowName
from taxsolver_cli.solve.lp.snapping import EPSILON, snap_to_bounds
from taxsolver_cli.solve.methods import search_for
from taxsolver_cli.solve.prices import shadow_prices
from taxsolver_cli.solve.search import Search
from taxsolver_cli.solve.stages import Solution, solve_in_order
from taxsolver_cli.solve.ties import Ties, break_ties
from taxsolver_cli.spec.models.reform import SolverOptions
from taxsolver_cli.status import SOLVED, Status

if TYPE_CHECKING:
    from taxsolver_cli.solve.conflicts.conflict import Conflict


@dataclass(eq=False)
class WarmStart:
    """What earlier, similar reforms found. It only speeds a run up."""

    rows: list[RowName] = field(default_factory=list)
    points: list[dict[str, float]] = field(default_factory=list)
    """Solutions, by the names of their variables; the most promising first."""


@dataclass(frozen=True)
class RunOptions:
    prove: bool = True
    write_model: Path | None = None
    full_conflict: bool = True
    """False stops at the guarantees that conflict, without prices, limits or households."""
    cross_validate: bool = True
    """False cross-validates only if the spec asks for it."""


class ReformRun:
    def __init__(self, study: ReformStudy, clock: Clock, options: RunOptions) -> None:
        require_solver(study.spec.solver.name)
        self.study, self.clock, self.options = study, clock, options
        self.summary = unreformed_summary(Status.PENDING, study)
        self.summary.warnings += spec_warnings(study)
        self.files = resolved_specs(study)
        self.assessment: Assessment | None = None
        self.unrounded: Floats | None = None
        """The parameters from which the cost of rounding is measured."""
        self.written = np.zeros(0)
        """The parameters of the schedule."""
        self.income: Floats | None = None
        """Where incomes are held, once a fixed-point iteration has moved them."""
        with clock.phase("compile", "building the model"):
            self.compilation: Compilation = compile_reform(study)
        if self.compilation.program.region and options.write_model:
            cause = "a reform with nonlinear or stepped parameters has no one linear model to write"
            raise InputError(Problem(cause, "Leave out --write-model, or state those parameters."))
        if self.compilation.program.headcounts and options.write_model:
            cause = "a reform that counts losers or the poor has no one linear model to write"
            raise InputError(Problem(cause, "Leave out --write-model."))
        self.search = self.new_search(self.compilation.program, study.spec.solver, options.prove)
        self.solution = Solution("stopped")
        self.is_tied = False

    @property
    def iterations(self) -> int:
        return 1

    def new_search(self, program: Program, solver: SolverOptions, prove: bool) -> Search:
        return search_for(program, solver, self.clock, prove)

    def solve(self, warm_start: WarmStart) -> None:
        self.find(warm_start)
        self.write_model()

    def find(self, warm_start: WarmStart) -> None:
        program, search = self.compilation.program, self.search
        with self.clock.phase("solve"):
            search.pool.adopt(warm_start.rows)
            self.solution = solve_in_order(self.compilation, search, list(map(program.point, warm_start.points)))
        warm_start.rows = list(search.pool.names)
        warm_start.points = [program.named(stage.x) for stage in self.solution.stages[::-1] if stage.x is not None]
        stopped = self.solution.status == "stopped"
        self.summary.status = Status((self.clock.stop or Status.TIME_LIMIT) if stopped else self.solution.status)

    def write_model(self) -> None:
        if path := self.options.write_model:
            # Imported only now, like everything that loads PuLP.
            from taxsolver_cli.solve.backends.model_file import write_model

            self.summary.warnings += write_model(self.compilation.program, self.search.pool, path)

    def result(self) -> Result:
        study, summary, solution = self.study, self.summary, self.solution
        summary.objectives = objective_entries(self.compilation, solution)
        summary.model = model_entry(self.compilation, self.search)
        summary.proof, proof_files = self.proof()
        self.files |= proof_files
        if solution.status == "infeasible":
            self._explain()
        elif solution.x is not None:
            self._enact(solution.x)
        if study.spec.behavior:
            with self.clock.phase("check"):
                summary.behavior = behavior_findings(study, self.assessment, self.iterations)
            summary.warnings += response_warnings(study, summary.behavior)
        summary.warnings = list(dict.fromkeys([*summary.warnings, *self.search.events]))
        summary.seconds = {"total": self.clock.elapsed, **self.clock.seconds}
        law = self.assessment.law if self.assessment else None
        return Result(
            "reform", summary, self.certificate().content(), study, study.current, law, self.assessment, self.files
        )

    def proof(self) -> tuple[Proof, dict[str, bytes]]:
        return proof_entry(self.search, self.solution)

    def conflict(self, in_full: bool) -> "Conflict":
        # Imported only now, since most reforms exist.
        from taxsolver_cli.solve.conflicts.conflict import explain

        solver = self.study.spec.solver.model_copy(update={"name": "highs", "threads": 1})
        new_search = partial(self.new_search, solver=solver, prove=True)
        return explain(self.compilation, self.search, new_search, in_full, self._is_way_out)

    def _is_way_out(self, setting: str, values: Floats) -> bool:
        """Whether the plain evaluator accepts these parameters once the spec is changed as `--set` would."""
        assessment = replace(self.assess(values)[1], study=with_setting(self.study, setting))
        return not any(schedule_faults(assessment, rounded=False))

    def _explain(self) -> None:
        study, conflict = self.study, self.conflict(self.options.full_conflict)
        found = self.summary.conflict = conflict_summary(study, conflict)
        self.files["iis.json"] = to_json({"format": 1, **found.content(), **conflict_records(study, conflict)}).encode()
        self.files["iis.md"] = conflict_markdown(study.spec.name, found).encode()

    def assess(self, values: Floats) -> tuple[bytes, Assessment]:
        """Write the schedule, read it back, and run it through the plain evaluator on every record."""
        study = self.study
        law = law_at(study, values.tolist())
        text, written = write_schedule(study, law, "The new law in full. It can be simulated, or reformed in turn.")
        return text, Assessment(study, written, modelled_situation(study, written, self.income))

    def ties(self, x: Floats) -> Ties:
        if self.compilation.program.squares or self.solution.status == "stopped":
            return Ties(x)
        with self.clock.phase("ties", "looking for ties"):
            return break_ties(self.compilation, next(self.search.around(x)), x)

    def _readings(self, x: Floats, ties: Ties) -> Iterator[tuple[Floats, Floats]]:
        """Solutions and their parameters, the preferred ones first. The first that passes the check is written."""
        design, is_lexicographic = self.compilation.design, len(self.compilation.program.objectives) > 1
        for point in [x] if ties.x is x else [ties.x, x]:
            exact = snap_to_bounds(design, point)
            if (is_lexicographic or point is not x) and (
                (neat := snap_to_bounds(design, point, EPSILON)) != exact
            ).any():
                yield point, neat
            yield point, exact

    def _enact(self, optimum: Floats) -> None:
        summary, objectives, ties = self.summary, self.compilation.program.objectives, self.ties(optimum)
        with self.clock.phase("check", "checking every record"):
            for x, values in self._readings(optimum, ties):  # noqa: B007
                text, assessment = self.assess(values)
                if not (faults := list(final_faults(assessment, objectives, summary.objectives, rounded=False))):
                    break
        self.is_tied, self.written = bool(ties.varying), values
        summary.ties = ties_entry(self.compilation, ties)
        summary.warnings += tie_warnings(self.compilation, ties, is_nearest=x is not optimum)
        summary.warnings += parameter_warnings(self.compilation, values)
        if not faults and (rounded := self._round(x, assessment)):
            self.unrounded, (text, assessment) = values, rounded
        if faults:
            summary.status, summary.faults = Status.CHECK_FAILED, faults
            return
        self.assessment, self.files[SCHEDULE_FILE] = assessment, text
        add_reform_findings(summary, assessment)
        with self.clock.phase("solve"):
            add_prices(summary, self.prices(x), self.compilation.program)
        with self.clock.phase("breaches"):
            add_breaches(summary, self.study, partial(self._breaches, x))

    def _breaches(self, x: Floats) -> Breaches | None:
        if (folds := self.study.spec.cross_validation) is None:
            folds = default_folds(self.compilation) if self.options.cross_validate else 0
        pool, x = self.pool_around(x)
        return expected_breaches(self.compilation, pool, x, self.written, self.is_tied, folds, self.clock)

    def pool_around(self, x: Floats) -> tuple[Pool, Floats]:
        """The rows of a program near this reform that has no squares, and the reform in its variables."""
        return next(self.search.around(x)).pool, x

    def prices(self, x: Floats) -> dict[ConstraintId, float] | None:
        return shadow_prices(self.compilation, next(self.search.around(x)), x)

    def rounded_values(self, x: Floats) -> Floats | None:
        from taxsolver_cli.solve.rounding import round_schedule

        known = len(self.search.events)
        for search in self.search.around(x):
            del self.search.events[known:]
            if (values := round_schedule(self.compilation, search, x, self.is_tied)) is not None:
                return values
        return None

    def _round(self, x: Floats, exact: Assessment) -> tuple[bytes, Assessment] | None:
        study = self.study
        if not wants_rounding(study.draft, study.spec.rounding):
            return None
        with self.clock.phase("rounding", "rounding"):
            values = self.rounded_values(x)
        if self.clock.stop == "time_limit":
            lost = "a rounded schedule" if values is None else "a better rounded schedule"
            self.summary.warnings.append(f"The time ran out while rounding, so {lost} may exist. Allow more time.")
        found = None if values is None else self.assess(values)
        objectives, entries = self.compilation.program.objectives, self.summary.objectives
        if found and (fault := next(final_faults(found[1], objectives, entries, rounded=True), None)):
            # The exact reform has passed its check, and must not be lost with its rounding.
            self.summary.warnings.append(f"The rounded schedule failed the final check: {fault}. Try a finer grid.")
            found = None
        if found and values is not None:
            self.written = values
        self.summary.rounding = rounding_entry(self.summary.objectives, exact, found and found[1])
        if found is None and self.summary.status in SOLVED:
            self.summary.status = Status(self.clock.stop or Status.NOT_ROUNDED)
        return found

    def certificate(self) -> Certificate:
        summary, design = self.summary, self.compilation.design
        packages = ["highspy", "pulp", PACKAGES.get(self.search.options.name, "pulp")]
        certificate = base_certificate(summary, self.study, self.files, packages)
        certificate.model, certificate.objectives, certificate.proof = summary.model, summary.objectives, summary.proof
        certificate.guarantees = summary.guarantees if summary.has("guarantees") else None
        # A stage's optimum need not be the written schedule, so the parameters that reach it are kept as evidence.
        stages = self.solution.stages[: len(summary.objectives)]
        certificate.witnesses = [
            None if stage.x is None else snap_to_bounds(design, stage.x).tolist() for stage in stages
        ]
        if self.unrounded is not None:
            certificate.unrounded = self.unrounded.tolist()
        return certificate
