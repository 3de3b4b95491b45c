"""The page in Chromium. Without one these tests are skipped, unless the environment demands it."""

import importlib.util
import os
import shutil

import pytest

from skfda_density.densities import estimate_densities
from skfda_density.outliers import DensityOutlierDetector

DEMAND = "SKFDA_DENSITY_REQUIRE_BROWSER"
DESK, PHONE = {"width": 1200, "height": 700}, {"width": 360, "height": 700}


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or not importlib.util.find_spec("playwright"):
        lack = "Playwright is not installed." if program else "Chromium is not on the PATH."
        (pytest.fail if os.environ.get(DEMAND) else pytest.skip)(lack)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        started = driver.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )
        yield started
        started.close()


@pytest.fixture
def visit(browser):
    """Opens a report offline, and afterwards fails on any other request and on any error."""
    contexts, addresses, requests, errors = [], [], [], []

    def open_page(report, viewport=DESK, **options):
        contexts.append(browser.new_context(viewport=viewport, offline=True, **options))
        page = contexts[-1].new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error.message))
        # What the page's own policy blocks shows here, and not as a request.
        page.on("console", lambda message: errors.append(message.text))
        addresses.append(report.path.as_uri())
        page.goto(addresses[-1])
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert (requests, errors) == (addresses, [])


def column(page, number):
    return page.locator(f"#list td:nth-child({number})").all_text_contents()


@pytest.mark.parametrize("scripts", [True, False])
def test_a_click_in_the_overview_leads_to_the_event(visit, report, monitor, scripts):
    page = visit(report, java_script_enabled=scripts)
    event = monitor.events().query("start == '2024-03-20'").iloc[0]
    card = page.locator("article", has_text="2024-03-20")
    assert card.bounding_box()["y"] > DESK["height"]
    page.locator(".lane a[title*='2024-03-20']").click()
    assert 0 <= card.bounding_box()["y"] < DESK["height"] / 2
    assert event.reason in card.inner_text()
    assert page.title() == "<b>Site</b> & co"


def test_headings_sort_the_events(visit, report, monitor):
    page, events = visit(report, PHONE), monitor.events()
    assert not events["start"].is_monotonic_increasing
    page.get_by_role("button", name="When").click()
    assert [when[:10] for when in column(page, 3)] == sorted(events["start"])
    page.get_by_role("button", name="When").click()
    assert [when[:10] for when in column(page, 3)] == sorted(events["start"], reverse=True)
    page.get_by_role("button", name="Kind").click()
    assert column(page, 5) == sorted(events["kind"])
    page.get_by_role("button", name="Score").click()
    assert column(page, 6) == [f"{score:.2f}" for score in events["score"]]


def test_nothing_overflows_a_phone(visit, report, report_of, readings):
    days = estimate_densities(readings.iloc[:, 0], window="1D")
    for each in report, report_of(DensityOutlierDetector().fit(days), densities=days):
        page = visit(each, PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        assert page.locator(".scroll").evaluate("box => box.scrollWidth - box.clientWidth") == 0
        plot = page.locator("article .plot").first
        picture, axis = (plot.locator(part).bounding_box() for part in ("svg", ".x"))
        assert axis["y"] == pytest.approx(picture["y"] + picture["height"], abs=2)
