"""What the rest of the program may ask of a kind of rule."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.rules import AnyRule, BaseRule, Value

if TYPE_CHECKING:
    from taxsolver_cli.law.consolidated import Consolidated
    from taxsolver_cli.law.scope import Scope

R = TypeVar("R", bound=AnyRule)
# A number, or a linear expression that stands for one.
Linear = TypeVar("Linear", bound=Any)


class Line(NamedTuple):
    """One line of a rule in the report's table of the law. The report adds the rate or amount at `threshold`."""

    text: str
    detail: str | None = None
    threshold: float | None = None
    formula: str = ""
    """The expression behind the line, in words. The report lists these apart."""


class Wording(NamedTuple):
    """How the report writes numbers and names."""

    number: Callable[[float], str]
    percent: Callable[[float | None], str]
    money: Callable[[float], str]
    rule: Callable[[str], str]
    formula: Callable[[Expression], str]
    term: Callable[[Expression], str]
    """An expression as a part of a longer phrase."""
    is_share: Callable[[AnyRule], bool]
    """Whether the rule's amount is a share of a sum of money."""

    def size(self, size: Expression) -> Line:
        if size.number is not None:
            return Line(self.money(size.number))
        if size.text.isidentifier():
            return Line(f"equal to {self.term(size)}")
        return Line("by formula", formula=self.formula(size))


class RuleKind(ABC, Generic[R]):
    """The behaviour of one rule, whose keys are in `rule`. Taxes are positive and benefits negative.

    For `{kind: benefit, amount: 900, per: children}` and a parent of two, `amount` is -1,800. The rule is linear in
    its one value, 900, so `terms` gives that value's coefficient, -2. Only a kind whose model has `values` needs
    `terms`, `with_values` and `value_at`. The other defaults say that a kind has nothing of the sort.
    """

    model: ClassVar[type[BaseRule]]
    topic: ClassVar[str]
    """The heading under which reports add up the complexity of rules that name no topic."""
    value_name: ClassVar[Literal["rate", "amount"]] = "amount"

    rates_from: str | None = None
    relieves: str | None = None
    """The schedule whose tax it lowers."""
    is_linear: bool = True
    """Whether its amount is linear in its values."""
    can_reopen: bool = False
    """Whether `recover --free` can make its values unknown."""
    base: Expression | None = None
    """The tax base: what the amount rises or falls with."""
    multiplicand: Expression | None = None
    """What the rule's values are multiplied by."""
    change_noise: float = 0.0
    """Up to this size, one of its `changes` counts as 0."""

    def __init__(self, rule: R) -> None:
        self.rule = rule

    @abstractmethod
    def amount(self, scope: "Scope", name: str) -> DualNumber:
        """The yearly amount, before any scale. It reads numbers by `scope.number`, and uses only dual operations."""

    @abstractmethod
    def heading(self, words: Wording) -> str:
        """What the rule is, such as "tax on income"."""

    @abstractmethod
    def lines(self, old: R | None, words: Wording) -> Iterator[Line]:
        """The rule in the report. `old` is today's version, if the two can be compared."""

    @abstractmethod
    def cells(self) -> Iterator[dict[str, Any]]:
        """The rule's rows in an exported sheet, by column."""

    def terms(self, scope: "Scope", name: str, factor: float) -> Iterator[DualNumber]:
        """The coefficient of each of the rule's values in its amount, times `factor`."""
        return iter(())

    def with_values(self, values: Sequence[Any]) -> R:
        return self.rule

    def value_at(self, threshold: float | None) -> Value:
        """The rate from this threshold on, or for None the amount."""
        return None

    @property
    def thresholds(self) -> Sequence[float | None]:
        """Where each of the rule's values starts to apply."""
        return [None] * len(self.rule.values)

    def rising(self) -> Iterator[Sequence[float]]:
        """Lists of the rule's numbers that must each rise, which a search must see to where they are open."""
        return iter(())

    def not_negative(self) -> Iterator[float]:
        """The rule's numbers that must be 0 or more, likewise."""
        return iter(())

    def kinks(self) -> Sequence[float]:
        """The yearly values of the base at which the slope changes."""
        return ()

    def changes(self, values: Sequence[Linear], zero: Linear) -> list[list[Linear]]:
        """For each value, some linear functions of them all. The rule has a part there unless those are all 0."""
        return [[after - before] for before, after in pairwise([zero, *values])]

    def changed_at(self, values: Sequence[float]) -> list[int]:
        """The positions at which a rule with these values has a part."""
        return [at for at, sizes in enumerate(self.changes(values, 0.0)) if max(map(abs, sizes)) > self.change_noise]

    def merged(self) -> R:
        """The shortest way to write the same stated rule."""
        return self.rule

    def summary(self) -> dict[str, Any]:
        """The rule's values in `result.json`."""
        return {"period": self.rule.period} if self.rule.values and self.rule.period != "year" else {}

    def numbers(self) -> dict[str, Value]:
        """The rule's single numbers by name, for export as parameters."""
        return {}

    def consolidate(self, total: "Consolidated", name: str) -> bool:
        """Adds the rule to a consolidated schedule. False if it does not fit one, so that it is listed apart."""
        return False
