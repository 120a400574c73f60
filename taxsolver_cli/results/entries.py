"""The entries that `result.json` and `certificate.json` are made of. docs/reference/outputs.md explains each key."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from taxsolver_cli.status import Status

# A JSON object as it is written, or as it was read and before anything in it is trusted.
Json = dict[str, Any]
Figure = Annotated[float, Field(ge=-1e100, le=1e100)]
# Starts the name of a further poverty rate in a table.
AMONG = "poverty_among."
Unit = Literal["share", "money", "count"]
# A stored file is read strictly, which would refuse a word in place of the member.
StatusWord = Annotated[Status, BeforeValidator(lambda word: Status(word))]


class Record(BaseModel):
    """A typed JSON object. A field is written only if it was given or assigned, so a default stands for an absent key.

    `Proof(kind="none").content()` is `{"kind": "none"}`, and `Rounding(found=False, cost=None)` writes a null cost.
    Appending to a default list does not count as assigning it: use `+=`.
    """

    model_config = ConfigDict(defer_build=True, extra="forbid", populate_by_name=True, validate_assignment=True)

    def has(self, key: str) -> bool:
        return key in self.model_fields_set

    def content(self) -> Json:
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)


class Coverage(Record):
    persons: int
    households: int
    population: dict[str, float] | None = None
    """The sums of the weights, of `persons` and `households`. It is null for unweighted data."""
    sampling: Literal["households", "replicate_weights", "census"] | None = None
    """What the standard errors rest on."""
    notes: list[str]


class BeforeAfter(Record):
    current: float | None = None
    reform: float | None = None


class Estimate(BeforeAfter):
    standard_error: float | None = None
    """Of the change, or without a reform of today's figure. It is null for a sample of one household."""
    current_standard_error: float | None = None
    reform_standard_error: float | None = None


class Revenue(Record):
    """The standard errors are as in an `Estimate`."""

    current: float
    reform: float | None = None
    observed: float | None = None
    standard_error: float | None = None
    current_standard_error: float | None = None
    reform_standard_error: float | None = None

    @property
    def change(self) -> float:
        assert self.reform is not None, "only a run with a schedule changes revenue"
        return self.reform - self.current


class Changes(Record):
    winners: float
    losers: float
    unchanged: float
    largest_loss: float
    largest_gain: float


class Inequality(Record):
    gini: Estimate
    poverty_rate: Estimate
    poverty_line: float
    poverty_among: dict[str, Estimate] = {}
    mean_change_by_decile: list[float] = []
    standard_error_by_decile: list[float | None] = []
    change_bands: dict[str, float] = {}
    """The weighted share of households in each band of gains and losses."""
    definitions: dict[str, str]


class Bracket(Record):
    threshold: float | None
    rate: float | None


class RuleEntry(Record):
    brackets: list[Bracket] = []
    amount: float | None = None
    scale: float | None = 1.0
    period: str = "year"
    split: str | None = None
    interpolate: str = "none"


class GroupSchedule(Record):
    input: str
    level: str
    brackets: list[Bracket]


class TaxGroup(Record):
    groups: list[str]
    persons: int
    schedules: list[GroupSchedule]
    lump_sum: dict[str, float]
    other_rules: list[str]


class Unidentified(Record):
    parameter: str
    rule: str
    threshold: float | None
    reason: str


class Fit(Record):
    tolerance: float
    max_residual: float
    mean_residual: float
    misfit_count: int
    misfits: list[Any]
    misfit_residuals: list[float]
    rank: int = 0
    parameters: int = 0
    unidentified: list[Unidentified] = []
    nonlinear: list[str] = []
    """The unknown parameters in which tax is not linear. With any, an inexact fit may not be the best."""
    values: dict[str, float | None] = {}
    """The unknown named parameters, thresholds and tapers, by name."""
    intervals: dict[str, list[float]] = {}
    """For the threshold of a jump: the least and the most that it can be."""


class ObjectiveEntry(Record):
    name: str
    value: Figure | None
    bound: Figure | None
    gap: Figure | None
    achieved: Figure | None


class ModelSize(Record):
    problem_class: str = Field(alias="class")
    solver: str = ""
    parameters: int = 0
    variables: int
    binaries: int
    nonlinear: list[str] = []
    """The parameters in which tax is not linear. Only a search over boxes of parameters has this key."""
    rows: int = 0
    rows_generated: int = 0


class Proof(Record):
    kind: Literal["dual", "tree", "none"]
    file: str = ""
    leaves: int = 0
    asked: bool = True
    stopped: bool = False
    reason: str = ""


class TiesEntry(Record):
    unique: bool | None
    parameters: list[str]


class Rounding(Record):
    found: bool
    objective: str | None = None
    cost: float | None
    above_bound: float | None = None


class BoundEntry(Record):
    unit: Unit
    asked: float | int | None
    achieved: float | None
    binding: bool
    level: str | None = None
    covered: int | None = None
    binding_count: int = 0
    who: str | None = None
    expected_breaches: float | None = None
    """The estimated share of all the population's households or persons that is outside the bound."""
    margin: float | None = None
    """In money: the margin of sampling error that `confidence` asks for. `achieved` allows for it."""
    price: float | None = None


class GuaranteeEntry(Record):
    kind: str
    holds: bool
    binding: bool
    bounds: dict[str, BoundEntry]


class Breach(Record):
    guarantee: str
    bound: str
    level: str | None
    count: int | None
    excess: float
    unit: Unit


class WorkResponse(Record):
    """Weighted persons, but for the last, which counts records."""

    into_work: float
    out_of_work: float
    pushed_below_zero: int


class Responses(Record):
    method: str
    iterations: int
    near_100_percent: int
    negative_incomes: int
    largest_step: float = 0.0
    revenue_change: dict[str, float] = {}
    earnings_change: float = 0.0
    pushed_below_zero: int = 0
    bracket_crossers: int | None
    taxed_otherwise: int = 0
    true_revenue: float | None = None
    participation: WorkResponse | None = None
    breaches: list[Breach]


class ConflictSide(Record):
    guarantee: str
    scenario: str = ""
    bound: str
    text: str


class WayOut(Record):
    guarantee: str
    bound: str
    enough: bool
    value: float | int | str | None
    text: str
    nearest: bool
    set: str | None
    blocked_at_zero: bool = False


class ConflictLimit(Record):
    rule: str
    limit: str
    text: str


class Who(Record):
    households: int
    persons: int
    text: str
    exempting: str = ""
    """What exempting their households would buy."""


class ConflictEntry(Record):
    guarantees: list[str]
    minimal: bool
    sides: list[ConflictSide]
    concessions: dict[str, dict[str, float | int | str | None]]
    ways_out: list[WayOut]
    limits: list[ConflictLimit] | None
    limits_minimal: bool
    widening: int | None = None
    """To find the limits that take part, every range was made at least this many times as wide."""
    who: Who | None
    who_minimal: bool
    scenarios: list[str] = []
    """Those that take part."""
    enough_to_drop: list[str] = []
    """The scenarios without any one of which a reform exists."""
    implied_by: int | None = None


class Stamp(Record):
    """What a later sweep needs to tell whether it can keep a point."""

    key: str
    extras: list[str]
    cut_short: bool
    files: dict[str, str]
    summary_sha256: str
    source_key: str | None


class ListedPoint(Record):
    point: int
    grid: int
    set: dict[str, str]
    status: StatusWord = Status.PENDING
    certificate_sha256: str | None = None


class DataHashes(Record):
    path: str | None
    file_sha256: str | None
    content_sha256: str
    persons: int
    households: int
