"""The page of a detector, and the arguments of ``write_report``."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from skfda import FDataGrid
from sklearn.exceptions import NotFittedError

from skfda_density import outliers
from skfda_density.densities import estimate_densities
from skfda_density.monitoring import ChangePointDetector, ContextualOutlierDetector
from skfda_density.outliers import DensityOutlierDetector
from skfda_density.reporting import write_report
from skfda_density.transforms import LQDTransformer

GRID = np.linspace(-10, 30, 201)
NOISE = np.random.default_rng(0).normal(0, 0.1, (2, 60))


def normals(means, names=None):
    values = norm.pdf(GRID, np.c_[means], np.exp(NOISE[1, :, None] / 3))
    return FDataGrid(values, GRID, sample_names=names)


MEANS = NOISE[0] + 6 * (np.arange(60) == 40)
X = normals(MEANS, [f"<i>{k}</i>" for k in range(60)])


def peak(report, style):
    drawn = report.curve("event-1", style)
    return drawn.x[drawn.up.argmax()]


@pytest.fixture(scope="module")
def detector():
    return DensityOutlierDetector().fit(X)


@pytest.mark.parametrize("name", outliers.__all__)
def test_each_detector_lists_its_outliers_worst_first(report_of, name):
    values = X.data_matrix[..., 0].copy()
    values[20] = norm.pdf(GRID, -3) + norm.pdf(GRID, 3, 0.4)
    densities = X.copy(data_matrix=values)
    fitted = getattr(outliers, name)().fit(densities)
    found = fitted.explain(densities).query("outlier")
    found = found.sort_values("score", ascending=False, kind="stable")
    rows = report_of(fitted, densities=densities).rows()
    assert rows
    assert [(row[1], row[3]) for row in rows] == list(found["reason"].items())


def test_an_outlier_is_drawn_beside_the_usual_densities(report_of, detector):
    report = report_of(detector, densities=X)
    assert peak(report, "observed") == pytest.approx(MEANS[40], abs=0.25)
    assert peak(report, "expected") == pytest.approx(0, abs=0.25)
    assert not report.root.findall(".//i")


def test_a_bare_matrix_is_drawn_on_the_fitted_grid(report_of, detector):
    for fitted in detector, ContextualOutlierDetector().fit(X):
        report = report_of(fitted, densities=X.data_matrix[..., 0])
        assert report.rows()[0][1] == "row 40"
        assert peak(report, "observed") == pytest.approx(MEANS[40], abs=0.25)


def test_in_context_an_outlier_lies_at_its_time_beside_the_expected_density(report_of):
    rng = np.random.default_rng(1)
    air, days = rng.uniform(0, 15, 60), rng.permutation(60)
    densities = normals(MEANS + air)
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D")
    given = {"context": {"air": air}, "times": times}
    fitted = ContextualOutlierDetector().fit(densities, **given)
    report = report_of(fitted, densities=densities, **given)
    assert report.rows()[0][1] == f"{times[40]:%Y-%m-%d}"
    assert peak(report, "expected") == pytest.approx(air[40], abs=0.4)
    mark = next(mark for mark in report.marks() if mark.get("href") == "#event-1")
    assert mark.get("style").startswith(f"left:{round(100 * days[40] / 60, 3)}%")


@pytest.mark.parametrize("ending", [":00.500000+05:00", "+0500", " +05:00", "+05"])
def test_the_axis_shows_the_clock_of_the_names_however_their_zone_is_written(
    report_of, detector, ending
):
    names = [f"2024-01-01 09:{minute:02}{ending}" for minute in range(60)]
    assert "09:30" in report_of(detector, densities=normals(MEANS, names)).text("overview")


def test_labels_along_an_axis_begin_where_long_names_differ(report_of, detector):
    names = [f"North_Viaduct_Structural_Health_Pier_{k}_strain" for k in range(60)]
    assert "…30_strain" in report_of(detector, densities=normals(MEANS, names)).text("overview")


def test_classes_are_named_in_words_and_an_empty_section_says_so(report_of):
    fitted = outliers.DistanceOutlierDetector(transformer=LQDTransformer()).fit(X)
    report = report_of(fitted, densities=X)
    assert "distance outlier detector" in report.text("settings")
    assert "LQD transformer" in report.text("settings")
    assert "OutlierDetector" not in report.source
    assert "Nothing was left out." in report.text("left-out")


@pytest.mark.parametrize(("scale", "words"), [("linear", "squeezes the"), ("log", "logarithmic")])
def test_a_long_tail_leaves_room_for_the_bulk_on_an_axis_in_the_readings_units(
    report_of, scale, words
):
    years = np.repeat(np.arange(1960, 2020), 400)
    logs = np.random.default_rng(0).normal(8, 2, len(years)) + 2 * (years == 1990)
    densities = estimate_densities(pd.Series(np.exp(logs), name="income"), by=years, scale=scale)
    report = report_of(DensityOutlierDetector().fit(densities), densities=densities)
    assert (report.part("list").find(".//th[2]").text, report.rows()[0][1]) == ("Year", "1990")
    drawn = report.curve("event-1", "observed")
    assert re.match(f"income, on a .*{words}", drawn.plot.find("div[@class='x-label']").text)
    top = slice(drawn.across.argmax())
    area = np.cumsum(drawn.up[top] * np.gradient(drawn.across[top]))
    quartiles = np.interp(area[-1] * np.array([0.25, 0.5, 0.75]), area, drawn.across[top])
    assert np.ptp(quartiles) > 15  # Percent of the width.
    ticks = drawn.plot.findall("div[@class='x']/span")
    places = [float(tick.get("style")[5:-1]) for tick in ticks]
    median = np.interp(quartiles[1], places, np.log([float(tick.text) + 1 for tick in ticks]))
    assert median == pytest.approx(10, abs=0.4)


def test_a_collection_without_outliers_says_so(report_of, detector):
    report = report_of(detector, densities=X[:3])
    assert "Of 3 densities, none differs" in report.text("summary")
    assert not report.marks()


def test_an_outlier_alone_is_drawn_without_usual_densities(report_of, detector):
    assert "no normal density" in report_of(detector, densities=X[40]).text("event-1")


def test_one_note_is_not_split_into_letters(report_of, detector):
    report = report_of(detector, densities=X, notes="Rows were left out.")
    assert [item.text for item in report.part("left-out").iter("li")] == ["Rows were left out."]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "densities=X"),
        ({"densities": X, "times": range(60)}, "takes no times"),
        ({"densities": X, "title": 3}, "title must be text"),
        ({"densities": X, "notes": 3}, "notes must be a list"),
    ],
)
def test_wrong_arguments_are_named_and_leave_the_file_alone(detector, tmp_path, arguments, message):
    (path := tmp_path / "report.html").write_text("earlier")
    with pytest.raises(ValueError, match=message):
        write_report(detector, path, **arguments)
    assert path.read_text() == "earlier"


def test_wrong_estimators_and_paths_are_named(detector, monitor, tmp_path):
    path = tmp_path / "report.html"
    with pytest.raises(ValueError, match="got ChangePointDetector"):
        write_report(ChangePointDetector(), path, densities=X)
    with pytest.raises(NotFittedError, match="Call fit"):
        write_report(DensityOutlierDetector(), path, densities=X)
    with pytest.raises(ValueError, match="Leave out densities"):
        write_report(monitor, path, densities=X)
    with pytest.raises(ValueError, match="path must name a file"):
        write_report(detector, X)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        write_report(detector, tmp_path / "absent" / "report.html", densities=X)
