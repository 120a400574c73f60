"""Checks a stated law, as the plain evaluator applies it to every record, against the guarantees and objectives."""

from functools import cached_property

from taxsolver_cli.compiler.checks import Check, Evaluated
from taxsolver_cli.compiler.guarantees import kind_of
from taxsolver_cli.compiler.guarantees.net_income import check_bound
from taxsolver_cli.compiler.objectives import OBJECTIVES, domain_bounds
from taxsolver_cli.law.responses import modelled_situation
from taxsolver_cli.spec.models.reform import ObjectiveSpec

__all__ = ["Assessment", "Check"]


class Assessment(Evaluated):
    @cached_property
    def checks(self) -> list[Check]:
        found = [check for name, g in self.study.spec.guarantees.items() for check in kind_of(g).check(self, name, g)]
        return found + [check_bound(self, bound) for bound in domain_bounds(self.study)]

    @cached_property
    def scenarios(self) -> dict[str, "Assessment"]:
        """The same law in each of the study's scenarios."""
        laws = {name: (study, study.adopted(self.law)) for name, study in self.study.scenarios.items()}
        return {name: Assessment(study, law, modelled_situation(study, law)) for name, (study, law) in laws.items()}

    @property
    def failures(self) -> list[Check]:
        """The checks that do not hold, on the base data or in any scenario."""
        return [check for a in (self, *self.scenarios.values()) for check in a.checks if not check.holds]

    def achieved(self, objective: ObjectiveSpec) -> float:
        return float(sum(w * OBJECTIVES[name].achieved(self, objective) for name, w in objective.weights.items() if w))
