"""Reads what a sweep is asked to solve, and validates every point against its data before any is solved."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from taxsolver_cli import __version__, limits
from taxsolver_cli.certify.certificate import FORMAT, sha256
from taxsolver_cli.certify.summaries import opening_summary
from taxsolver_cli.compiler.reform import compile_reform
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.prepare import study_reform
from taxsolver_cli.law.study import DataInput, Memo, ReformStudy, Sample, fingerprint
from taxsolver_cli.results.entries import ListedPoint
from taxsolver_cli.results.summary import Summary, SweepSummary
from taxsolver_cli.run.warnings import spec_warnings
from taxsolver_cli.spec.models.reform import SolverName
from taxsolver_cli.spec.models.sweep import Grid, SweepSpec, Vary, grids_of
from taxsolver_cli.spec.yaml.load import load_document, load_reform, spec_kind
from taxsolver_cli.spec.yaml.validate import refusal
from taxsolver_cli.status import Status
from taxsolver_cli.sweeps.jobs import PackedStudy
from taxsolver_cli.sweeps.plain_bounds import PlainBounds, outline
from taxsolver_cli.sweeps.table import stage_names
from taxsolver_cli.sweeps.traits import Traits, digest, traits_of


@dataclass(frozen=True)
class Request:
    spec: Path
    reform: Path
    name: str | None
    grids: Sequence[Grid]
    overrides: Sequence[str]
    """For the reform, at every point."""

    @property
    def varied(self) -> list[str]:
        return list(dict.fromkeys(path for grid in self.grids for path in grid.places))

    @property
    def size(self) -> int:
        return sum(grid.size for grid in self.grids)


def read_request(spec: Path, vary: Vary, overrides: Sequence[str]) -> Request:
    """`spec` is a reform or a sweep. Overrides of `reform` and `grids` are for the sweep spec itself."""
    if spec_kind(spec) != "sweep":
        return Request(spec, spec, None, grids_of(None, vary), overrides)
    own = [override for override in overrides if re.match(r"\s*(reform|grids)\s*[.=\[]", override)]
    sweep = load_document(SweepSpec, spec, own)
    others = [override for override in overrides if override not in own]
    return Request(spec, sweep.resolve(sweep.spec.reform), sweep.spec.name, grids_of(sweep, vary), others)


@dataclass(frozen=True, eq=False)
class Point:
    number: int
    grid: int
    settings: Mapping[str, str]
    traits: Traits
    study: PackedStudy
    key: str
    """The hash of all that decides its result: not the time limit, nor where the files are."""
    matrices: str
    """Equal for points that can share them."""


@dataclass(eq=False)
class Plan:
    request: Request
    points: list[Point] = field(default_factory=list)
    members: list[list[int]] = field(default_factory=list)
    """For each grid, the number of the point at each of its settings. Grids that overlap share a point."""
    samples: dict[str, Sample] = field(default_factory=dict)
    inputs: set[Path] = field(default_factory=set)
    solvers: set[SolverName] = field(default_factory=set)
    warnings: dict[str, None] = field(default_factory=dict)
    opening: Summary | None = None
    """The name, currency and data of the first point."""
    objectives: list[list[str]] = field(default_factory=list)
    """For each point, the names of its objectives."""

    def sample(self, point: Point) -> Sample:
        return self.samples[point.study.sample]

    def summary(self, status: Status) -> SweepSummary:
        """What `result.json` says whether or not anything is solved."""
        grids = self.request.grids
        assert self.opening
        return SweepSummary(
            format=FORMAT,
            status=status,
            kind="sweep",
            name=self.request.name or self.opening.name,
            currency=self.opening.currency,
            data=self.opening.data,
            objectives=stage_names(self.objectives),
            warnings=list(self.warnings),
            varied=self.request.varied,
            grids=[[list(axis.paths) for axis in grid.axes] for grid in grids],
            values=[[list(map(list, axis.steps)) for axis in grid.axes] for grid in grids],
            members=self.members,
            data_files={s.file_sha256: str(s.path) for s in self.samples.values() if s.file_sha256},
            points=[ListedPoint(point=p.number, grid=p.grid, set=dict(p.settings)) for p in self.points],
        )


class _Planner:
    def __init__(self, request: Request, data: DataInput | str | None, dry_run: bool) -> None:
        self.plan, self.data, self.memo = Plan(request, inputs={request.spec}), data, Memo()
        self.dry_run, self.varied = dry_run, request.varied
        self.numbers: dict[str, int] = {}
        self.studied: dict[Hashable, tuple[PlainBounds | None, Point, list[str]]] = {}
        """In a dry run: the first point of each outline, and the hashes of its data."""
        self.last_samples: dict[str, tuple[Sample, str]] = {}

    def add(self, grid: int, settings: Mapping[str, str]) -> int:
        if self.dry_run and (number := self._add_alike(grid, settings)):
            return number
        plan, request = self.plan, self.plan.request
        overrides = [*request.overrides, *(f"{path}={value}" for path, value in settings.items())]
        study = study_reform(*load_reform(request.reform, overrides), self.data, self.memo)
        traits, sample = traits_of(study, request.varied), self._keep_all(study)
        files = [each.sample.file_sha256 or sample for each in study.with_its_scenarios]
        key, identity = _key_and_identity(traits, files)
        if identity not in self.numbers:
            is_quadratic = bool(compile_reform(study).program.squares)
            plan.solvers |= {study.spec.solver.name, "scip"} if is_quadratic else {study.spec.solver.name}
            self._note(study)
            number = self.numbers[identity] = len(plan.points) + 1
            matrices = digest(sample, fingerprint(study.draft))
            plan.points.append(Point(number, grid, settings, traits, PackedStudy.of(study, sample), key, matrices))
        if self.dry_run and (shape := outline(settings)) not in self.studied:
            bounds = PlainBounds.of(study, settings, traits, self.varied)
            self.studied[shape] = bounds, plan.points[self.numbers[identity] - 1], files
        return self.numbers[identity]

    def _add_alike(self, grid: int, settings: Mapping[str, str]) -> int | None:
        """The point keeps the study of the one that it resembles, so it can be listed but must not be solved."""
        if (shape := outline(settings)) not in self.studied:
            return None
        plan, (bounds, first, files) = self.plan, self.studied[shape]
        if not (traits := bounds and bounds.traits_at(settings)):
            return None
        key, identity = _key_and_identity(traits, files)
        if identity not in self.numbers:
            number = self.numbers[identity] = len(plan.points) + 1
            plan.points.append(replace(first, number=number, grid=grid, settings=settings, traits=traits, key=key))
            plan.objectives.append(plan.objectives[first.number - 1])
        return self.numbers[identity]

    def _keep_all(self, study: ReformStudy) -> str:
        """The base data's sample, with those of the scenarios in it."""
        samples, base = self.plan.samples, self._keep(study.sample, "")
        own = {name: self._keep(s.sample, name) for name, s in study.scenarios.items() if s.sample is not study.sample}
        if not own:
            return base
        others = {name: samples[kept] for name, kept in own.items()}
        samples.setdefault(name := digest(base, own), replace(samples[base], of_scenarios=others))
        return name

    def _keep(self, sample: Sample, scenario: str) -> str:
        """A copy without the matrices, which each worker builds for itself."""
        if scenario not in self.last_samples or sample is not self.last_samples[scenario][0]:
            people = sample.population
            ids = pd.DataFrame({"person": people.person_ids, "household": people.household_ids[people.household]})
            rows = pd.util.hash_pandas_object(ids.assign(row=people.file_order), index=False).to_numpy().tobytes()
            name = digest(sample.digest, sample.file_sha256, str(sample.path), sha256(rows), sample.notes)
            self.plan.samples.setdefault(name, replace(sample, memo=Memo()))
            self.last_samples[scenario] = sample, name
        return self.last_samples[scenario][1]

    def _note(self, study: ReformStudy) -> None:
        plan = self.plan
        plan.inputs |= {
            study.reform.path,
            study.code.path,
            *filter(None, (s.sample.path for s in study.with_its_scenarios)),
        }
        plan.warnings |= dict.fromkeys([*study.warnings, *spec_warnings(study)])
        plan.opening = plan.opening or opening_summary("reform", study.spec.name, Status.VALID, study)
        plan.objectives.append([objective.name for objective in study.spec.objectives])


def _key_and_identity(traits: Traits, files: Sequence[str]) -> tuple[str, str]:
    key = digest(__version__, traits.family, traits.demands, *files)
    return key, digest(key, traits.cells)


def make_plan(request: Request, data: DataInput | str | None, dry_run: bool = False) -> Plan:
    """The plan of a dry run is quicker to make, but can only be listed."""
    if data is not None and "code.data.path" in request.varied:
        raise InputError(Problem("code.data.path is varied, but --data replaces it at every point", "Leave one out."))
    planner = _Planner(request, data, dry_run)
    faulty: dict[Problem, list[Mapping[str, str]]] = {}
    for index, grid in enumerate(request.grids):
        planner.plan.members.append(members := [])
        for settings in grid.settings():
            try:
                members.append(planner.add(index, settings))
            except InputError as error:
                for problem in error.problems:
                    faulty.setdefault(_at_its_axis(problem, grid), []).append(settings)
            if len(faulty) > limits.PROBLEMS:
                break
    if faulty:
        raise refusal([_with_its_point(problem, points, request.size) for problem, points in faulty.items()])
    planner.plan.warnings |= dict.fromkeys(_overruled(request))
    return planner.plan


def _at_its_axis(problem: Problem, grid: Grid) -> Problem:
    """Points an error at the axis that gave the value, since the loader reports every varied value as a `--set`."""
    for path, place in grid.places.items():
        if (problem.place.file or "").startswith(f"--set {path}="):
            return replace(problem, place=place)
    return problem


def _with_its_point(problem: Problem, points: list[Mapping[str, str]], size: int) -> Problem:
    if len(points) == size:
        return problem
    first = ", ".join(f"{path}={value}" for path, value in points[0].items())
    others = f", and {len(points) - 1} more" if len(points) > 1 else ""
    return replace(problem, cause=f"{problem.cause} (at {first}{others})")


def _overruled(request: Request) -> Iterator[str]:
    for override in request.overrides:
        if (path := override.partition("=")[0].strip()) in request.varied:
            yield f"{path} is both set and varied. Where it is varied, the varied values are used."
