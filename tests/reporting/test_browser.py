"""The page in Chromium and Firefox. A missing one is a skip, unless the environment demands it."""

import importlib.util
import os
import shutil

import pandas as pd
import pytest

from skfda_density.datasets import make_sensor_network
from skfda_density.densities import estimate_densities
from skfda_density.monitoring import SensorMonitor
from skfda_density.outliers import DensityOutlierDetector

DEMAND = "SKFDA_DENSITY_REQUIRE_BROWSER"
DESK, PHONE = {"width": 1280, "height": 700}, {"width": 390, "height": 700}
PROGRAMS = {"Chromium": ("chromium", "chromedriver"), "Firefox": ("firefox-esr", "geckodriver")}


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module", params=PROGRAMS)
def browser(request, downloads):
    program, driver = map(shutil.which, PROGRAMS[request.param])
    if not (program and driver and importlib.util.find_spec("selenium")):
        lack = f"This needs Selenium, and on the PATH {' and '.join(PROGRAMS[request.param])}."
        (pytest.fail if os.environ.get(DEMAND) else pytest.skip)(lack)
    from selenium import webdriver

    if request.param == "Chromium":
        start, service = webdriver.Chrome, webdriver.ChromeService(driver)
        options = webdriver.ChromeOptions()
        # Chromium's sandbox does not start as root, which a container's user often is.
        options.arguments.extend(["--headless", "--disable-gpu", "--no-sandbox"])
        options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    else:
        start, service = webdriver.Firefox, webdriver.FirefoxService(driver)
        options = webdriver.FirefoxOptions()
        options.add_argument("-headless")
        options.set_preference("browser.download.folderList", 2)
        options.set_preference("browser.download.dir", str(downloads))
    options.binary_location, options.enable_bidi = program, True
    options.unhandled_prompt_behavior = "ignore"
    with start(options, service) as started:
        yield started


class Tab:
    """An open page, whose parts are named by CSS selectors."""

    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script

    def one(self, selector):
        return self.browser.find_element("css selector", selector)

    def shown(self, selector, what="innerText"):
        """An expression's value for each matching element that is displayed."""
        return self.run(
            "return [...document.querySelectorAll(arguments[0])]"
            f".filter(each => each.checkVisibility()).map(each => each.{what})",
            selector,
        )

    def boxes(self, selector):
        return self.shown(selector, "getBoundingClientRect().toJSON()")

    def column(self, number):
        return self.shown(f"#list td:nth-child({number})")

    def click(self, selector):
        self.run("arguments[0].scrollIntoView({block: 'center'})", element := self.one(selector))
        element.click()

    def tap(self, x, y):
        finger = {"type": "pointer", "id": "finger", "parameters": {"pointerType": "touch"}}
        moves = [{"type": "pointerMove", "x": round(x), "y": round(y), "duration": 0}]
        moves += [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        self.browser.execute("actions", {"actions": [finger | {"actions": moves}]})

    def filter(self, **values):
        """Sets the fields by script, since what is typed into a date depends on the locale."""
        self.run(
            "const form = document.forms.filter;"
            "for (const [name, value] of Object.entries(arguments[0])) form[name].value = value;"
            "form.dispatchEvent(new Event('input'))",
            values,
        )

    def wait(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.browser, 30, 0.02).until(lambda _: condition())


@pytest.fixture
def visit(browser):
    """Opens a report, and afterwards fails on any error of its script."""
    errors = []
    handler = browser.script.add_javascript_error_handler(lambda error: errors.append(error.text))

    def open_page(report, viewport=DESK):
        browser.get("about:blank")
        browser.browsing_context.set_viewport(browser.current_window_handle, viewport)
        browser.get(report.path.as_uri())
        return Tab(browser)

    yield open_page
    browser.script.remove_javascript_error_handler(handler)
    assert not errors


@pytest.fixture(scope="module")
def crowded(report_of):
    """Forty long names that differ only in the middle, of which twelve are in trouble."""
    table = make_sensor_network(40, 20, fault_share=0.05, random_state=0)[0].iloc[::4]
    table.columns = [
        f"North_Viaduct_Structural_Health_Span_{k // 8}_Pier_{k % 8}_strain_gauge_microstr"
        for k in range(40)
    ]
    for k in range(12):
        table.iloc[-24 * (2 + k // 2) :, 3 * k] = [float("nan"), -9999][k % 2]
    return report_of(SensorMonitor(window="1D").fit(table))


@pytest.mark.parametrize("scripts", [True, False])
def test_a_mark_leads_to_its_event_and_back(visit, report, monitor, scripts):
    page = visit(report if scripts else report.without_scripts())
    event, mark = monitor.events().query("start == '2024-03-20'").iloc[0], "[title*='2024-03-20']"
    page.click(mark)
    assert 0 <= page.boxes("article:target")[0]["top"] < DESK["height"] / 2
    assert event.reason in page.one("article:target").text
    page.click("article:target [href^='#mark']")
    assert 0 <= page.boxes(f"{mark}:target")[0]["top"] < DESK["height"]
    assert page.browser.title == "<b>Site</b> & co"


def test_headings_sort_the_events(visit, report, monitor):
    page, events = visit(report, PHONE), monitor.events()
    assert not events["start"].is_monotonic_increasing
    for is_reversed in False, True:
        page.click("#list th:nth-child(3) button")
        days = [when[:10] for when in page.column(3)]
        assert days == sorted(events["start"], reverse=is_reversed)
    page.click("#list th:nth-child(7) button")
    assert page.column(7) == [f"{score:.2f}" for score in events["score"]]


@pytest.mark.parametrize("viewport", [DESK, PHONE])
def test_many_long_names_are_whole_and_leave_the_worst_on_the_first_screen(
    visit, crowded, viewport
):
    page = visit(crowded, viewport)
    for part in "#worst", ".trouble":
        assert page.boxes(part)[0]["bottom"] < viewport["height"]
    assert len(page.shown(".trouble")) == 3
    page.click("#now summary")
    assert len(page.shown(".trouble")) >= 12
    assert page.shown(".lanes .name", "scrollWidth") == page.shown(".lanes .name", "clientWidth")
    assert page.one("[name=sensor] option:last-child").text == "…4_Pier_7_strain_gauge_microstr"


def test_a_long_list_says_that_it_is_folded_and_a_link_unfolds_it(visit, crowded, report):
    page = visit(crowded)
    assert len(page.column(1)) == 20 < len(crowded.rows())
    page.click(".more")
    assert len(page.column(1)) == len(crowded.rows())
    page = visit(crowded)
    page.click("#event-21 [href^='#row']")
    assert 0 <= page.boxes("tr:target")[0]["top"] < DESK["height"]
    assert not visit(report).shown(".more")


def test_the_filter_holds_for_marks_rows_and_pictures(visit, report, readings, ranked):
    page = visit(report)

    def shown():
        names = [f"event-{number}" for number in page.column(1)]
        assert page.shown("article", "id") == names
        assert len(page.shown(".lane a")) == len(names)
        return list(ranked["start"][names])

    page.filter(kind="spikes")
    assert "2024-01-20" in shown()  # Noise with a spike in it.
    assert "2024-02-10" not in shown()
    page.click("#filter button")
    assert shown() == list(ranked["start"])
    page.filter(sensor=readings.columns[2], first="2024-03-21", last="2024-03-23")
    assert sorted(shown()) == ["2024-03-20", "2024-03-23"]
    assert not page.shown("#nothing")
    page.filter(last="2024-03-20")
    assert not shown()
    assert page.shown("#nothing") == ["From is later than To, so nothing is shown."]
    page.click("#now h3 a")
    assert "2024-04-26" in page.shown("article:target")[0]


def test_on_a_phone_a_tap_between_close_marks_asks_which_is_meant(visit, report):
    page = visit(report, PHONE)
    for day, n_choices in ("2024-02-10", 0), ("2024-03-20", 2):
        mark = page.one(f".lane [title*='{day}']")
        page.run("arguments[0].scrollIntoView({block: 'center'})", mark)
        box, address = page.boxes(f".lane [title*='{day}']")[0], mark.get_dom_attribute("href")
        page.tap(box["right"] + 5, box["bottom"] - 3)  # A finger misses by some pixels.
        if n_choices:
            assert len(page.wait(lambda: page.shown("dialog a"))) == n_choices
            page.click(f"dialog [href$='{address}']")
        page.wait(lambda address=address: page.browser.current_url.endswith(address))


def test_the_keyboard_goes_through_a_lane_by_time(visit, report):
    page = visit(report)
    page.run("arguments[0].focus()", page.one(".lane:has([title*='2024-02-10']) a"))
    assert "2024-01-20" in page.browser.switch_to.active_element.get_attribute("title")
    for key in "\ue004", "\ue007":  # Tab and Enter.
        page.browser.switch_to.active_element.send_keys(key)
    assert "2024-02-10" in page.one("article:target").text


def test_nothing_overflows_a_phone(visit, report_of, readings, crowded, review):
    days = estimate_densities(readings.iloc[:, 0], window="1D")
    collection = report_of(DensityOutlierDetector().fit(days), densities=days)
    for each in crowded, collection, review.page:
        page = visit(each, PHONE)
        assert page.shown("html", "scrollWidth") == page.shown("html", "clientWidth")
        picture, axis = (page.boxes(f"#event-1 .plot > {part}")[0] for part in ("svg", ".x"))
        assert axis["top"] == pytest.approx(picture["bottom"], abs=2)


def test_decisions_outlast_a_reload_and_the_next_run_follows_them(
    visit, review, review_of, downloads
):
    chosen = {"offset": "fix", "codes": "ok", "missing": "ok"}
    decided = review.changes.query("kind in @chosen").drop_duplicates("kind")
    page, path = visit(review.page, PHONE), downloads / "decisions.csv"
    assert not page.one("[name=download]").is_enabled()
    for change in decided.itertuples():
        for note in "ok", "ok", chosen[change.kind]:  # A second press undoes the first.
            page.click(f"#{review.card(change)} [value={note}]")
    page = visit(review.page)
    assert page.one("[name=tally]").text.startswith("1 accepted, 2 refused")
    assert len(page.shown("#list [aria-pressed=true]")) == 3
    page.click("[name=download]")
    page.wait(lambda: path.exists() and path.read_text().count("\n") == 4)
    after = review_of(review.source, f"--log={path}")
    path.unlink()
    page.run("localStorage.clear()")

    expected = review.changes.copy()
    expected.loc[decided.index, "status"] = [
        "applied" if chosen[kind] == "fix" else "refused" for kind in decided["kind"]
    ]
    columns = ["sensor", "start", "end", "kind", "status"]
    assert sorted(after.changes[columns].values.tolist()) == sorted(
        expected[columns].values.tolist()
    )
    for change in decided.itertuples():
        rows = slice(pd.Timestamp(change.start), pd.Timestamp(change.end))
        before = review.series(change.sensor)[rows]
        wanted = before["proposed" if chosen[change.kind] == "fix" else "given"]
        restored = after.series(change.sensor)[rows]["restored"]
        assert restored.values == pytest.approx(wanted.values, abs=0.05, nan_ok=True)


def test_open_proposals_are_visited_in_turn_and_decided_together(visit, review):
    page, proposed = visit(review.page), review.changes.query("status == 'proposed'")
    page.click("#row-1 [value=ok]")
    page.click("[name=next]")
    assert page.shown("article:target", "id") == ["event-2"]
    page.filter(status="proposed")
    assert len(page.column(1)) == len(proposed)
    page.click("#together [value=fix]")
    assert page.one("[name=tally]").text == f"{len(proposed) - 1} accepted, 1 refused, 0 open"
    page.click("#together [name=clear]")
    page.browser.switch_to.alert.accept()
    page.wait(lambda: page.one("[name=tally]").text.startswith("0 accepted, 0 refused"))
