import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli import api
from taxsolver_cli.report import attach
from taxsolver_cli.results.safe_csv import to_csv
from tests.report.reading import COUPLES, SCALE, flat_tax, handout, parsed, population, reform, table, text_of
from tests.support import schedule, taxsolve, write_code

HOSTILE = '=<script>alert(1)</script><img src=x onerror="alert(2)">{{7*7}}\x1b'


def drawn_as(result, status, has_schedule=True, **summary):
    """The page of a run that ended otherwise. Real ones would depend on the clock."""
    for key, value in {"status": status, **summary}.items():
        setattr(result.record, key, value)
    if not has_schedule:
        result.assessment = result.law = None
    attach.add_report(result, page=True)
    return text_of(result)


def test_the_verdict_states_the_cost_the_losers_and_the_proof(tmp_path):
    # 20 households each on 10,000 and 60,000 pay 1,000 and 16,000. A 5% loss for the first allows a rate of 14.5%.
    people = {"gross": [10_000.0, 60_000.0] * 20}
    result = reform(
        tmp_path,
        people,
        {"tax": SCALE},
        rules={"tax": {"kind": "brackets", "input": "income", "thresholds": [0], "rate": {"min": 0, "max": 0.6}}},
        guarantees={"floor": {"kind": "net_income", "min_change": -0.05, "label": "Nobody loses much"}},
        objectives=[{"minimize": "revenue_loss"}],
    )
    text = text_of(result)
    assert "The reform costs 137,000 EUR (40%) in revenue, and takes the law's complexity score from 3 to 1." in text
    assert "50% gain and 50% lose; no household loses more than 5%" in text
    assert "a stored proof shows that no reform within this design raises more revenue" in text
    assert "0 to 20,000 10% 14.5% 20,000 to 50,000 30% 14.5% 50,000 and over 50% 14.5%" in text
    # One more point of loss is 0.9 points of rate on 1.4 million of income.
    assert "Nobody loses much The change in net income is at least -5% -5% Yes for 20 households" in text
    assert "13,000 EUR lower revenue loss, per percentage point" in text


def test_the_statute_tells_kept_scaled_new_and_repealed_apart(tmp_path):
    today = {name: {"kind": "benefit", "amount": 100} for name in ("stays", "shrinks", "goes")}
    spec = {"keep": ["stays"], "reuse": {"shrinks": {"scale": 0.9}}, "rules": {"comes": today["goes"]}}
    text = text_of(reform(tmp_path, {"gross": [1.0]}, today, **spec))
    assert "Stays Kept. Benefit. per person 100 EUR 100 EUR" in text
    assert "Shrinks Scaled to 90%. Benefit. per person 100 EUR 90 EUR 90% of today's" in text
    assert "Comes New" in text and "Repealed (1 rule): Goes." in text


def test_the_cap_and_the_floor_are_drawn_where_their_axis_says(tmp_path):
    html = flat_tax(tmp_path).files["report.html"].decode()
    charts = {svg[0].text.split(".")[0]: svg for svg in map(ElementTree.fromstring, re.findall("<svg.*?</svg>", html))}
    for title, asked in (("Marginal rate by income", 55), ("Change in net income by decile", -5)):
        ticks = charts[title].findall(".//g[@class='axis left']/text")
        scale = sorted((float(t.text[:-1].replace("\N{MINUS SIGN}", "-")), float(t.get("y"))) for t in ticks)
        line = charts[title].findall(".//path[@stroke-dasharray='2 3']")[-1]
        assert float(line.get("d").split()[-1]) == pytest.approx(np.interp(asked, *zip(*scale, strict=True)), abs=0.2)


def test_households_on_a_cap_between_two_steps_are_not_drawn_beyond_it(tmp_path):
    cap = {"cap": {"kind": "marginal_rate", "max": 0.52}}
    result = reform(tmp_path, {"gross": [1.0] * 20}, {}, rules={"tax": schedule({0: 0.52})}, guarantees=cap)
    chart = re.search("<title>Households' highest.*?</svg>", result.files["report.html"].decode())[0]
    right_ends = [float(end) for end in re.findall(r"H([\d.]+)V", chart)]
    assert len(right_ends) == 2 and max(right_ends) < float(re.findall(r'd="M([\d.]+) [\d.]+L', chart)[-1])


def test_the_page_holds_no_ids_or_incomes_and_does_not_grow(tmp_path):
    small, large = flat_tax(tmp_path, 4_000), flat_tax(tmp_path, 60_000)
    html = small.files["report.html"].decode()
    assert "person-" not in html and "home-" not in html
    households = small.households
    for column in ("income", "net_current", "net_reform"):
        assert not any(f"{value:,.0f}" in text_of(small) for value in households[column].nlargest(5))
    assert len(large.files["report.html"]) < 1.1 * len(html) < 200_000


def test_a_tiny_sample_shows_the_law_and_nothing_about_its_households(tmp_path):
    result = handout(tmp_path, [12_345, 67_891], [111.0, 222.0])
    assert "withheld" in text_of(result)
    assert not re.search(r"12,345|67,891|80,236|\b(111|222|333)\b", text_of(result))


def test_a_worst_case_in_money_is_rounded_but_not_past_the_bound(tmp_path):
    guarantees = {"enough": {"kind": "net_income", "min": 10_000}, "nearly": {"kind": "net_income", "min": 12_300}}
    text = text_of(reform(tmp_path, {"gross": 12_345.0 + np.arange(20)}, {}, guarantees=guarantees))
    assert "about 12,000 EUR" in text and "about 12,300 EUR" in text and "12,345" not in text


def test_the_few_households_on_a_bound_are_neither_counted_nor_described(tmp_path):
    people = {"gross": [77_000.0] + [20_000.0] * 30}
    floor = {"floor": {"kind": "net_income", "min_change": -0.1}}
    result = reform(tmp_path, people, {}, rules={"tax": schedule({38_500: 0.2})}, guarantees=floor)
    assert "77,000" in result["guarantees"]["floor"]["bounds"]["min_change"]["who"]
    assert "Yes for fewer than 10 households in the data" in text_of(result) and " 77,000" not in text_of(result)


def test_hostile_names_stay_text(tmp_path):
    rules = {HOSTILE: schedule({0: 0.2}, label=HOSTILE, topic=HOSTILE)}
    cap = {"kind": "marginal_rate", "max": "0.5 + 0.1 * (income > 20_000)", "label": HOSTILE}
    code = {"currency": "<b>&</b>"}
    result = reform(tmp_path, {"gross": population()["gross"]}, {}, code, rules=rules, guarantees={"cap": cap})
    result.record.name = HOSTILE
    attach.add_report(result, page=True)
    page = parsed(result.files["report.html"])
    assert not {"script", "img", "b"} & set(page.tags) and "onerror" not in page.attributes
    assert HOSTILE[:-1] in text_of(result) and b"\x1b" not in result.files["report.html"]
    assert table(result, "revenue_by_rule").index[0] == table(result, "complexity_by_topic").index[0] == f"'{HOSTILE}"


def test_formulas_stay_text_in_csv_and_numbers_stay_numbers():
    frame = pd.DataFrame({"=head": ["-2+3", " @x", "a\r=b", None], "n": [-1.5, 2, 3, 4], "mixed": [-1, "+1", 0, "b"]})
    assert to_csv(frame).decode().split("\r\n") == [
        "'=head,n,mixed",
        "'-2+3,-1.5,-1",
        "' @x,2.0,'+1",
        '"a\r=b",3.0,0',
        ",4.0,b",
        "",
    ]


@pytest.mark.parametrize(
    ("status", "has_schedule", "said"),
    [
        ("time_limit", True, "ran out of time, so a better reform may exist"),
        ("interrupted", True, "was interrupted, so a better reform may exist"),
        ("not_rounded", True, "not rounded as asked"),
        ("converged", True, "does not show this reform to be the best"),
        ("time_limit", False, "does not show that none exists"),
        ("interrupted", False, "does not show that none exists"),
        ("check_failed", False, "failed the final check"),
    ],
)
def test_an_unfinished_run_claims_no_optimum(tmp_path, status, has_schedule, said):
    text = drawn_as(flat_tax(tmp_path), status, has_schedule, faults=["floor is broken for home-00007"])
    assert said in text and "home-" not in text
    assert "Optimal" not in text and "proof shows" not in text


def test_an_optimum_without_a_proof_is_the_solvers_word(tmp_path):
    text = drawn_as(flat_tax(tmp_path), "optimal", proof={"kind": "none", "reason": "Run with --prove."})
    assert "by the solver's word" in text and "proof shows" not in text


def test_unsettled_earnings_are_provisional(tmp_path):
    result = flat_tax(tmp_path, behavior={"elasticity": 0.2, "method": "fixed_point", "max_iterations": 2})
    assert result.status == "not_converged"
    assert "provisional" in text_of(result) and "Through the response" in text_of(result)
    rows = table(result, "deciles")
    assert rows["tax_reform"]["all"] == pytest.approx(result["revenue"]["reform"])
    assert rows["net_reform"]["all"] == pytest.approx(result.households["net_reform"].sum())


def test_a_conflict_names_the_guarantees_and_the_ways_out_but_nobody(tmp_path):
    result = flat_tax(tmp_path, overrides=["guarantees.budget={kind: revenue, min_change: 0%}"])
    text = text_of(result)
    assert result.status == "infeasible" and "can meet “Floor” and “Budget” together" in text
    assert all(f"--set {way['set']}" in text for way in result["conflict"]["ways_out"])
    assert "fewer than 10 households" in text and "are among the" in text
    assert "home-" not in text and result["conflict"]["who"]["text"] not in text


def test_a_recovery_shows_its_fit_and_what_stays_unknown(tmp_path):
    people = population()
    people["paid"] = 0.25 * people["gross"] + 500 * (np.arange(400) == 3)
    rules = {"tax": {"kind": "brackets", "input": "income", "thresholds": [0, 9_000_000]}}
    code = write_code(tmp_path, people, rules, COUPLES["data"] | {"tax": "paid"})
    result = api.recover(code, out=tmp_path / "run")
    text = text_of(result)
    assert result["fit"]["misfits"] == ["home-00001"] and "home-" not in text
    assert "miss the observed tax of fewer than 10 households" in text
    assert "0 to 9,000,000 25% 9,000,000 and over unknown" in text and "nobody reaches this bracket" in text
    assert "before the unknown rates and amounts were found" in drawn_as(result, "time_limit", has_schedule=False)


def test_no_report_leaves_out_the_page_but_not_the_tables(tmp_path):
    code = write_code(tmp_path, {"gross": [30_000.0] * 10}, {"tax": SCALE})
    assert taxsolve("simulate", code, "--out", tmp_path / "run").exit_code == 0
    assert "This code raises 50,000" in text_of((tmp_path / "run/report.html").read_bytes())
    assert taxsolve("simulate", code, "--out", tmp_path / "run", "--no-report").exit_code == 0
    assert (tmp_path / "run/tables/deciles.csv").exists() and not (tmp_path / "run/report.html").exists()


def test_a_fault_in_the_report_does_not_cost_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(attach, "trace_households", lambda *_, **__: 1 / 0)
    result = api.simulate(write_code(tmp_path, {"gross": [1.0]}, {"tax": SCALE}), out=tmp_path / "run")
    assert (tmp_path / "run/result.json").exists() and "The report is incomplete" in result.warnings[-1]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([-5_000.0, 0.0, 0.01, 20_000.0, 3e9]), min_size=1, max_size=4),
    st.sampled_from([1, 9, 10, 61]),
    st.sampled_from([[1.0], [2.5, 0.0], [1e-3, 1e6]]),
)
def test_any_incomes_and_weights_give_a_page_without_undefined_numbers(tmp_path_factory, incomes, size, weights):
    people = {"gross": np.resize(incomes, size), "w": np.resize(weights, size)}
    code = {"data": {"weight": "w", "totals": "keep"}, "groups": {"poor": "income < 1"}}
    cap = {"cap": {"kind": "marginal_rate", "max": 0.5}}
    folder = tmp_path_factory.mktemp("run")
    result = reform(folder, people, {"tax": SCALE}, code, rules={"tax": schedule({0: 0.2})}, guarantees=cap)
    assert not re.search(r"\b(nan|inf|None)\b|[ML ]nan", result.files["report.html"].decode())
    rows = table(result, "deciles")
    assert rows["change"][:-1].sum() == pytest.approx(np.nan_to_num(rows["change"]["all"]), abs=1e-4)
