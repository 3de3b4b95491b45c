"""The page of a monitor says and draws what the monitor found."""

import re

import numpy as np
import pandas as pd
import pytest

from skfda_density.datasets import make_sensor_network
from skfda_density.monitoring import SensorMonitor
from skfda_density.reporting import _network, _page


def card(monitor, day):
    return f"event-{monitor.events().query('start == @day').index[0] + 1}"


def test_the_list_holds_each_event_in_order(report, monitor):
    assert report.rows() == [
        [
            str(row.Index + 1),
            row.sensor,
            row.start if row.start == row.end else f"{row.start} to {row.end}",
            str(row.n_windows),
            row.kind,
            f"{row.score:.2f}",
            row.reason,
        ]
        for row in monitor.events().itertuples()
    ]


def test_the_summary_counts_the_windows_and_names_the_worst_event(report, monitor):
    text, windows = report.text("summary"), monitor.explain()
    assert f"Of {len(windows)} judged windows, {windows['outlier'].sum()} were flagged" in text
    assert monitor.events()["reason"][0] in text
    assert "together, which points to a common cause" in text


def test_each_mark_lies_in_its_sensors_lane_at_its_time(report, monitor):
    cells, events, seen = list(report.part("overview").find("div[2]")), monitor.events(), []
    for name, lane in zip(cells[::2], cells[1::2], strict=True):
        for mark in lane.findall("a"):
            seen.append(int(mark.get("href").split("-")[1]) - 1)
            event = events.iloc[seen[-1]]
            left, width, _ = map(float, re.findall(r"[\d.]+", mark.get("style")))
            first, last = (pd.Timestamp(day).day_of_year for day in (event.start, event.end))
            assert name.text == event.sensor
            assert (left, left + width) == pytest.approx(
                (100 * (first - 1) / 119, 100 * last / 119), abs=0.01
            )
    assert sorted(seen) == list(events.index)


def test_a_single_spike_is_drawn_at_its_height_and_time(report, monitor):
    drawn = report.curve(card(monitor, "2024-03-05"), "readings")
    assert drawn.y.max() == pytest.approx(60, abs=0.3)
    assert drawn.across[drawn.up.argmax()] == pytest.approx(50, abs=0.5)


def test_an_offset_shows_as_the_distance_between_the_two_densities(report, monitor):
    curves = (report.curve(card(monitor, "2024-02-10"), s) for s in ("observed", "expected"))
    seen, expected = (np.average(curve.x, weights=curve.up) for curve in curves)
    assert seen - expected == pytest.approx(8, abs=1)


def test_a_gap_is_not_bridged_and_the_absent_density_is_explained(report, monitor):
    name = card(monitor, "2024-03-20")
    path = report.part(name).find(".//div[@class='plot']/svg/path[@class='readings']")
    assert path.get("d").count("M") == 2
    assert "too few valid readings" in report.text(name)


def test_a_shared_event_shows_the_sensor_of_its_reason(report, monitor):
    event = monitor.events().query("kind == 'shared' and worst == '2024-04-10'").iloc[0]
    legend = report.part(f"event-{event.name + 1}").find(".//figcaption/span")
    assert "".join(legend.itertext()) == event.sensors[0]


def test_what_was_left_out_is_told(report):
    text = report.text("left-out")
    assert "The column record was left out: a counter." in text
    assert re.search(r"unfinished window .* \(66\)", text)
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
    assert not re.search(r"https?:|url\(|@import", report.source)


def test_a_loaded_monitor_gives_the_same_page(report_of, monitor, tmp_path):
    monitor.save(tmp_path / "site.db")
    assert report_of(SensorMonitor.load(tmp_path / "site.db")).source == report_of(monitor).source


def test_events_beyond_the_limits_are_announced(report_of, monitor, monkeypatch):
    monkeypatch.setattr(_network, "MOST_PICTURED", 1)
    monkeypatch.setattr(_network, "MOST_LISTED", 3)
    report = report_of(monitor)
    assert (len(report.part("details")), len(report.rows()), len(report.marks())) == (1, 3, 3)
    assert f"Only the worst 3 of the {len(monitor.events())} events" in report.text("list")
    assert "pictures are drawn only for the worst 1." in report.text("list")
    assert report.part("event-3").tag == "tr"


def test_a_page_at_both_limits_stays_under_ten_megabytes(report_of, monitor, monkeypatch):
    events = monitor.events()
    many = events.sample(_page.MOST_LISTED + 1, replace=True, random_state=0, ignore_index=True)
    monkeypatch.setattr(monitor, "events", lambda: many)
    report = report_of(monitor)
    assert len(report.part("details")) == _page.MOST_PICTURED
    assert report.path.stat().st_size < 10e6


def test_a_neighbour_in_other_units_is_rescaled_and_says_so(report_of, readings):
    table = readings.iloc[:, :2].set_axis(["air", "coil"], axis=1) * [1, 1000]
    monitor = SensorMonitor().fit(table)
    name = card(monitor, "2024-03-05")
    report = report_of(monitor)
    assert ", rescaled" in report.text(name)
    assert np.ptp(report.curve(name, "neighbor").up) > 5


def test_a_shift_that_is_lost_among_wide_readings_gets_a_picture_of_medians(report_of):
    days = pd.date_range("2024-01-01", periods=80).repeat(500)
    series = pd.Series(np.random.default_rng(0).normal(size=len(days)), days, name="delay")
    series["2024-02-10"] += 0.8
    monitor = SensorMonitor(window="1D").fit(series)
    drawn = report_of(monitor).curve(card(monitor, "2024-02-10"), "windows")
    assert drawn.y.max() == pytest.approx(series["2024-02-10"].median(), abs=0.03)
    assert drawn.across[drawn.up.argmax()] == pytest.approx(50, abs=0.5)


def test_thinned_readings_get_a_picture_of_their_number(report_of, readings):
    series = readings.iloc[:, 0].copy()
    series.iloc[20 * 96 : 21 * 96 : 2] = np.nan
    monitor = SensorMonitor().fit(series)
    drawn = report_of(monitor).curve(card(monitor, "2024-01-21"), "windows")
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
    assert {tick.text: tick.get("style") for tick in ticks}["04:00"] == f"left:{300 / 7:.2f}%"


@pytest.mark.parametrize("n_readings", [30, 300])
def test_a_monitor_without_a_history_gives_no_all_clear(report_of, n_readings):
    table = make_sensor_network(2, 4, random_state=0)[0].iloc[:n_readings]
    report = report_of(SensorMonitor(window="1D").fit(table))
    assert "No window could be judged yet" in report.text("summary")
    assert report.part("list") is None
