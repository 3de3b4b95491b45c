"""The page of a restoration shows the changes and the readings that the command writes."""

import re

import numpy as np
import pandas as pd
import pytest

from skfda_density.datasets import make_sensor_network
from skfda_density.monitoring import SensorMonitor
from skfda_density.reporting import _changes


def test_every_change_is_listed_and_drawn_with_proposals_first(review):
    rows, changes = review.page.rows(), review.changes
    listed = {(row[1], row[2][:10], int(row[3]), row[4], *row[6:8]): row[5] for row in rows}
    assert len(listed) == len(changes) == len(review.page.part("details"))
    for own in changes.itertuples():
        size = listed[own.sensor, own.start[:10], own.n_readings, own.kind, own.reason, own.status]
        assert float(size or "nan") == pytest.approx(own.size, rel=0.006, nan_ok=True)
    statuses = [row[7] for row in rows]
    assert statuses == sorted(statuses, reverse=True)
    assert set(statuses) == {"proposed", "applied"}


def test_the_numbers_below_each_change_are_those_of_the_file(review):
    for row in review.page.rows():
        pattern = r"At (.*?): given (\S+), restored (\S+), proposed (\S+)\. "
        time, *numbers = re.search(pattern, review.page.text(f"event-{row[0]}")).groups()
        shown = [float(text.replace("nothing", "nan")) for text in numbers]
        np.testing.assert_allclose(shown, review.series(row[1]).loc[pd.Timestamp(time)], rtol=1e-14)


@pytest.mark.parametrize("kind", ["offset", "codes", "missing"])
def test_the_lines_are_the_readings_of_the_file(review, kind):
    change = review.changes.query("kind == @kind").iloc[0]
    name, series = review.card(change), review.series(change.sensor)
    own = series[pd.Timestamp(change.start) : pd.Timestamp(change.end)]
    span = review.page.curve(name, f"span {'level' if kind == 'offset' else 'gap'}", stripe=True)
    for style in ["given", "restored", "proposed"] if kind == "offset" else ["restored"]:
        drawn = review.page.curve(name, style)
        at = span[0] + np.ptp(span) * (np.arange(len(own)) + 0.5) / len(own)
        unit = np.ptp(drawn.y) / np.ptp(drawn.up) / 3  # The picture is 300 units tall.
        assert np.interp(at, drawn.across, drawn.y) == pytest.approx(
            own[style].values, abs=4 * unit
        )
    if kind == "missing":
        assert not len(review.page.curve(name, "given").between(*span))


def test_a_faint_change_is_drawn_by_itself_and_a_fault_within_it_sets_no_axis(report_of):
    table = make_sensor_network(3, 120, fault_share=0, random_state=0)[0]
    table.loc["2024-02-10":"2024-02-29", "sensor_1"] += 4
    table.loc["2024-02-18 03:00":"2024-02-18 20:00", "sensor_1"] = -9999
    restoration = SensorMonitor().fit(table).restore(table)
    report = report_of(restoration)
    assert report.rows()[0][4] == "offset"
    assert np.ptp(report.curve("event-1", "given").y) < 50
    moves = (restoration.proposed - table).loc["2024-02-20":"2024-02-28", "sensor_1"]
    drawn = report.curve("event-1", "windows level").between(55, 70)
    assert np.median(drawn) == pytest.approx(moves.median(), abs=0.1)


def test_changes_beyond_the_limit_of_pictures_are_still_listed(
    report_of, monitor, readings, monkeypatch
):
    monkeypatch.setattr(_changes, "MOST_CHANGES_PICTURED", 2)
    report = report_of(restoration := monitor.restore(readings))
    assert len(report.rows()) == len(report.marks()) == len(restoration.changes) > 2
    assert "pictures are drawn only for 2 of them" in report.text("list")
    assert not report.root.findall(".//*[@onclick]") + report.root.findall(".//script")[1:]


def test_a_restoration_without_changes_says_so(report_of):
    table = make_sensor_network(2, 3, fault_share=0, random_state=0)[0]
    report = report_of(SensorMonitor(window="1D").fit(table).restore(table))
    assert "No reading was changed" in report.text("summary")
    assert report.part("decisions") is None
