"""The `distribution` block, against figures worked out by hand."""

import pytest

from tests.report.reading import handout, table, text_of
from tests.support import figures, read_result, taxsolve, write_code, write_reform, write_spec

# A single on 30,000, a couple with an infant on 18,000, and a parent with a teenager on 30,000, whose weight is 2.
PEOPLE = {
    "hh": [1, 2, 2, 2, 3, 3],
    "age": [40, 30, 31, 1, 45, 15],
    "gross": [30_000.0, 18_000, 0, 0, 30_000, 0],
    "w": [1.0, 1, 1, 1, 2, 2],
}
DATA = {"household_id": "hh", "weight": "w"}
OECD = {"equivalence": "modified_oecd", "age": "age", "poverty_among": {"children": "age < 18"}}
GRANT = {"grant": {"kind": "benefit", "level": "household", "amount": {"min": 0, "max": 50_000}}}


def simulated(folder, block, people=PEOPLE, **rest):
    code = write_code(folder, people, {}, DATA, distribution=block, **rest)
    assert (run := taxsolve("simulate", code, "--out", folder / "run", "--no-report")).exit_code == 0, run.stderr
    return read_result(folder / "run")["distribution"]


def test_persons_are_ranked_by_equivalised_income(tmp_path):
    # Three persons have 10,000, four have 20,000 and one has 30,000. The pairs differ by 220,000 in all.
    found = simulated(tmp_path, OECD)
    assert found["poverty_line"] == pytest.approx(12_000)
    assert found["gini"]["current"] == pytest.approx(220_000 / (8 * 140_000))
    assert found["poverty_rate"]["current"] == pytest.approx(3 / 8)
    assert figures(found["poverty_among"]["children"]) == {"current": pytest.approx(1 / 3)}


def test_children_without_rows_count_as_those_with_rows(tmp_path):
    people = {name: values[:3] + values[4:] for name, values in PEOPLE.items()} | {"infants": [0, 1, 0, 0, 0]}
    block = OECD | {"persons": "1 + infants", "poverty_among": {"children": "infants + (age < 18)"}}
    assert simulated(tmp_path, block, people) == simulated(tmp_path, OECD)


@pytest.mark.parametrize(
    ("block", "rest", "line"),
    [
        ({}, {}, 0.6 * 30_000 / 2**0.5),
        ({"equivalence": "per_capita"}, {}, 9_000),
        ({"equivalence": "none", "poverty_line": {"share_of_median": 0.5}}, {}, 15_000),
        ({"equivalence": "per_capita"}, {"variables": {"per_capita": 2}}, 9_000),
        ({"equivalence": "none"}, {"variables": {"none": 3}}, 6_000),
        ({"poverty_line": 7_000}, {}, 7_000),
    ],
)
def test_scales_and_lines(tmp_path, block, rest, line):
    assert simulated(tmp_path, block, **rest)["poverty_line"] == pytest.approx(line)


@pytest.mark.parametrize(
    ("guarantee", "grant"),
    [
        ({"min": "today.poverty_line * today.equivalence"}, 3_600),
        ({"where": "today.decile == 2", "min_change": 0.1}, 1_800),
        ({"where": "today.percentile == 63", "min": "today.net_income + today.equivalised_income"}, 20_000),
    ],
)
def test_guarantees_read_todays_standing(tmp_path, guarantee, grant):
    write_code(tmp_path, PEOPLE, {}, DATA, distribution=OECD)
    aims = {"guarantees": {"g": {"kind": "net_income", **guarantee}}, "objectives": [{"minimize": "revenue_loss"}]}
    run = tmp_path / "run"
    assert taxsolve("reform", write_reform(tmp_path, rules=GRANT, **aims), "--out", run).exit_code == 0
    assert read_result(run)["rules"]["grant"]["amount"] == pytest.approx(grant)
    assert taxsolve("verify", run).exit_code == 0
    assert taxsolve("simulate", run / "schedule.yaml", "--out", tmp_path / "again", "--no-report").exit_code == 0
    gini = read_result(tmp_path / "again")["distribution"]["gini"]["current"]
    assert gini == pytest.approx(read_result(run)["distribution"]["gini"]["reform"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("distribution: {equivalence: modified_oecd}", "needs each person's age"),
        ("distribution: {equivalence: squareroot}", "square_root"),
        ("distribution: {equivalence: age}", "differs between the members"),
        ("distribution: {equivalence: household_size - 1}", "is 0 or less in some households, such as 1"),
        ("distribution: {persons: age - 20}", "negative number of people"),
        ("distribution: {persons: age < 18}", "counts nobody"),
        ("distribution: {poverty_line: 60%}", "{share_of_median: 60%}"),
        ("distribution: {poverty_line: 100 * household_size}", "is another amount"),
        ("distribution: {poverty_among: {old: agee > 67}}", "'agee' is no column"),
        ("distribution: {poverty_among: {paid: rule.tax > 0}}", "could change who is counted"),
        ("distribution: {groups: [single]}", "no group 'single'"),
        ("groups: {poor: today.decile == 1}", "no part of a law can read it"),
        ("rules: {r: {kind: formula, tax: today.net_income}}", "no part of a law can read it"),
        ("variables: {v: today.decil}", "decile"),
    ],
)
def test_mistakes_are_refused_at_their_line(tmp_path, line, words):
    write_code(tmp_path, PEOPLE, {})
    code = write_spec(
        tmp_path / "code.yaml", f"data: {{path: people.parquet, income: gross, household_id: hh}}\n{line}"
    )
    refusal = taxsolve("check", code)
    assert refusal.exit_code == 2 and "code.yaml:2" in refusal.stderr and words in " ".join(refusal.stderr.split())


def test_winners_and_losers_come_in_bands(tmp_path):
    gains = [600, 500, 101, 100, -100, -101, -501, 1]
    result = handout(tmp_path, ([10_000] * 7 + [0]) * 10, [float(gain) for gain in gains] * 10)
    expected = {"gain_over_5": 0.25, "gain_1_to_5": 0.25, "within_1": 0.25, "lose_1_to_5": 0.125, "lose_over_5": 0.125}
    assert result["distribution"]["change_bands"] == expected
    assert table(result, "change_bands_by_decile").loc["all", list(expected)].to_dict() == expected
    assert "Size of gains and losses, by decile" in text_of(result)
