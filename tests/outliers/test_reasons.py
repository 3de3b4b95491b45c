"""The reasons for faults of a known nature, with their figures checked against the truth."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from skfda import FDataGrid

from skfda_density.datasets import load_flight_delays
from skfda_density.densities import DensityWarning, estimate_densities
from skfda_density.outliers import DensityOutlierDetector, TreeDistanceOutlierDetector

DEGREES = np.linspace(-10, 50, 601)
DAYS = np.random.default_rng(0).normal(20, 2, (60, 400))
MASS = r"{}% of the mass lies between {} and {}, usually {}%"


def bell(center=20, width=2):
    return norm.pdf(DEGREES, center, width)


def figures(template, reason):
    found = re.search(template.replace("{}", r"(-?[\d.]+)"), reason)
    assert found, reason
    return [float(number) for number in found.groups()]


def first_reason(first, others=DAYS, **options):
    X = estimate_densities([first, *others], **options)
    return DensityOutlierDetector().fit(X).explain(X)["reason"].iloc[0]


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(0)
    values = bell(rng.normal(20, 0.5, (80, 1)), rng.lognormal(np.log(2), 0.05, (80, 1)))
    return DensityOutlierDetector().fit(FDataGrid(values, DEGREES))


@pytest.mark.parametrize(
    ("values", "lead", "truth"),
    [
        (bell(26), r"^median {}, usually {} \(shifted up\)", (26, 20)),
        (bell(14), r"^median {}, usually {} \(shifted down\)", (14, 20)),
        (bell(width=1), r"^the middle half spans {}, usually {} \(narrower\)", (1.35, 2.7)),
        (bell(width=4), r"^the middle half spans {}, usually {} \(wider\)", (5.4, 2.7)),
    ],
)
def test_a_change_of_level_or_spread_leads_with_its_figure(fitted, values, lead, truth):
    assert_allclose(figures(lead, fitted.explain(values)["reason"][0]), truth, rtol=0.02)


@pytest.mark.parametrize(
    ("values", "words", "place"),
    [
        (0.94 * bell() + 0.06 * bell(35), "a heavier upper tail", 35),
        (0.94 * bell() + 0.06 * bell(3), "a heavier lower tail", 3),
        (0.85 * bell() + 0.15 * bell(20, 0.15), "a sharper peak", 20),
    ],
)
def test_extra_mass_leads_with_its_true_share_and_place(fitted, values, words, place):
    row = fitted.explain(values).iloc[0]
    share, start, stop, usual = figures("^" + MASS, row["reason"])
    inside = (start <= DEGREES) * (stop >= DEGREES) / 10
    assert words in row["reason"]
    assert start < place < stop < start + 10
    assert_allclose([start, stop], [row["surplus_from"], row["surplus_to"]], atol=0.06)
    assert_allclose([share, usual], [100 * values @ inside, 100 * bell() @ inside], 0.2, 1)


def test_mass_that_pulls_the_median_down_is_no_lighter_lower_tail():
    ages, rng = np.arange(101.0), np.random.default_rng(0)
    infants = rng.uniform(0.1, 0.2, (60, 1)) * np.exp(-ages)
    deaths = infants + norm.pdf(ages, rng.normal(65, 2, (60, 1)), 14)
    deaths[0] += 1.3 * norm.pdf(ages, 25, 4)
    X = FDataGrid(deaths, ages)
    row = DensityOutlierDetector().fit(X).explain(X).iloc[0]
    assert row["lower_tail"] < -3.25
    assert "tail" not in row["reason"]
    assert_allclose(figures(MASS, row["reason"])[:3], [49, 19, 31], atol=4)


def test_the_day_of_long_delays_is_told_by_its_median():
    flights = load_flight_delays()
    X = estimate_densities(flights.dep_delay.clip(-30, 240), by=flights.date)
    table = DensityOutlierDetector().fit(X).explain(X)
    medians, reason = flights.groupby("date").dep_delay.median(), table["reason"]["2013-03-08"]
    assert_allclose(figures("median {}, usually {}", reason), [58, medians.median()], atol=1.5)
    assert "lower tail" not in reason
    assert table["outlier"].sum() < 10


@pytest.mark.parametrize(("share", "code", "side"), [(0.1, 777, "above"), (0.9, -555, "below")])
def test_readings_beyond_the_domain_are_no_peak_at_its_edge(share, code, side):
    readings = np.where(np.arange(400) < 400 * share, code, DAYS[0])
    with pytest.warns(DensityWarning, match="outside"):
        reason = first_reason(readings, domain_range=(5, 35))
    assert reason.startswith(f"{share:.0%} of the readings lie {side} the domain")
    assert not re.search("peak|between|narrower|slopes", reason)


def test_a_few_percent_far_out_in_a_long_tail_are_named():
    flights = load_flight_delays()
    X = estimate_densities(flights.dep_delay, by=flights.date)
    reason = DensityOutlierDetector().fit(X).explain(X)["reason"]["2013-09-12"]
    share, limit = figures("{}% of the readings lie above {},", reason)
    late = flights.dep_delay[flights.date == "2013-09-12"].dropna() > limit
    assert share == pytest.approx(100 * late.mean(), abs=0.8)  # It is rounded to a whole percent.


def test_a_stuck_sensor_and_coarse_rounding_are_named():
    assert first_reason(np.full(400, 21.25)).startswith("all readings are 21.25")
    assert first_reason(np.round(DAYS[0] / 2) * 2).startswith("the readings come in steps of 2,")


def test_a_log_scale_is_told_in_the_units_of_the_readings():
    days = 10 ** (DAYS / 10)
    assert_allclose(
        figures("^median {}, usually {}", first_reason(10 * days[0], days, scale="log")),
        [1000, 100],
        rtol=0.05,
    )
    wider = first_reason(days[0] ** 2 / 100, days, scale="log")
    spans = figures("spans a factor of {}, usually a factor of {}", wider)
    assert_allclose(spans, [10**0.54, 10**0.28], rtol=0.1)


def test_directions_are_told_within_the_turn():
    reason = first_reason(5 * DAYS[0] - 160, 5 * DAYS - 80, period=360)
    assert_allclose(figures("^median {}, usually {}", reason), [300, 20], atol=2)


def test_a_reason_says_when_a_density_comes_from_few_readings():
    X = estimate_densities([DAYS[0, :12] + 5, *DAYS])
    reason = TreeDistanceOutlierDetector().fit(X).explain(X)["reason"].iloc[0]
    assert reason.endswith("(from only 12 readings)")
