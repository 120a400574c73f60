"""The controls of a sweep's page.

A hundred people earn 1,000.37, 2,000.37 and so on, 5,050,037 in all, and pay 20%. The reform raises all that it can
with one rate r. A cap c allows r <= c, a floor f allows 1 - r >= 0.8 * (1 + f), and revenue may not fall, so r >= 0.2.
"""

import json
import re
import shutil
from pathlib import Path

import pytest

import taxsolver_cli
from taxsolver_cli.report.html.explorer import section
from taxsolver_cli.sweeps.jobs import Answer
from tests.report.browser import assert_fits, chromium, opened
from tests.report.reading import parsed, text_of
from tests.support import schedule, write_code, write_reform, write_spec
from tests.sweeps.kit import CAP, FLOOR, InlineEngine, flat_tax

INCOMES = [1_000 * number + 0.37 for number in range(1, 101)]
HOSTILE = "</script><script>console.error(1)</script>\"'" + "W" * 100
RELEASED = Path(__file__).parents[1] / "formats/1"


def swept(spec, before=lambda job: None, **options):
    engine = InlineEngine()
    engine.before = before
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("taxsolver_cli.sweeps.start.LocalEngine", lambda *_, **__: engine)
        return taxsolver_cli.sweep(spec, out=spec.parent / "out", **options)


def panels(folder):
    """The text of each point's panel, by its number."""
    page = (folder / "report.html").read_text(encoding="utf-8").partition("</section>")[0]
    found = re.split(r'<details class="point" id="(?:point|any)-(\w+)"[^>]*>', page)
    return {key: text_of(html.encode()) for key, html in zip(found[1::2], found[2::2], strict=True)}


@pytest.fixture(scope="module")
def grids(tmp_path_factory):
    """Points 1 to 6 are the first grid's, with falling caps. The second adds 7, and 8, which crashes."""
    folder = tmp_path_factory.mktemp("grids")
    flat_tax(folder, INCOMES)
    first = {CAP: ["40%", "25%", "10%"], FLOOR: ["-10%", "-20%"]}
    second = {"together": {CAP: ["22%", "23%"], FLOOR: ["-30%", "-40%"]}}
    spec = write_spec(folder / "sweep.yaml", {"reform": "reform.yaml", "grids": [first, second]})
    labels = [f"{path}.label={json.dumps(HOSTILE)}" for path in ("rules.tax", "guarantees.cap")]
    crash = lambda job: Answer.failure(8, "a secret") if job.number == 8 else None  # noqa: E731
    return swept(spec, crash, overrides=labels).folder


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def shown(page):
    [panel] = page.locator(".point:visible").all()
    return " ".join(panel.inner_text().split()).replace("\N{MINUS SIGN}", "-")


def test_the_keyboard_alone_reaches_each_law_and_conflict(browser, grids):
    with opened(browser, grids) as page:
        cap, floor = page.get_by_role("slider").all()
        assert page.get_by_role("slider", name="Cap (highest marginal rate)").count() == 1
        page.get_by_role("combobox").focus()
        page.keyboard.press("Tab")
        page.keyboard.press("End")
        page.keyboard.press("Tab")
        page.keyboard.press("Home")
        assert [slider.get_attribute("aria-valuetext") for slider in (cap, floor)] == ["40%", "\N{MINUS SIGN}20%"]
        # The rate is 36%. The poorest tenth earns 5,500 on average, and loses 16% of that.
        assert "20% 36%" in shown(page) and "1 -20.0% -880 100%" in shown(page) and HOSTILE in shown(page)
        assert "Change in revenue +808,000" in shown(page)
        assert_fits(page)
        page.keyboard.press("ArrowRight")
        assert "20% 28%" in shown(page) and "10 -10.0% -7,640 100%" in shown(page)
        page.keyboard.press("Shift+Tab")
        page.keyboard.press("ArrowLeft")
        assert "20% 25%" in shown(page) and page.get_by_role("status").inner_text() == "Point 3: Optimal"
        page.keyboard.press("ArrowLeft")
        assert "The marginal rate is at most 10%" in shown(page) and "Change in revenue" not in shown(page)
        assert page.get_by_role("status").inner_text() == "Point 5: No reform exists"
        assert page.inner_text(".nearest").endswith("(highest marginal rate)\N{RIGHT DOUBLE QUOTATION MARK} to 25%.")
        assert_fits(page)
        page.keyboard.press("Shift+Tab")
        page.keyboard.press("ArrowDown")
        assert "20% 22%" in shown(page) and page.get_by_role("slider").count() == 1
        page.keyboard.press("Tab")
        page.keyboard.press("End")
        assert "ended in an error" in shown(page) and "secret" not in page.content()
        page.evaluate("location.hash = 'point-4'")
        page.get_by_text("Point 4: Optimal").wait_for()
        controls = page.locator(".controls").bounding_box()
        assert page.locator("#point-4").bounding_box()["y"] >= controls["y"] + controls["height"]
        assert [slider.get_attribute("aria-valuetext") for slider in (cap, floor)] == ["25%", "\N{MINUS SIGN}20%"]


def test_without_scripts_each_point_opens_from_a_list(browser, grids):
    with opened(browser, grids, java_script_enabled=False) as page:
        assert page.get_by_role("slider").count() == 0 and page.locator(".point:visible").count() == 7
        page.locator("#point-2 > summary").press("Enter")
        assert "20% 36%" in " ".join(page.inner_text("#point-2").split())


def test_it_holds_no_microdata_and_is_drawn_again_without_any(grids, tmp_path):
    page = (grids / "report.html").read_bytes()
    assert parsed(page).tags.count("script") == 1 and not re.search(rb"000\.37|parquet\"|" + bytes(grids.parent), page)
    copy = shutil.copytree(grids, tmp_path / "copy")
    assert taxsolver_cli.draw_report(copy, tmp_path / "absent.csv").read_bytes() == page


def test_a_missing_or_changed_point_is_named_and_the_others_are_shown(grids, tmp_path):
    copy = shutil.copytree(grids, tmp_path / "copy")
    shutil.rmtree(copy / "points/1")
    (copy / "points/2/schedule.yaml").write_text("rules: {}", encoding="utf-8")
    (copy / "points/3/tables/deciles.csv").write_text("decile\n", encoding="utf-8")
    taxsolver_cli.draw_report(copy)
    found = panels(copy)
    assert all("missing or have changed" in found[number] for number in "12")
    assert "20% 25%" in found["3"] and "Decile" not in found["3"] and "Decile" in found["4"]
    assert any("deciles.csv" in fault for fault in taxsolver_cli.verify(copy / "points/3").faults)


@pytest.mark.parametrize(("limit", "value"), [("MOST_POINTS", 2), ("MOST_BYTES", 12_000)])
def test_a_page_without_room_for_all_keeps_the_pareto_front(grids, tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(section, limit, value)
    found = panels(taxsolver_cli.draw_report(shutil.copytree(grids, tmp_path / "copy")).parent)
    assert "1" in found and not {"4", "5", "6"} & set(found) and "no room" in found["infeasible"]


@pytest.mark.parametrize("size", [3, 25])
def test_small_cells_are_withheld_or_joined(tmp_path, size):
    found = panels(swept(flat_tax(tmp_path, INCOMES[:size]), vary={CAP: ["25%"]}).folder)["1"]
    assert "20% 25%" in found
    # The poorest tenth alone would be two or three people.
    assert "1 to 4" in found if size == 25 else "withheld" in found and "Change in revenue" not in found


def test_a_released_sweep_gets_its_deciles_from_the_data(tmp_path):
    copy = shutil.copytree(RELEASED / "sweep", tmp_path / "sweep")
    found = panels(taxsolver_cli.draw_report(copy).parent)
    assert "at most 15%" in found["1"] and "41.8%" in found["3"] and "with --data" in found["3"]
    found = panels(taxsolver_cli.draw_report(copy, RELEASED / "inputs/people.csv").parent)
    assert "1 to 10" in found["3"] and "--data" not in found["3"]


def test_open_parameters_headcounts_and_scenarios_are_shown_and_tabulated(tmp_path):
    """At a rate of 25%, the tax from a threshold t is more than today's for incomes over 5 t."""
    parameters = {"allowance": {"value": 0, "label": "Tax-free amount"}, "rate": "20%"}
    write_code(tmp_path, {"gross": INCOMES}, {"tax": schedule({"allowance": "rate"})}, parameters=parameters)
    spec = write_reform(
        tmp_path,
        keep="all",
        parameters={"allowance": {"min": 0, "max": 30_000, "step": 1_000}, "rate": "25%"},
        guarantees={"few": {"kind": "losers", "max": "50%"}},
        objectives=[{"minimize": "revenue_loss"}],
        scenarios={"responsive": {"behavior": {"elasticity": 0, "method": "simulated"}}},
    )
    result = swept(spec, vary={"guarantees.few.max": ["6%", "32%"], "parameters.rate": ["25%"]})
    assert list(result.table["chosen.allowance"]) == [19_000, 14_000] and "chosen.rate" not in result.table
    assert taxsolver_cli.verify(result.folder).faults == []
    found = panels(result.folder)
    assert re.search("Tax-free amount 0.* 14,000", found["2"]) and "Responsive" in found["2"]
    assert "Few (highest share of households that lose): 32%; Rate: 25%" in found["2"]
    assert "Households that lose withheld" in found["1"] and "Households that lose 31%" in found["2"]
