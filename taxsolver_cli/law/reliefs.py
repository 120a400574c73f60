"""How deductions and exemptions change what a schedule levies."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from taxsolver_cli.law import dual_numbers as dual
from taxsolver_cli.law.dual_numbers import DualNumber
from taxsolver_cli.law.households import household_sum
from taxsolver_cli.law.pairs import Values
from taxsolver_cli.law.scope import Scope
from taxsolver_cli.spec.models.rules import DeductionRule, ExemptionRule

Tariff = Callable[[DualNumber], DualNumber]


class TaxBase:
    """A schedule's input, after the given reliefs."""

    def __init__(self, scope: Scope, schedule: str, reliefs: Sequence[str] = ()) -> None:
        rule = scope.law.schedule(schedule)
        self.scope = scope
        self.payers = scope.members_of(rule.applies_to, rule.level)
        self.input = scope.read(rule.input, rule.level, self.payers)
        self.exempt: list[tuple[float, float, Values]] = []
        for relief in (scope.law.rules[name] for name in reliefs):
            if isinstance(relief, DeductionRule):
                claimants = scope.members_of([*rule.applies_to, *relief.applies_to], relief.level)
                deducted = scope.read(relief.amount, relief.level, claimants)
                self.input -= deducted if relief.level == rule.level else household_sum(deducted)
            elif isinstance(relief, ExemptionRule):
                who = scope.members_of(relief.applies_to, rule.level)
                self.exempt.append((relief.start, relief.end, True if who is None else who))

    def levy(self, tariff: Tariff) -> DualNumber:
        """What the tariff takes from this base. A range that two exemptions cover is exempt once."""
        tax = tariff(self.input)
        for low, high in pairwise(sorted({edge for start, end, _ in self.exempt for edge in (start, end)})):
            if covering := [who for start, end, who in self.exempt if start <= low and high <= end]:
                cancelled = tariff(dual.clip(self.input, low, high)) - tariff(self.scope.constant(low))
                tax -= cancelled * reduce(np.logical_or, covering)
        return tax if self.payers is None else tax * self.payers


def levied_by(scope: Scope, name: str) -> Callable[[Tariff], DualNumber]:
    """From a tariff to the unscaled amount of a schedule before its reliefs, or of one relief after the earlier."""
    schedule = scope.law.parent_schedule(name)
    if name == schedule:
        return TaxBase(scope, schedule).levy
    reliefs = scope.law.reliefs(schedule)
    position = reliefs.index(name)
    before, after = TaxBase(scope, schedule, reliefs[:position]), TaxBase(scope, schedule, reliefs[: position + 1])
    return lambda tariff: after.levy(tariff) - before.levy(tariff)
