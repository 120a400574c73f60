from tests.report.browser import assert_fits, chromium, opened
from tests.report.reading import flat_tax


def test_the_page_loads_offline_without_errors_or_sideways_overflow(tmp_path):
    name = "<script>console.error(1)</script>" + "W" * 120
    result = flat_tax(tmp_path, overrides=[f"name={name}", f"rules.tax.label={name}", f"guarantees.cap.label={name}"])
    with chromium() as browser, opened(browser, result.folder) as page:
        assert page.inner_text("h1") == name and page.locator("svg").count() >= 7
        assert_fits(page)
