import pytest

from taxsolver_cli.spec.yaml.load import load_reform


@pytest.fixture
def reform(folder):
    return lambda *overrides: load_reform(folder / "reform.yaml", overrides)[0]


@pytest.mark.parametrize(
    ("override", "keys", "expected"),
    [
        ("guarantees.budget.min_change_amount=1.5e9", ("guarantees", "budget", "min_change_amount"), 1.5e9),
        ("guarantees.floor.where=income >= 5", ("guarantees", "floor", "where"), "income >= 5"),
        ('guarantees.floor.where="a" == b', ("guarantees", "floor", "where"), '"a" == b'),
        ("variables.x=steps(income, {0: 1})", ("variables", "x"), "steps(income, {0: 1})"),
        ("name=Plan #2: flat", ("name",), "Plan #2: flat"),
        ("name=2024", ("name",), "2024"),
        ("name='null'", ("name",), "null"),
        ("keep=[care, rent]", ("keep",), ["care", "rent"]),
        ("keep.0=care", ("keep",), ["care"]),
        ("rules.twin.rate={min: 1%, max: 2%}", ("rules", "twin", "rate"), {"min": "1%", "max": "2%"}),
        ("rules.twin.ascending=false", ("rules", "twin", "ascending"), False),
        ("rules.surtax.applies_to.1=rich", ("rules", "surtax", "applies_to"), ["single", "rich"]),
        ("objectives.0.slack=2%", ("objectives", 0, "slack"), "2%"),
        ("objectives[0].slack = 2%", ("objectives", 0, "slack"), "2%"),
        ("objectives.2.minimize=max_loss", ("objectives", 2), {"minimize": "max_loss"}),
        ("objectives.1=null", ("objectives",), [{"minimize": "revenue_loss", "slack": "1%"}]),
        ("behavior.elasticity=0.1", ("behavior",), {"elasticity": 0.1}),
        ("reuse.care.optional=true", ("reuse", "care"), {"optional": True}),
        ("rounding.rate=null", ("rounding",), {"amount": 1}),
    ],
)
def test_values_are_read_as_in_a_file(override, keys, expected, reform):
    value = reform(override).content
    for key in keys:
        value = value[key]
    assert value == expected


def test_removing_what_is_absent_changes_nothing(reform):
    assert reform("behavior.damping=null", "rules.twin.label=null").content == reform().content


def test_a_guarantee_is_added_in_any_order_and_removed(reform):
    guarantees = reform(
        "guarantees.new.max=3", "guarantees.new.kind=complexity", "guarantees.floor=null"
    ).spec.guarantees
    assert (guarantees["new"].max, "floor" in guarantees) == (3, False)


def test_the_last_override_wins(reform):
    assert reform("name=a", "name=b").spec.name == "b"


@pytest.mark.parametrize("name", ["income_tax", "twin", "surtax"])
def test_no_override_writes_through_an_alias_or_merge(name, reform):
    rules = reform(f"rules.{name}.rate.max=50%").spec.rules
    assert {key: rule.rate.max for key, rule in rules.items()} == dict.fromkeys(rules, 1.2) | {name: 0.5}


def test_overrides_reach_and_swap_the_code(folder, write):
    write("name: Other\ndata: {income: gross}", "other.yaml")
    _, code = load_reform(folder / "reform.yaml", ["code.data.income=pay", "code=other.yaml"])
    assert (code.spec.name, code.spec.data.income) == ("Other", "pay")
    assert code.place("data", "income").file == "--set code.data.income=pay"


def test_an_expression_remembers_its_override(reform):
    assert reform("groups.rich=income > 5").spec.groups["rich"].place.file == "--set groups.rich=income > 5"


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("guarantees.work_pay.max=60%", "no guarantee 'work_pay' Did you mean 'work_pays'"),
        ("guarantees.flor=null", "no guarantee 'flor' Did you mean 'floor'"),
        ("guarantee.floor.min=1", "Did you mean 'guarantees'"),
        ("guarantees.floor.min_chnge=null", "Did you mean 'min_change'"),
        ("guarantees.work_pays.max=60", "Did you mean 60%"),
        ("code.data.incom=x", "Did you mean 'income'"),
        ("data.income=x", "--set code.data"),
        ("time_limit=5", "solver.time_limit"),
        ("floor.min_change=1%", "Did you mean guarantees.floor?"),
        ("code=gone.yaml", "no such file"),
        ("objectives.5.slack=1%", "from 0 to 1"),
        ("objectives.slack=1%", "no item 'slack'"),
        ("name.first=a", "single value"),
        ("name", "no value"),
        ("name=", "no value"),
        ("rules..rate=1", "not a dotted path"),
        ("rules.twin.thresholds=[0, 25,000]", "25_000"),
        ("rules.twin.thresholds=[0, 5", "not closed"),
        ("rules.twin.rate=12,5%", "12.5%"),
        ("rules.twin.rate.min=130%", "above max"),
        ("rules.twin.input=null", "`input` is missing"),
        ("rules.twin.thresholds.step=7_000", "do not land"),
        ("code.rules.income_tax.brackets.0.threshold=30_000", "25000 follows 30000"),
        ("behavior.method=fixed_point", "`elasticity` is missing"),
        ("version=2", "Upgrade"),
    ],
)
def test_a_bad_override_is_named_as_the_place(override, words, reform, refused):
    (problem,) = refused(reform, override).problems
    assert problem.place.file == f"--set {override}"
    assert words in f"{problem.cause} {problem.remedy}"


def test_a_fault_in_the_file_is_not_put_down_to_an_override(write, refused):
    path = write("code: code.yaml\nkeep: all\nsolver:\n  gap: 5\n")
    (problem,) = refused(load_reform, path, ["solver.name=cbc"]).problems
    assert (problem.place.file, problem.place.line) == (str(path), 4)
    assert load_reform(path, ["solver.gap=5%"])[0].spec.solver.gap == 0.05
