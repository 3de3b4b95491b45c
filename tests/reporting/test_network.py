"""The page of a monitor says and draws what the monitor found."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skfda_density.datasets import make_sensor_network
from skfda_density.monitoring import SensorMonitor
from skfda_density.reporting import _network, _page


def card(report, day):
    return next(f"event-{row[0]}" for row in report.rows() if row[2].startswith(day))


def test_the_page_begins_with_the_sensor_in_trouble(report, readings):
    now = report.root.find(".//main")[0]
    assert now.find("h2").text == "1 of 3 sensors is in trouble"
    assert now.find(".//a").text == readings.columns[1]
    assert now.find(".//a").get("href") == "#" + card(report, "2024-04-26")
    assert "Since 2024-04-26. Last reading 4.5 at 2024-04-29 16:15." in report.text("now")
    assert "2 sensors are ok" in report.text("now")


def test_a_failed_logger_is_one_trouble_and_an_old_gap_is_not_its_event(report_of, readings):
    table = readings.iloc[:, :3].set_axis(list("abc"), axis=1)
    monitor = SensorMonitor().fit(table[:"2024-04-01"])
    monitor.update(table.loc["2024-04-02":"2024-04-03", ["a"]])
    links = report_of(monitor).part("now").findall(".//h3/a")
    assert [(link.text, link.get("href")) for link in links] == [("b, c", "#sensors")]


def test_the_list_holds_each_event_by_its_cost(report, monitor, ranked):
    rows = report.rows()
    assert list(ranked["start"]) != list(monitor.events()["start"])
    for row, event in zip(rows, ranked.itertuples(), strict=True):
        when = event.start if event.start == event.end else f"{event.start} to {event.end}"
        assert row[1:4] == [event.sensor, when, str(event.n_windows)]
        assert set(row[4].split()) == set(event.kinds)
        assert float(row[5].lstrip("<") or 0) == pytest.approx(event.cost, rel=0.05, abs=0.01)
        assert row[6:] == [f"{event.score:.2f}", event.reason]


def test_the_summary_counts_the_windows_and_names_the_costliest_event(report, monitor, ranked):
    text, windows = report.text("summary"), monitor.explain()
    assert f"Of {len(windows)} judged windows, {windows['outlier'].sum()} were flagged" in text
    assert ranked["reason"].iloc[0] in report.text("worst")
    assert "together, which points to a common cause" in text


def test_each_mark_lies_in_its_sensors_lane_at_its_time(report, ranked):
    cells, seen = list(report.part("overview").find("div[2]")), []
    for name, lane in zip(cells[::2], cells[1::2], strict=True):
        for mark in lane.findall("a"):
            seen.append(mark.get("href")[1:])
            event = ranked.loc[seen[-1]]
            left, width, *_ = map(float, re.findall(r"[\d.]+", mark.get("style")))
            first, last = (pd.Timestamp(day).day_of_year for day in (event.start, event.end))
            assert "".join(name.itertext()) == event.sensor
            assert (left, left + width) == pytest.approx(
                (100 * (first - 1) / 120, 100 * last / 120), abs=0.01
            )
    assert sorted(seen) == sorted(ranked.index)


def test_a_single_spike_is_drawn_at_its_height_and_time(report):
    drawn = report.curve(card(report, "2024-03-05"), "readings")
    assert drawn.y.max() == pytest.approx(60, abs=0.3)
    assert drawn.across[drawn.up.argmax()] == pytest.approx(50, abs=0.5)


def test_an_offset_is_drawn_with_the_expected_curve_and_its_band(report, monitor, readings):
    name, day = card(report, "2024-02-10"), monitor.curves(readings.columns[0]).loc["2024-02-10"]
    for style, column in ("readings", "observed"), ("expected",) * 2:
        drawn = report.curve(name, style).between(40, 60)
        assert drawn.mean() == pytest.approx(day[column].mean(), abs=0.2)
    assert np.ptp(report.curve(name, "usual").between(40, 60)) == pytest.approx(
        day["upper"].max() - day["lower"].min(), abs=0.5
    )
    errors = report.curve(name, "windows")
    assert errors.y.max() == pytest.approx(
        day["observed"].median() - day["expected"].median(), abs=0.3
    )
    assert errors.across[errors.up.argmax()] == pytest.approx(48, abs=0.5)


def test_neighbours_are_drawn_with_their_range(report, monitor, readings):
    strips = report.part(card(report, "2024-02-10")).findall(".//div[@class='strip']")
    for strip, name in zip(strips, monitor.neighbors_[readings.columns[0]], strict=True):
        own = readings.loc["2024-02-08":"2024-02-12", name].resample("30min").mean()
        assert strip.text == f"Neighbour {name}, {own.min():.3g} to {own.max():.3g}"
        assert strip.find("svg/path[@class='neighbor']").get("d")


def test_a_gap_is_not_bridged_and_is_counted(report):
    name = card(report, "2024-03-20")
    assert not len(report.curve(name, "readings").between(34, 66))
    counts = report.curve(name, "windows").y
    assert (counts.min(), counts.max()) == pytest.approx((0, 96), abs=0.5)


def test_logger_codes_are_counted_in_each_window_and_in_all(report):
    name = card(report, "2024-03-23")
    assert set(report.curve(name, "windows").y.round()) == {0, 24, 72}
    assert "(-9999) in place of 96 of 192 readings" in report.text(name)


def test_a_long_event_tells_and_marks_the_other_kinds_in_it(report):
    name = card(report, "2024-01-20")
    assert "3 windows with 288 readings" in report.text(name)
    assert "Also spikes in 1 window. 2024-01-22: single readings" in report.text(name)
    mark = next(mark for mark in report.marks() if mark.get("href") == f"#{name}")
    assert [part.attrib for part in mark] == [{"class": "signal", "style": "left:66.7%;right:0.0%"}]


def test_a_shared_event_shows_how_far_its_sensor_is_from_the_usual_density(report, ranked):
    name = ranked.query("kind == 'shared' and worst == '2024-04-10'").index[0]
    assert f"Readings of {ranked['sensors'][name][0]}" in report.text(name)
    curves = (report.curve(name, style, -1) for style in ("observed", "expected"))
    seen, usual = (np.average(curve.x, weights=curve.up) for curve in curves)
    assert seen - usual == pytest.approx(-9, abs=3)


def test_all_axes_have_labels(report):
    for plot in report.root.iterfind(".//div[@class='plot']"):
        assert all(plot.find(f"div[@class='{axis}-label']").text for axis in "xy")


def test_what_was_left_out_is_told(report):
    text = report.text("left-out")
    assert "The column record was left out: a counter." in text
    assert "198 readings in an unfinished window" in text
    assert "<img src=x> was empty." in text


def test_names_stay_text(report, monitor):
    assert {row[0] for row in report.rows("sensors")} == set(monitor.sensors_)
    assert report.root.find(".//h1").text == "<b>Site</b> & co"
    assert len(report.root.findall(".//script")) == 1
    assert not report.root.findall(".//img") + report.root.findall(".//*[@onclick]")


def test_all_links_lead_to_places_on_the_page(report):
    names = [each.get("id") for each in report.root.iterfind(".//*[@id]")]
    assert len(set(names)) == len(names)
    assert {link.get("href") for link in report.root.iter("a")} <= {f"#{name}" for name in names}
    assert not re.search(r"https?:|url\(|@import|src=[\"']", report.source)
    assert "default-src 'none'" in report.source


def test_a_loaded_monitor_gives_the_same_page(report_of, monitor, tmp_path):
    monitor.save(tmp_path / "site.db")
    assert report_of(SensorMonitor.load(tmp_path / "site.db")).source == report_of(monitor).source


def test_events_beyond_the_limits_are_announced_and_one_that_goes_on_is_drawn(
    report_of, monitor, monkeypatch
):
    events = monitor.events()
    events.loc[events["start"] == "2024-04-26", "cost"] = 0
    monkeypatch.setattr(monitor, "events", lambda: events)
    monkeypatch.setattr(_network, "MOST_PICTURED", 1)
    monkeypatch.setattr(_network, "MOST_LISTED", 3)
    report = report_of(monitor)
    assert [each.get("id") for each in report.part("details")] == [
        "event-1",
        card(report, "2024-04-26"),
    ]
    assert len(report.rows()) == len(report.marks()) == 4
    assert f"Only 4 of the {len(events)} events" in report.text("list")
    assert "pictures are drawn only for 2 of them." in report.text("list")
    assert report.part("event-3").tag == "tr"


def test_a_page_at_both_limits_stays_under_ten_megabytes(report):
    pictures = re.findall(r"<article.*?</article>", report.source, re.DOTALL)
    entries = re.findall(r"<tr id=.*?</tr>|<a class.*?</a>", report.source, re.DOTALL)
    assert len(entries) == 2 * len(pictures)
    sizes = [len("".join(texts)) / len(pictures) for texts in (pictures, entries)]
    assert np.dot(sizes, [_page.MOST_PICTURED, _page.MOST_LISTED]) < 10e6


def test_a_state_of_format_1_gives_a_page_without_curves(report_of, tmp_path):
    packed = Path(__file__).parents[1] / "released" / "state-1.db.gz"
    (tmp_path / "site.db").write_bytes(gzip.decompress(packed.read_bytes()))
    report = report_of(SensorMonitor.load(tmp_path / "site.db"))
    assert report.rows()[0][7].startswith("median 8.77 higher")
    assert report.curve("event-1", "windows").y.max() == pytest.approx(8.77, abs=0.1)
    assert "band" not in report.text("event-1")


def test_a_direction_around_north_is_drawn_in_one_piece(report_of, readings):
    table = 3 * readings.iloc[:, :2].set_axis(["a", "b"], axis=1)["2024-01-25":"2024-03-01"]
    table = (table - table.loc["2024-02-08":"2024-02-12", "a"].median()) % 360
    long = table.melt(var_name="mast", value_name="vane", ignore_index=False)
    for monitor in (
        SensorMonitor(periods={"a": 360, "b": 360}).fit(table),
        SensorMonitor(periods={"vane": 360}, sensor="mast").fit(long),
    ):
        report = report_of(monitor)
        name = card(report, "2024-02-10")
        assert np.abs(np.diff(report.curve(name, "readings").up)).max() < 50
        assert 12 < np.abs(report.curve(name, "windows").y).max() < 36  # The offset is 24.


def test_visits_are_marked_at_their_time_on_the_sensors_clock(report_of, readings):
    series = readings.iloc[:, 0][:"2024-03-01"].rename("mill_race").tz_localize("Asia/Tokyo")
    log = [
        {"Sensor": "Mill race", "Start": "2024-02-09 12:00", "End": "2024-02-09 13:00"},
        {"Sensor": "*", "Start": "2024-02-12 09:00", "End": "2024-02-12 10:00"},
        {"Sensor": "mill_race", "Start": "2024-02-08 06:00", "Note": "OK"},
    ]
    report = report_of(SensorMonitor(log=log).fit(series))
    path = report.part("overview").find(".//path[@class='visit']").get("d")
    days = np.array(re.findall(r"M(\d+)", path), dtype=float) * 61 / 1000
    assert days == pytest.approx([39.5, 42 + 9 / 24], abs=0.04)
    assert "visit" in report.text(card(report, "2024-02-10"))


def test_thinned_readings_get_a_picture_of_their_number(report_of, readings):
    series = readings.iloc[:, 0].copy()
    series.iloc[30 * 96 : 31 * 96 : 2] = np.nan
    monitor = SensorMonitor().fit(series)
    report = report_of(monitor)
    drawn = report.curve(card(report, "2024-01-31"), "windows")
    assert (drawn.y.min(), drawn.y.max()) == pytest.approx((48, 96), abs=0.5)


def test_a_sensor_without_readings_is_named_in_the_summary(report_of):
    table = make_sensor_network(1, 30, fault_share=0, random_state=0)[0].assign(dead=np.nan)
    table = pd.concat([table, pd.DataFrame({"dead": [1.0]}, [pd.Timestamp("2024-01-31")])])
    report = report_of(SensorMonitor(values=list(table)).fit(table))
    assert "no finished window with readings of dead" in report.text("summary")


def test_hours_are_labelled_on_the_local_clock_across_a_change_of_it(report_of):
    times = pd.date_range("2024-10-24", "2024-10-29", freq="min", tz="Europe/Berlin")
    series = pd.Series(np.random.default_rng(0).normal(size=len(times)), times, name="flow")
    series["2024-10-27 04:00":"2024-10-27 04:59"] += 9
    report = report_of(SensorMonitor(window="1h").fit(series))
    assert report.rows()[0][2] == "2024-10-27 04:00:00+01:00"
    ticks = report.curve("event-1", "readings").plot.find("div[@class='x']")
    assert {tick.text: tick.get("style") for tick in ticks}["04:00"] == f"left:{40.0}%"


@pytest.mark.parametrize("n_readings", [30, 300])
def test_a_monitor_without_a_history_gives_no_all_clear(report_of, n_readings):
    table = make_sensor_network(2, 4, random_state=0)[0].iloc[:n_readings]
    report = report_of(SensorMonitor(window="1D").fit(table))
    assert "No window could be judged yet" in report.text("summary")
    assert "No sensor can be judged now" in report.text("now")
    assert report.part("list") is None


def test_the_settings_hold_what_the_user_knows(report_of, readings):
    table = readings.iloc[:3000, :3].set_axis(list("abc"), axis=1)
    known = {"covariates": ["c"], "limits": {"a": (-40, None)}, "tolerance": {"b": 0.5}}
    known |= {"neighbors": {"a": ["b"], "b": []}, "origin": "start", "window": "1D"}
    monitor = SensorMonitor(**known).fit(table)
    cells = list(report_of(monitor, settings={"--missing": -99}).part("settings").find("dl"))
    shown = {name.text: value.text for name, value in zip(cells[::2], cells[1::2], strict=True)}
    assert shown == {
        "Window": "1 day",
        "False alarm rate": "0.01",
        "Origin": "start",
        "Covariates": "c",
        "Neighbors": "a: b; b: none",
        "Limits": "a: -40, open",
        "Tolerance": "b: 0.5",
        "--missing": "-99",
    }


def test_a_costlier_event_never_has_a_lower_mark(report, ranked):
    styles = {mark.get("href")[1:]: mark.get("style") for mark in report.marks()}
    heights = [int(re.search(r"height:(\d+)", styles[name])[1]) for name in ranked.index]
    assert heights == sorted(heights, reverse=True)
    assert heights[0] == 100 > heights[-1] > 0


def test_another_fault_within_an_offset_does_not_flatten_its_pictures(report_of):
    table = make_sensor_network(3, 120, fault_share=0, random_state=0)[0]
    table.loc["2024-02-10":"2024-02-29", "sensor_1"] += 6
    table.loc["2024-02-18":"2024-02-18", "sensor_1"] -= 137
    report = report_of(SensorMonitor().fit(table))
    name = card(report, "2024-02-10")
    assert np.ptp(report.curve(name, "readings").y) < 60
    assert np.ptp(report.curve(name, "windows").y) < 20
    assert "Some values lie beyond the picture." in report.text(name)


def test_days_stuck_far_away_do_not_flatten_a_lane(report_of, readings):
    table = readings.iloc[:, :3].set_axis(list("abc"), axis=1)
    table.loc["2024-03-10":"2024-03-15", "a"] = -500
    path = report_of(SensorMonitor().fit(table)).part("overview").find(".//path[@class='course']")
    steps = np.array(re.findall(r"-?\d+", path.get("d")), dtype=int)[1::2]
    assert np.subtract(*np.percentile(steps.cumsum(), [90, 10])) > 100  # Of a height of 300.
