"""Named parameters, stated: wherever a number stands, and through a reform."""

import pytest

import taxsolver_cli
from tests.support import schedule, write_code, write_reform

PEOPLE = {"gross": [10_000, 60_000], "paid": [100, 15_000]}
PARAMETERS = {
    "allowance": 10_000,
    "top": "4 * allowance",
    "basic": {"value": "20%", "label": "Basic rate"},
    "aid": 1_000,
}
RULES = {
    "tax": schedule({"allowance": "basic", "top": "2 * basic"}),
    "help": {
        "kind": "benefit",
        "amount": "aid",
        "phase_out": {"input": "income", "start": "allowance / 2", "rate": "basic / 2"},
    },
}


def scored(folder, data=None, **reform):
    write_code(folder, PEOPLE, RULES, data, parameters=PARAMETERS)
    result = taxsolver_cli.score(write_reform(folder, keep="all", **reform), out=folder / "run", report=False)
    assert taxsolver_cli.verify(folder / "run").faults == []
    return result


def test_kept_rules_follow_a_new_value_and_so_do_derived_parameters(tmp_path):
    """Today 6,000 + 8,000 less a benefit of 500. With 12,000: 7,200 + 4,800 less 600."""
    result = scored(tmp_path, parameters={"allowance": 12_000})
    assert (result["revenue"]["current"], result["revenue"]["reform"]) == pytest.approx((13_500, 11_400))
    assert result["parameters"]["top"] == {"current": 40_000, "reform": 48_000}
    assert "{threshold: top, rate: " in result.schedule
    assert "Basic rate" in result.schedule


def test_a_parameter_that_reads_itself_means_todays_value(tmp_path):
    assert scored(tmp_path, parameters={"aid": "110% * aid"})["parameters"]["aid"]["reform"] == 1_100


def test_guarantees_read_todays_values(tmp_path):
    gain = {"kind": "net_income", "where": "income <= allowance", "min_change_amount": "aid / 10"}
    result = scored(tmp_path, parameters={"allowance": 70_000, "aid": 9_000}, guarantees={"gain": gain})
    assert [result["guarantees"]["gain"]["bounds"]["min_change_amount"][key] for key in ("covered", "asked")] == [
        1,
        100,
    ]


def test_the_remainder_keeps_the_old_values(tmp_path):
    """Observed tax is 15,100, and the rules now take 2,100 less."""
    result = scored(tmp_path, {"tax": "paid"}, parameters={"allowance": 12_000})
    assert result["revenue"]["reform"] == pytest.approx(13_000)
    assert taxsolver_cli.simulate(tmp_path / "run/schedule.yaml")["revenue"]["current"] == pytest.approx(13_000)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("code.parameters.top=4 * alowance", "Did you mean 'allowance'"),
        ("code.parameters.allowance=top", "depends on itself"),
        ("code.parameters.basic=20", "would mean 2000%"),
        ("code.parameters.gross=1", "already a column"),
        ("code.parameters.aid=1 / (allowance - 10_000)", "division by zero"),
        ("code.rules.help.amount=aid * income", "neither a number nor a parameter"),
        ("parameters.top=5_000", "threshold 5000 follows 10000"),
        ("parameters.aid={min: 1}", "both `min` and `max`"),
    ],
)
def test_a_slip_is_refused_at_its_place(tmp_path, setting, words):
    write_code(tmp_path, PEOPLE, RULES, parameters=PARAMETERS)
    with pytest.raises(taxsolver_cli.InputError, match=words) as caught:
        taxsolver_cli.check(write_reform(tmp_path, keep="all"), overrides=[setting])
    assert all(problem.place.file and problem.remedy for problem in caught.value.problems)
