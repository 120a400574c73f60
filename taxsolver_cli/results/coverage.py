"""The size of the data, and of the population that it stands for."""

from typing import Any

from taxsolver_cli.law.study import Study


def data_summary(study: Study) -> dict[str, Any]:
    """The `data` key of a result. `population` holds the sums of the weights, and is None for unweighted data."""
    people = study.population
    population = None
    if study.code.spec.data.weight:
        weights = people.household_weight
        population = {"persons": float((weights * people.members).sum()), "households": float(weights.sum())}
    return {
        "persons": people.persons,
        "households": people.households,
        "population": population,
        "notes": list(study.sample.notes),
    }
