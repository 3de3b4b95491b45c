"""The contextual detector beside neighbours, and with faults that last."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfda_density.datasets import make_sensor_network
from skfda_density.densities import DensityWarning
from skfda_density.monitoring import ContextualOutlierDetector

DAYS = np.arange(300)
#: 3% of the days. Ordinary departures last for days, so alarms at a rate of 1% come in runs.
FEW = 9


def flags(X, context=None):
    return ContextualOutlierDetector().fit_predict(X, context=context) == -1


@pytest.fixture(scope="module")
def warm(net):
    """Day 100 is two degrees too warm, which is no more than the weather does."""
    return net.daily(net.own + 2 * (net.day == 100))


def test_neighbours_show_an_offset_that_the_weather_hides(net, warm):
    row = ContextualOutlierDetector().fit(warm, context=net.neighbors).explain(warm).iloc[100]
    assert not flags(warm)[100]
    assert "higher than sensor_2 and sensor_3 imply" in row["reason"]
    assert row["median"] - row["expected_median"] == pytest.approx(2, abs=0.5)


def test_a_table_may_hold_numbers_and_categories_with_missing_rows(normals, rng):
    load, shift = rng.normal(size=300), rng.choice(["early", "late"], 300)
    X = normals(2 * load + 3 * (shift == "late") + 2 * (DAYS == 100))
    table = pd.DataFrame({"load": np.where(DAYS % 20 == 7, np.nan, load), "shift": shift})
    found = ContextualOutlierDetector().fit(X, context=table).explain(X, context=table)
    assert found["score"].argmax() == 100
    assert "higher than load and shift imply" in found["reason"][100]


@pytest.mark.parametrize("wrap", [lambda G: G, lambda G: {"airport": G}])
def test_a_neighbour_is_matched_by_name_whatever_its_gaps_and_order(net, warm, wrap):
    found = flags(warm, wrap(net.neighbors["sensor_2"][np.arange(299, 30, -1)]))
    assert found[100]
    assert found.sum() <= FEW


def test_units_do_not_matter(net, warm):
    wanted = ContextualOutlierDetector().fit(warm, context=net.neighbors).score_samples(warm)
    X = net.daily(32 + 1.8 * (net.own + 2 * (net.day == 100)))
    others = {name: net.daily(1e-3 * net.table[name]) for name in net.neighbors}
    assert_allclose(ContextualOutlierDetector().fit(X, context=others).score_samples(X), wanted)


def test_a_useless_neighbour_changes_nothing(net, warm):
    other = net.daily(make_sensor_network(1, 300, random_state=9)[0]["sensor_1"])
    detector = ContextualOutlierDetector().fit(warm, context=other)
    assert detector.neighbors_ == []
    assert_allclose(
        detector.score_samples(warm), ContextualOutlierDetector().fit(warm).score_samples(warm)
    )


@pytest.mark.parametrize("fault", ["days", "weeks", "step", "stuck", "codes"])
def test_a_neighbours_fault_is_not_laid_at_the_sensors_door(net, warm, fault):
    other, weeks = net.table["sensor_2"], net.during(130, 160)
    faulty = {
        "days": other + 12 * (net.day % 23 == 3),
        "weeks": other + 8 * weeks,
        "step": other + 8 * (net.day >= 190),
        "stuck": other.mask(weeks, 5),
        "codes": other.mask(weeks, -500),
    }
    detector = ContextualOutlierDetector().fit(warm, context=net.daily(faulty[fault]))
    assert detector.changes_.empty
    assert np.sum(detector.predict(warm) == -1) <= FEW


@pytest.mark.parametrize(("start", "stop"), [(0, 25), (150, 185), (275, 300)])
@pytest.mark.parametrize(
    ("fault", "compared"), [("offset", True), ("stuck", False), ("codes", False), ("codes", True)]
)
def test_a_fault_of_weeks_stays_flagged(net, start, stop, fault, compared):
    weeks = net.during(start, stop)
    wrong = {"offset": net.own + 4, "stuck": net.own[weeks].iloc[0], "codes": -500}[fault]
    X = net.daily(net.own.mask(weeks, wrong))
    detector = ContextualOutlierDetector().fit(X, context=net.neighbors if compared else None)
    found, faulty = detector.predict(X) == -1, weeks[::96]
    assert found[faulty].all()
    assert found[~faulty].sum() <= FEW
    episodes = detector.changes_.query("kind == 'lasting fault'")[["start", "end"]]
    assert episodes.to_numpy().tolist() == [[X.sample_names[start], X.sample_names[stop - 1]]]


def test_a_large_offset_of_weeks_stays_flagged_without_neighbours(net):
    assert flags(net.daily(net.own + 12 * net.during(150, 185)))[150:185].mean() > 0.9


def test_logger_codes_never_become_the_new_normal(net):
    assert flags(net.daily(net.own.mask(net.day >= 200, -500)))[200:].all()


def test_a_tenth_of_faults_gives_a_tenth_of_alarms(net):
    table, faults = make_sensor_network(3, 300, fault_share=0.1, random_state=1)
    X, *others = (net.daily(table[name]) for name in table)
    found = flags(X, dict(enumerate(others)))
    faulty = np.isin(X.sample_names, faults.query("sensor == 'sensor_1'")["window"])
    assert found[faulty].mean() >= 0.85
    assert found[~faulty].mean() <= 0.02


def test_a_later_density_gets_the_same_answer_alone_as_in_a_batch(net):
    X = net.daily(net.own + 3 * (net.day == 260))

    def beside(rows):
        return {name: G[rows] for name, G in net.neighbors.items()}

    detector = ContextualOutlierDetector().fit(X[:250], context=beside(slice(250)))
    table = detector.explain(X[250:], context=beside(slice(250, None)))
    assert table["score"].argmax() == 10
    assert 1 <= table["outlier"].sum() <= 5
    pd.testing.assert_frame_equal(detector.explain(X[260], context=beside(260)), table.iloc[[10]])
    with pytest.warns(DensityWarning, match="50 densities are at new times and came without"):
        detector.predict(X[250:])


def test_a_context_that_fit_lacked_is_refused(net, warm):
    with pytest.raises(ValueError, match="Got a context, but fit had none"):
        ContextualOutlierDetector().fit(warm).predict(warm, context=net.neighbors)
