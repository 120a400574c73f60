"""A bound at all incomes asks about many sets of persons. What an earlier walk found must lose no rate or jump."""

import numpy as np

from taxsolver_cli.compiler.all_incomes.probes import Probes
from taxsolver_cli.law.other_incomes.walk import Walk
from taxsolver_cli.law.parameters import open_parameters
from taxsolver_cli.law.prepare import study_reform
from taxsolver_cli.spec.yaml.load import load_reform
from tests.support import schedule, write_code, write_reform


def test_fewer_persons_meet_the_rates_and_jumps_that_they_meet_alone(tmp_path, monkeypatch):
    # With k children, the rate is r + k% and the benefit ends with a jump of 100 k. Only `age` sets some walks apart.
    kids = np.repeat([1, 2, 3, 4, 5], [1, 2, 4, 6, 30])
    people = {"gross": np.full(len(kids), 20_000.0), "kids": kids, "age": np.arange(len(kids)) // 2 + 20}
    write_code(tmp_path, people, {"old": schedule({0: 0.2})})
    rules = {
        "tax": {"kind": "brackets", "input": "income", "thresholds": [0], "rate": {"min": 0, "max": 1}},
        "extra": {"kind": "formula", "tax": "kids * (1% * income - 100 * (income < 100 * age))"},
    }
    study = study_reform(*load_reform(write_reform(tmp_path, rules=rules)))
    probes, kids = Probes(study, study.draft, open_parameters(study.draft)), study.population.columns["kids"]
    walks, legs, random = [], Walk.legs, np.random.default_rng(0)
    monkeypatch.setattr(Walk, "legs", lambda self, law, persons: walks.append(len(persons)) or legs(self, law, persons))
    everybody = np.arange(len(kids))
    subsets = [everybody, *(np.delete(everybody, one) for one in everybody), *(everybody[kids != k] for k in (3, 4))]
    for persons in [*subsets, *(everybody[random.random(len(kids)) < 0.7] for _ in range(20))]:
        rates, jumps = probes.tables(persons, np.zeros(len(kids)))
        present = np.unique(kids[persons])
        assert sorted(rates.values(np.array([0.3])).round(9)) == list((0.3 + present / 100).round(9))
        assert sorted(jumps.values(np.array([0.3])).round(4)) == list(100 * present)
        assert {*rates.persons, *jumps.persons} <= {*persons}
    assert walks[0] > 20 and max(walks[1 : len(kids) + 1]) <= 1
