"""The models of `result.json`, for each kind of run, and of `certificate.json`."""
# ruff: noqa: RUF012 (pydantic copies a mutable default)

from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core.core_schema import WithDefaultSchema

from taxsolver_cli import limits
from taxsolver_cli.formulation import FIRST_FORMULATION
from taxsolver_cli.results import entries as e

RunKind = Literal["reform", "score", "recover", "simulate"]
# The kinds that set a new law against today's.
REFORMS: tuple[RunKind, ...] = ("reform", "score")
MOST_FILES = 100
BreachMethod = Literal["leave_one_out", "cross_validation", "rules_fixed", "observed", "census", "unknown"]


class Head(e.Record):
    format: int
    status: e.StatusWord


class Broken(e.Record):
    """How a scored law breaks one bound. The last three keys are for bounds on single records."""

    excess: float | None
    unit: e.Unit
    count: int = 0
    share: float = 0.0
    who: str = ""


class ScenarioEntry(e.Record):
    """The new law in one scenario, against today's law in that scenario."""

    data: e.Coverage
    revenue: e.Revenue
    changes: e.Changes
    guarantees: dict[str, e.GuaranteeEntry]
    broken: dict[str, dict[str, Broken]] = {}
    behavior: e.Responses | None = None


class Summary(Head):
    """A reform, a scored law, a recovery or a simulation."""

    kind: RunKind
    name: str
    currency: str
    data: e.Coverage
    warnings: list[str]
    implied_by: int | None = None
    objectives: list[e.ObjectiveEntry] = []
    revenue: e.Revenue = Field(default_factory=lambda: e.Revenue(current=0.0))
    complexity: e.BeforeAfter = Field(default_factory=e.BeforeAfter)
    model: e.ModelSize | None = None
    proof: e.Proof = Field(default_factory=lambda: e.Proof(kind="none"))
    conflict: e.ConflictEntry | None = None
    ties: e.TiesEntry | None = None
    faults: list[str] = []
    rounding: e.Rounding | None = None
    parameters: dict[str, e.BeforeAfter] = {}
    rules: dict[str, e.RuleEntry] = {}
    guarantees: dict[str, e.GuaranteeEntry] = {}
    broken: dict[str, dict[str, Broken]] = {}
    """For a scored law, by guarantee and bound."""
    scenarios: dict[str, ScenarioEntry] = {}
    breach_method: BreachMethod | None = None
    """How `expected_breaches` was estimated."""
    changes: e.Changes | None = None
    poverty_gap: e.BeforeAfter | None = None
    """Beside an objective that counts heads: the money that would lift every household to the poverty line."""
    max_marginal_rate: e.BeforeAfter | None = None
    behavior: e.Responses | None = None
    revenue_by_rule: dict[str, float] = {}
    fit: e.Fit | None = None
    stated: dict[str, e.RuleEntry] = {}
    consolidated: list[e.TaxGroup] = []
    seconds: dict[str, float] = {}
    distribution: e.Inequality | None = None
    sweep: e.Stamp | None = None

    @property
    def by_scenario(self) -> "dict[str, Summary | ScenarioEntry]":
        """The findings on the base data, which has no name, and then those in each scenario."""
        return {"": self, **self.scenarios}

    @property
    def is_iterated(self) -> bool:
        return self.behavior is not None and self.behavior.method == "fixed_point"


class StepInBrief(e.Record):
    name: str
    status: e.StatusWord
    objectives: list[e.ObjectiveEntry]
    revenue: e.Revenue
    complexity: e.BeforeAfter
    changes: e.Changes | None = None
    conflict: e.ConflictEntry | None = None
    behavior: e.Responses | None = None


class ChainSummary(Head):
    """Reforms in steps. The totals are those of the last schedule against the law before the first step."""

    kind: Literal["chain"]
    currency: str
    planned_steps: int
    steps: list[StepInBrief]
    revenue: e.Revenue = Field(default_factory=lambda: e.Revenue(current=0.0))
    complexity: e.BeforeAfter = Field(default_factory=e.BeforeAfter)
    changes: e.Changes | None = None
    parameters: dict[str, e.BeforeAfter] = {}
    rules: dict[str, e.RuleEntry] = {}
    seconds: dict[str, float] = {}
    distribution: e.Inequality | None = None


class SweepSummary(Head):
    """A sweep as a whole. Each of its points has a result of its own."""

    kind: Literal["sweep"]
    name: str
    currency: str
    data: e.Coverage
    objectives: list[str]
    warnings: list[str]
    varied: list[str]
    grids: list[list[list[str]]]
    values: list[list[list[list[str]]]]
    members: list[list[int]]
    data_files: dict[str, str]
    points: Annotated[list[e.ListedPoint], Field(min_length=1, max_length=limits.SWEEP_POINTS)]
    counts: dict[e.StatusWord, int] = {}
    resumed: int = 0
    seconds: dict[str, float] = {}


class Failure(Head):
    """A point of a sweep that ended in an error."""

    kind: Literal["reform"]
    error: str
    traceback: str = ""
    sweep: e.Stamp | None = None


class CheckSummary(Head):
    """What `taxsolve check` found."""

    kind: Literal["code", "reform", "sweep"]
    unknown: list[str] = []
    nonlinear: list[str] = []
    """For a tax code: the unknown parameters in which tax is not linear."""
    model: e.ModelSize | None = None
    points: int = 0
    data: e.Coverage
    scenarios: dict[str, e.Coverage] = {}
    warnings: list[str]


class Certificate(Head):
    """Ties a run to its inputs, and holds the evidence for its claims. docs/reference/certificates.md describes it."""

    formulation: int = FIRST_FORMULATION
    kind: RunKind
    versions: dict[str, str] = {}
    files: Annotated[dict[str, str], Field(max_length=MOST_FILES)]
    data: e.DataHashes
    scenarios: Annotated[dict[str, e.DataHashes], Field(max_length=limits.SCENARIOS)] = {}
    """Each scenario's data. It has a path only where the scenario names a file of its own."""
    implied_by: int | None = None
    model: e.ModelSize | None = None
    guarantees: dict[str, e.GuaranteeEntry] | None = None
    objectives: list[e.ObjectiveEntry] = []
    proof: e.Proof = Field(default_factory=lambda: e.Proof(kind="none"))
    tolerance: Annotated[e.Figure, Field(ge=0)] = 1.0
    witnesses: list[list[e.Figure] | None] = []
    """For each objective, the parameters that reach its optimum; for a recovery, one of the best fits."""
    unrounded: list[e.Figure] | None = None
    """The parameters from which the cost of rounding is measured."""
    iterates: list[list[e.Figure]] = []
    """The parameters by which a fixed-point run moved incomes, before its last iteration."""


class Summarised:
    """What every kind of result offers its users. Code inside the package reads the typed `record`."""

    record: Head

    @cached_property
    def summary(self) -> e.Json:
        """The content of `result.json`, as plain values. It is made once, so ask only when the record is complete."""
        return self.record.content()

    @property
    def status(self) -> str:
        return self.record.status.value

    @property
    def exit_code(self) -> int:
        return self.record.status.exit_code

    def __getitem__(self, key: str) -> Any:
        return self.summary[key]


class _WithoutDefaults(GenerateJsonSchema):
    """A field's default stands for an absent key, and is no value that readers should assume."""

    def default_schema(self, schema: WithDefaultSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])


def result_schema() -> e.Json:
    kinds = Summary | ChainSummary | SweepSummary | Failure | CheckSummary
    schema = TypeAdapter(kinds).json_schema(schema_generator=_WithoutDefaults)
    return {"$schema": _WithoutDefaults.schema_dialect, **schema, "title": "taxsolve result"}
