"""How far a rounded schedule is from the bounds, which are those of the unrounded optimum."""

from dataclasses import dataclass

from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.results.summary import Summary

# As shares of an objective's value: less than the first is noise, and past the second no schedule is called optimal.
NOISE, FAR = 1e-6, 0.01


@dataclass(frozen=True)
class Distance:
    name: str
    achieved: float
    bound: float
    is_far: bool

    @property
    def above(self) -> float:
        return self.achieved - self.bound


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
        cost = achieved - entry.value if cost is None else cost
        if achieved - bound > NOISE * size:
            found.append(Distance(name, achieved, bound, not counts_rules(name) and cost > FAR * size))
    return found


def far_from_bound(summary: Summary) -> Distance | None:
    """The first objective in which rounding has cost too much for the schedule to be headed as optimal."""
    return next((distance for distance in rounding_distances(summary) if distance.is_far), None)


def rounding_distance(summary: Summary) -> str | None:
    """For `verify`, as a limit of what it has shown."""
    parts = [
        f"its {d.name} is {_shown(d.achieved)}, which is {_shown(d.above)} above the bound of {_shown(d.bound)}"
        for d in rounding_distances(summary)
    ]
    ending = "The bounds are for unrounded reforms, and a better schedule on the grid may exist."
    return f"The rounded schedule is not shown to be optimal: {'; '.join(parts)}. {ending}" if parts else None


def _shown(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
