"""The size of the data, and of the population that it stands for."""

from taxsolver_cli.law.study import Study
from taxsolver_cli.results.entries import Coverage


def data_summary(study: Study) -> Coverage:
    people, population, notes = study.population, None, list(study.sample.notes)
    if study.code.spec.data.weight:
        weights = people.household_weight
        population = {"persons": float((weights * people.members).sum()), "households": float(weights.sum())}
    return Coverage(persons=people.persons, households=people.households, population=population, notes=notes)
