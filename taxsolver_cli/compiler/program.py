"""The Program: bounded variables and named constraint blocks, in the user's own units."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.spec.models.rules import Level
from taxsolver_cli.spec.models.scenarios import in_scenario

if TYPE_CHECKING:
    from taxsolver_cli.compiler.headcounts import Headcount
    from taxsolver_cli.compiler.nonlinear.region import Region
    from taxsolver_cli.spec.models.reform import SolverOptions

# Rows are scaled so that an excess this small is well inside the final check's tolerance.
TOLERANCE = 1e-9
# No solver's arithmetic supports a smaller gap.
LEAST_GAP = 2e-8
STEP_NOISE = 1e-6
# The default gap of a search whose bounds close slowly.
GLOBAL_GAP = 1e-3
# Names one row of its constraint block: a number, or nested tuples of numbers, so that a certificate can hold it.
Key = Any


def power_of_two(size: Any) -> Any:
    """The largest power of two up to `size`. Scaling by it loses no digit."""
    return np.ldexp(1.0, np.frexp(size)[1] - 1)


@dataclass(frozen=True)
class LinearExpr:
    """A linear expression in the variables, by number: `LinearExpr({0: 2.0}, 5.0)` is `2 * x[0] + 5`."""

    terms: Mapping[int, float] = field(default_factory=dict)
    constant: float = 0.0

    @staticmethod
    def of(columns: Indices, values: Floats, constant: float = 0.0) -> "LinearExpr":
        return LinearExpr({c: v for c, v in zip(columns.tolist(), values.tolist(), strict=True) if v}, float(constant))

    @staticmethod
    def sum(exprs: Iterable["LinearExpr"]) -> "LinearExpr":
        terms: dict[int, float] = {}
        constant = 0.0
        for expr in exprs:
            constant += expr.constant
            for column, value in expr.terms.items():
                terms[column] = terms.get(column, 0.0) + value
        return LinearExpr({column: value for column, value in terms.items() if value}, constant)

    def __add__(self, other: "LinearExpr | float") -> "LinearExpr":
        return (
            LinearExpr.sum([self, other])
            if isinstance(other, LinearExpr)
            else LinearExpr(self.terms, self.constant + float(other))
        )

    def __sub__(self, other: "LinearExpr | float") -> "LinearExpr":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "LinearExpr":
        factor = float(factor)
        return LinearExpr({c: v * factor for c, v in self.terms.items()} if factor else {}, self.constant * factor)

    def __neg__(self) -> "LinearExpr":
        return self * -1.0

    def __call__(self, x: Floats) -> float:
        return math.fsum([self.constant, *(value * x[column] for column, value in self.terms.items())])


@dataclass(frozen=True, eq=False)
class Row:
    """One linear constraint: `values @ x[columns] <= limit`."""

    columns: Indices
    values: Floats
    limit: float
    room: float = 0.0
    """How far the limit rises when the guarantee's bound is relaxed by 1. It turns a dual into a shadow price."""

    @staticmethod
    def at_most_zero(expr: LinearExpr, scale: float = 1.0, room: float = 0.0) -> "Row":
        scale = power_of_two(scale)
        values = np.array(list(expr.terms.values()), dtype=np.float64) / scale
        return Row(np.array(list(expr.terms), dtype=np.intp), values, -expr.constant / scale, room / scale)

    def excess(self, x: Floats) -> float:
        return float(self.values @ x[self.columns] - self.limit)


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    unit: float = 1.0
    """Its typical size, a power of two. Solvers see the variable in this unit."""
    binary: bool = False


class ConstraintId(NamedTuple):
    """What a constraint block stands for, in the spec's own words."""

    kind: Literal["guarantee", "limit", "definition", "hold"]
    name: str
    """The guarantee, or the rule whose design is limited."""
    key: str = ""
    """Which bound or limit, such as `min_change` or `ascending`."""


class ConstraintBlock(ABC):
    """Constraints with one id, for row generation: there may be millions, so each is built only when asked for.

    For a floor on net income, `violated(x)` may yield the key `(17,)`, and `row((17,))` is household 17's constraint.
    """

    level: Level | None = None
    """Set where each row is about one household or person."""
    scenario = ""
    """The scenario whose records it is about; empty for the base data."""
    batch = 25
    """How many violated rows are worth adding in one round."""

    def __init__(self, constraint_id: ConstraintId) -> None:
        self.constraint_id = constraint_id

    @property
    def source(self) -> object:
        """Within one study, blocks with the same id and source have the same rows. None if that is not known."""
        return None

    def initial(self) -> Iterable[Key]:
        """The rows that every working model holds."""
        return ()

    @abstractmethod
    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        """Rows that `x` breaks, the most useful first; `among` narrows the households or persons."""

    def shortlisted(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        """Some rows that `x` breaks, where these are much quicker to find than those of `violated`."""
        return iter(())

    @abstractmethod
    def row(self, key: Key) -> Row:
        """Raises LookupError for a row that the spec does not yield."""

    def every_key(self) -> Iterable[Key] | None:
        """None where the rows are too many to list."""
        return None


class Listed(ConstraintBlock):
    """A few rows, written out in advance."""

    def __init__(self, constraint_id: ConstraintId) -> None:
        super().__init__(constraint_id)
        self.rows: list[Row] = []

    def initial(self) -> Iterable[Key]:
        return range(len(self.rows))

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        return iter(())

    def row(self, key: Key) -> Row:
        return self.rows[index_below(key, len(self.rows))]

    def every_key(self) -> Iterable[Key]:
        return self.initial()


def index_below(key: Key, count: int) -> int:
    if type(key) is not int or not 0 <= key < count:
        raise LookupError(key)
    return key


class Ratio(NamedTuple):
    """Neither part is negative in any reform."""

    numerator: LinearExpr
    denominator: LinearExpr


@dataclass(frozen=True)
class Objective:
    """Something to minimise."""

    name: str
    expr: LinearExpr
    unit: float = 1.0
    """Its typical size. Gaps are relative to the value, or to this where the value is smaller."""
    step: float = 0.0
    """If above 0, every reform's value differs from the linear expression's constant by a whole number of steps."""
    slack: float = 0.0
    denominator: LinearExpr | None = None
    """If set, the objective is `expr` divided by this, and only `solve.ratios.minimize` can take it."""
    sign: float = 1.0
    """-1 if `expr` is the negative of what the spec maximises."""

    def value(self, x: Floats) -> float:
        """A ratio of nothing to nothing is 0."""
        if self.denominator is None:
            return self.expr(x)
        part, whole = self.expr(x), self.denominator(x)
        return 0.0 if part <= 0 else part / whole if whole > 0 else math.inf

    def excess_over(self, limit: float) -> LinearExpr:
        """At most 0 just where the objective is at most `limit`."""
        return self.expr - (limit if self.denominator is None else self.denominator * limit)

    def linear_near(self, x: Floats) -> "Objective":
        """A linear objective with the same value and slopes at `x`."""
        if self.denominator is None:
            return self
        value = self.value(x)
        return replace(
            self, expr=self.excess_over(value) * (1 / (self.denominator(x) or 1.0)) + value, denominator=None
        )

    def gap(self, value: float, bound: float) -> float:
        return max(value - bound, 0.0) / max(abs(value), self.unit)

    def on_step(self, bound: float) -> float:
        """Raise a bound to the next value that the objective can take."""
        if not self.step or not math.isfinite(bound):
            return bound
        steps = math.ceil((bound - self.expr.constant) / self.step - STEP_NOISE)
        return round(self.expr.constant + steps * self.step, 9)


class Program:
    """A mixed-integer program with lexicographic objectives. Row generation may add to it, and nothing is removed.

    To minimise a rate that must raise 300 from a base of 1,000:

        rate = program.variable("rate", 0.0, 1.0)
        program.require(ConstraintId("guarantee", "budget", "min"), -rate * 1000 + 300)
        program.objectives.append(Objective("rate", rate))
    """

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.blocks: dict[ConstraintId, ConstraintBlock] = {}
        self.objectives: list[Objective] = []
        self.growth: list[tuple[ConstraintId, Key]] = []
        """The rows that brought new variables, in order. Building them again gives the same Program."""
        self.squares: list[tuple[int, LinearExpr]] = []
        """Variables that equal the square of a linear expression. They make the program quadratic."""
        self.region: Region | None = None
        """Set if parameters are nonlinear or lie on steps, so that the search goes over boxes of them."""
        self.headcounts: list[Headcount] = []
        self.scenario = ""
        """The scenario whose guarantees are being added."""
        self.needs_global_search = False
        """Whether the program is so hard that a wider gap is the default."""
        self.denominators: dict[ConstraintId, LinearExpr] = {}
        """For bounds on a ratio: what their rows are multiplied out by, which scales their slack and their price."""

    def allowed_gap(self, options: "SolverOptions") -> float:
        return GLOBAL_GAP if self.needs_global_search and "gap" not in options.model_fields_set else options.gap

    def variable(self, name: str, low: float, high: float, unit: float = 1.0, binary: bool = False) -> LinearExpr:
        self.variables.append(Variable(name, float(low), float(high), float(power_of_two(unit)), binary))
        return LinearExpr({len(self.variables) - 1: 1.0})

    def binary(self, name: str) -> LinearExpr:
        return self.variable(name, 0.0, 1.0, binary=True)

    def add(self, block: ConstraintBlock) -> None:
        if self.scenario:
            block.scenario, taken = self.scenario, block.constraint_id
            if taken in self.blocks and self.blocks[taken].scenario != self.scenario and taken.kind != "guarantee":
                # A block that serves several guarantees has a fixed name, which the base data has used already.
                block.constraint_id = taken._replace(name=in_scenario(taken.name, self.scenario))
        self.blocks[block.constraint_id] = block

    def require(self, constraint_id: ConstraintId, expr: LinearExpr, scale: float = 1.0, room: float = 0.0) -> None:
        """Add the row `expr <= 0`."""
        block = self.blocks.setdefault(constraint_id, Listed(constraint_id))
        assert isinstance(block, Listed)
        block.rows.append(Row.at_most_zero(expr, scale, room))

    def row(self, constraint_id: ConstraintId, key: Key) -> Row:
        before = len(self.variables)
        row = self.blocks[constraint_id].row(key)
        if len(self.variables) > before:
            self.growth.append((constraint_id, key))
        return row

    def add_lexicographic_constraint(self, objective: Objective, limit: float, label: str) -> ConstraintId:
        """Keep an objective at or under `limit`, in the tasks that name the returned id."""
        constraint_id = ConstraintId("hold", objective.name, label)
        self.require(constraint_id, objective.excess_over(limit), objective.unit)
        return constraint_id

    def span(self, expr: LinearExpr) -> tuple[float, float]:
        """The least and the most that a linear expression can be within the variables' ranges."""
        ends = [sorted((v * self.variables[c].low, v * self.variables[c].high)) for c, v in expr.terms.items()]
        return expr.constant + sum(low for low, _ in ends), expr.constant + sum(high for _, high in ends)

    def named(self, x: Floats) -> dict[str, float]:
        return {variable.name: value for variable, value in zip(self.variables, x.tolist(), strict=False)}

    def point(self, named: Mapping[str, float]) -> Floats:
        """A similar Program's solution, as far as the names match."""
        return np.array([named.get(variable.name, 0.0) for variable in self.variables])

    def box(self) -> tuple[Floats, Floats]:
        return np.array([v.low for v in self.variables]), np.array([v.high for v in self.variables])

    @property
    def binaries(self) -> list[int]:
        return [index for index, variable in enumerate(self.variables) if variable.binary]

    @property
    def problem_class(self) -> str:
        if self.squares:
            return "MIQCP" if self.binaries else "QCP"
        is_discrete = bool(self.binaries or self.headcounts or (self.region and self.region.steps))
        if self.region and self.region.basis.parameters:
            return "MINLP" if is_discrete else "NLP"
        return "MILP" if is_discrete else "LP"


def lexicographic_constraint_at(program: Program, objective: Objective, value: float, label: str) -> ConstraintId:
    """The epsilon on top keeps the point that reached `value` from being cut off by rounding."""
    return program.add_lexicographic_constraint(objective, value + TOLERANCE * objective.unit, label)


def lexicographic_constraint(program: Program, stage: int, value: float) -> ConstraintId:
    """How far later objectives may take an earlier one. The solver and the checker must agree on it."""
    objective = program.objectives[stage]
    return lexicographic_constraint_at(program, objective, value + objective.slack, f"objective {stage + 1}")
