"""Confirms every statement of a conflict with the oracle."""

import json

from tests.compiler.cases import between

NOT_BOUNDS = {"kind", "where", "line", "worst", "rules"}
WIDE = {"rate": 20, "amount": 1e7, "scale": 50}


def with_sides(case, sides):
    guarantees = {}
    for name, guarantee in case.reform["guarantees"].items():
        if keys := {key for owner, key in sides if owner == name}:
            guarantees[name] = {key: value for key, value in guarantee.items() if key in keys | NOT_BOUNDS}
    return case.but(guarantees=guarantees, objectives=[o for o in case.reform["objectives"] if "max_loss" in str(o)])


def with_limits(case, kept):
    """Every other range is widened, and every other limit on a schedule's shape is dropped."""
    wide = case.but()
    keeps_signs = "refundable" in str(case.reform)
    for name, rule in (wide.reform["rules"] | wide.reform.get("reuse", {})).items():
        for key in ("ascending", "max_brackets", "min_gap", "ends_at_zero"):
            if (name, key) not in kept:
                rule.pop(key, None)
        for kind in (kind for kind in WIDE if isinstance(rule.get(kind), dict)):
            stays_positive = keeps_signs and rule[kind]["min"] >= 0 and (kind == "rate" or "refundable" in rule)
            far = between(0 if stays_positive else -WIDE[kind], max(WIDE[kind], rule[kind]["max"]))
            rule[kind] = {end: rule[kind][end] if (name, f"{kind}.{end}") in kept else far[end] for end in far}
    return wide if ("objectives", "max_loss") in kept else wide.but(objectives=[])


def assert_irreducible(items, is_feasible):
    assert not is_feasible(items)
    for item in items:
        assert is_feasible([other for other in items if other != item]), item


def confirm_way_out(case, way, folder):
    name, key = way["guarantee"], way["bound"]
    every_side = [(n, k) for n, g in case.reform["guarantees"].items() for k in g.keys() - (NOT_BOUNDS - {"rules"})]
    others = with_sides(case, [side for side in every_side if side != (name, key)])
    assert others.oracle().is_feasible() == way["enough"], way
    if way["enough"]:
        assert case.solve(folder, overrides=[way["set"]]).status == "optimal", way
    if way["value"] is not None:
        less, is_share = (
            case.but(),
            key.endswith("change") or case.reform["guarantees"][name]["kind"] == "marginal_rate",
        )
        step = 2e-5 if is_share else max(2e-5 * abs(way["value"]), 0.01 * sum(case.people["w"]))
        less.reform["guarantees"][name][key] = way["value"] + (step if key.startswith("min") else -step)
        assert not less.oracle().is_feasible(), way


def confirm(case, result, folder):
    conflict = result["conflict"]
    assert conflict["minimal"] and conflict["limits_minimal"] and conflict["who_minimal"]
    sides = [(side["guarantee"], side["bound"]) for side in conflict["sides"]]
    assert_irreducible(sides, lambda kept: with_sides(case, kept).oracle().is_feasible())
    core = with_sides(case, sides)
    limits = [(limit["rule"], limit["limit"]) for limit in conflict["limits"]]
    assert_irreducible(limits, lambda kept: with_limits(core, kept).oracle().is_feasible())

    def is_feasible_for(records):
        among = {level: [record for at, record in records if at == level] for level in ("household", "person")}
        return core.oracle(among).is_feasible()

    named = json.loads(result.files["iis.json"])
    records = [("household", entry["household_id"]) for entry in named["households"]]
    records += [("person", case.people["id"].index(entry["person_id"])) for entry in named["persons"]]
    assert_irreducible(records, is_feasible_for)
    assert [(way["guarantee"], way["bound"]) for way in conflict["ways_out"]] == sides
    for way in conflict["ways_out"]:
        confirm_way_out(case, way, folder)
