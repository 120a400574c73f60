"""How far a rounded schedule is from the bounds, which are those of the unrounded optimum."""

from dataclasses import dataclass

from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.spec.models.reform import objective_sign

# As shares of an objective's value: less than the first is noise, and past the second no schedule is called optimal.
NOISE, FAR = 1e-6, 0.01


def worse(name: str) -> str:
    """The side of a figure on which this objective is worse."""
    return "above" if objective_sign(name) > 0 else "below"


def better(name: str) -> str:
    return "under" if objective_sign(name) > 0 else "over"


@dataclass(frozen=True)
class Distance:
    name: str
    achieved: float
    bound: float
    is_far: bool

    @property
    def above(self) -> float:
        """How far it is on the worse side."""
        return objective_sign(self.name) * (self.achieved - self.bound)


def rounding_distances(summary: Summary) -> list[Distance]:
    """The objectives in which a rounded schedule is above its bound."""
    rounding = summary.rounding
    found = []
    for entry in summary.objectives if rounding and rounding.found else ():
        name, achieved, bound = entry.name, entry.achieved, entry.bound
        if achieved is None or bound is None or entry.value is None:
            continue
        size = max(abs(achieved), abs(bound), 1e-3)
        # Slack that the spec allows, and a gap that the search left open, are not the doing of rounding.
        cost = rounding.cost if rounding and name == rounding.objective else None
        cost = objective_sign(name) * (achieved - entry.value) if cost is None else cost
        if objective_sign(name) * (achieved - bound) > NOISE * size:
            found.append(Distance(name, achieved, bound, not counts_rules(name) and cost > FAR * size))
    return found


def far_from_bound(summary: Summary) -> Distance | None:
    """The first objective in which rounding has cost too much for the schedule to be headed as optimal."""
    return next((distance for distance in rounding_distances(summary) if distance.is_far), None)


def rounding_distance(summary: Summary) -> str | None:
    """For `verify`, as a limit of what it has shown."""
    parts = [
        f"its {d.name} is {_shown(d.achieved)}, which is {_shown(d.above)} {worse(d.name)} the bound of "
        f"{_shown(d.bound)}"
        for d in rounding_distances(summary)
    ]
    ending = "The bounds are for unrounded reforms, and a better schedule on the grid may exist."
    return f"The rounded schedule is not shown to be optimal: {'; '.join(parts)}. {ending}" if parts else None


def _shown(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
