"""The reform spec."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from taxsolver_cli.spec.base import (
    BY_SHAPE,
    MAPPING,
    PLAIN,
    Amount,
    Count,
    Flag,
    Headcount,
    Mistake,
    Name,
    Number,
    Share,
    SpecModel,
    refuse_percentage,
    require_positive,
)
from taxsolver_cli.spec.expressions.expression import Expr, MoneyExpr
from taxsolver_cli.spec.models.guarantees import Guarantee
from taxsolver_cli.spec.models.losses import Loss
from taxsolver_cli.spec.models.parameters import ChangesParameters, Parameters
from taxsolver_cli.spec.models.rules import Names, Rounding, Rule
from taxsolver_cli.spec.models.scenarios import Scenarios

Measure = Literal[
    "revenue_loss",
    "complexity",
    "poverty_gap",
    "max_marginal_rate",
    "max_loss",
    "income_change",
    "gini",
    "losers",
    "poverty_rate",
]
Maximised = Literal["welfare"]
SolverName = Literal["highs", "cbc", "scip", "gurobi"]
HEADCOUNTS = ("losers", "poverty_rate")
TAKE_WHERE = ("gini", "welfare", *HEADCOUNTS)
MOST_AVERSION = 5


def objective_sign(name: str) -> float:
    """The solver minimises this times the objective. Results hold objectives in their natural sign."""
    return -1.0 if name in get_args(Maximised) else 1.0


class ObjectiveSpec(Loss, title="Objective"):
    minimize: Annotated[Annotated[Measure, PLAIN] | Annotated[dict[Measure, Number], MAPPING], BY_SHAPE] | None = None
    """A measure, or a weighted sum of measures."""
    maximize: Maximised | None = None
    """In place of `minimize`."""
    where: Expr | None = None
    """For `gini`, `welfare`, `losers` and `poverty_rate`: the households that count, read from today's data."""
    among: Name | None = None
    """For `poverty_rate`: one of the tax code's `distribution.poverty_among`."""
    aversion: Number | None = None
    """For `welfare`: Atkinson's aversion to inequality. 0 gives the mean income, and 1 the geometric mean."""
    welfare_weights: Expr | None = Field(None, alias="weights")
    """For `welfare`, in place of `aversion`: what each household's gain counts for in a weighted mean."""
    line: MoneyExpr | None = None
    """For `poverty_gap`: each household's poverty line."""
    worst: Headcount | None = None
    """For `poverty_gap`: counts only this many of the worst-off households, in weights."""
    slack: Number | None = None
    """What later objectives may give up: a share of current revenue for `revenue_loss`, else in its own unit."""
    slack_amount: Number | None = None
    """The same, always in the objective's own unit."""

    @property
    def weights(self) -> Mapping[Any, float]:
        """Of each measure in the objective."""
        return self.minimize if isinstance(self.minimize, dict) else {self.name: 1.0}

    @property
    def name(self) -> str:
        return self.maximize or (self.minimize if isinstance(self.minimize, str) else "weighted_sum")

    @property
    def sign(self) -> float:
        return objective_sign(self.name)

    @model_validator(mode="before")
    @classmethod
    def _slack_is_in_the_right_unit(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("minimize") in ("complexity", "poverty_gap", "income_change"):
            refuse_percentage(given.get("slack"), f"Give the slack in the unit of {given['minimize']}.", ("slack",))
        if isinstance(given, dict) and given.get("maximize") is not None:
            if given["maximize"] not in get_args(Maximised):
                remedy = "Only `welfare` can. For the most revenue, write `minimize: revenue_loss`."
                raise Mistake("this measure cannot be maximised", remedy, ("maximize",))
            refuse_percentage(given.get("slack"), "Give the slack in money.", ("slack",))
        if isinstance(given, dict) and given.get("minimize") == "welfare":
            raise Mistake("more welfare is better", "Write `maximize: welfare`.", ("minimize",))
        return given

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        if (self.minimize is None) == (self.maximize is None):
            raise Mistake("an objective needs either `minimize` or `maximize`", "For example: minimize: revenue_loss")
        if "gini" in self.weights and self.name != "gini":
            cause = "the Gini is a ratio, so a weighted sum with it cannot be solved exactly"
            raise Mistake(cause, "Rank it as an objective of its own, or sweep a `gini` guarantee.", ("minimize",))
        if self.where is not None and self.name not in TAKE_WHERE:
            raise Mistake(
                f"`where` belongs to {', '.join(TAKE_WHERE[:-1])} and {TAKE_WHERE[-1]} only", "Remove it.", ("where",)
            )
        stated = (self.aversion is not None) + (self.welfare_weights is not None)
        if stated and not self.maximize:
            raise Mistake("`aversion` and `weights` belong to welfare only", "Remove them.")
        if self.maximize and stated != 1:
            raise Mistake("welfare needs either `aversion` or `weights`", "For the geometric mean, add `aversion: 1`.")
        if not 0 <= (self.aversion or 0) <= MOST_AVERSION:
            raise Mistake(f"aversion is {self.aversion:g}", f"Use 0 to {MOST_AVERSION}.", ("aversion",))
        return self

    @model_validator(mode="after")
    def _options_fit_the_measure(self) -> Self:
        require_positive(self, "slack", "slack_amount", or_zero=True)
        require_positive(self, "worst")
        if not any(self.weights.values()) or min(self.weights.values()) < 0:
            raise Mistake(
                "a weighted sum needs weights of 0 or more, and one above 0",
                f"Give positive weights to some of: {', '.join(get_args(Measure))}.",
                ("minimize",),
            )
        if self.slack is not None and self.slack_amount is not None:
            raise Mistake("both `slack` and `slack_amount` are given", "Keep one.", ("slack_amount",))
        if (
            self.name in ("revenue_loss", "max_marginal_rate", "max_loss", "gini", *HEADCOUNTS)
            and (self.slack or 0) > 1
        ):
            raise Mistake(
                f"this slack is a share, so {self.slack:g} would mean {100 * (self.slack or 0):g}%",
                "Write it with a % sign, or use slack_amount for money.",
                ("slack",),
            )
        for key, measure in (("among", "poverty_rate"), ("more_than", "losers"), ("more_than_amount", "losers")):
            if getattr(self, key) is not None and measure not in self.weights:
                raise Mistake(f"`{key}` belongs to {measure} only", "Remove it.", (key,))
        if "poverty_gap" in self.weights and self.line is None:
            raise Mistake("poverty_gap needs a poverty line", "Add `line:` with an amount or an expression.")
        if "poverty_gap" not in self.weights and (self.line is not None or self.worst is not None):
            raise Mistake("`line` and `worst` belong to poverty_gap only", "Remove them.")
        return self


class Reuse(SpecModel):
    """A current rule, scaled as a whole."""

    scale: Amount = 1.0
    optional: Flag = False
    """The reform may drop the rule."""
    rounding: Rounding | None = None


class Behavior(SpecModel):
    """How earnings respond to the marginal rate."""

    elasticity: Expr
    participation_elasticity: Expr | None = None
    """How strongly people start or stop working as their participation tax rate changes."""
    method: Literal["direct", "fixed_point", "simulated"] = "direct"
    damping: Share = 0.5
    tolerance: Number | None = None
    """By default 1, or less where incomes are counted in thousands or millions."""
    max_iterations: Annotated[Count, Field(ge=1, le=10_000)] = 100
    current_rate: Literal["observed", "rules"] | None = None

    @model_validator(mode="after")
    def _steps_make_progress(self) -> Self:
        require_positive(self, "damping", "tolerance")
        if self.damping > 1:
            raise Mistake("damping is above 100%", "Use a share from 0 to 1, such as 0.5.", ("damping",))
        if self.participation_elasticity is not None and self.method != "simulated":
            cause = f"the {self.method} method has nobody start or stop working"
            raise Mistake(cause, "Add `method: simulated`.", ("participation_elasticity",))
        return self


class SolverOptions(SpecModel):
    name: SolverName = "highs"
    time_limit: Number | None = None
    """Seconds, for the whole run."""
    gap: Share = 1e-6
    """The relative gap at which an objective counts as optimal. For a global search the default is 0.1%."""
    effort: Number = 1.0
    """How much work a global search may do, as a multiple of the default. A time limit takes its place."""
    threads: Annotated[Count, Field(ge=1, le=1024)] = 1

    @model_validator(mode="after")
    def _positive(self) -> Self:
        require_positive(self, "time_limit", "effort")
        require_positive(self, "gap", or_zero=True)
        return self


def _all_or_names(value: Any) -> Literal["all"] | tuple[str, ...]:
    if value == "all":
        return "all"
    if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        return tuple(value)
    raise Mistake("keep must be `all` or a list of rule names", "Write `keep: all`, `keep: [a_rule]` or `keep: []`.")


def _not_one_fold(folds: int) -> int:
    if folds == 1:
        raise Mistake("one fold would hold out every household", "Give 2 or more, such as 5, or 0 for none.")
    return folds


class ReformSpec(ChangesParameters):
    """The design of a new law, the guarantees that it must meet, and what makes one reform better than another."""

    version: Literal[1] = 1
    name: str = "Reform"
    code: Name | None = None
    """The current tax code, relative to this file. Later steps of a chain may leave it out."""
    keep: Annotated[
        Literal["all"] | tuple[str, ...],
        PlainValidator(_all_or_names, json_schema_input_type=Literal["all"] | list[str]),
    ]
    """`all`, or the current rules that stay as they are, which may include `remainder`."""
    repeal: Names = ()
    parameters: Parameters = Field(default_factory=dict)
    """New values or ranges for the code's parameters, and new parameters."""
    reuse: dict[Name, Reuse] = Field(default_factory=dict)
    variables: dict[Name, Expr] = Field(default_factory=dict)
    groups: dict[Name, Expr] = Field(default_factory=dict)
    labels: dict[Name, Name] = Field(default_factory=dict)
    """What reports call groups, variables and columns. These add to the code's."""
    rules: dict[Name, Rule] = Field(default_factory=dict)
    """New rules. One with a current rule's name replaces it."""
    guarantees: dict[Name, Guarantee] = Field(default_factory=dict)
    objectives: tuple[ObjectiveSpec, ...] = ()
    """In order of priority."""
    behavior: Behavior | None = None
    cross_validation: Annotated[Count, Field(le=100), AfterValidator(_not_one_fold)] | None = None
    """The folds in which rules are chosen again, for `expected_breaches`; 0 for none. Default: 5 in a small search."""
    scenarios: Scenarios = Field(default_factory=dict)
    """Other circumstances in which every guarantee must hold too, each as changes by the paths of `--set`."""
    rounding: Rounding | None = None
    solver: SolverOptions = SolverOptions()
