import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from skfda_density.datasets import load_flight_delays, sample_readings
from skfda_density.densities import as_densities, estimate_densities
from skfda_density.transforms import MedianTransformer


@pytest.fixture(scope="module")
def flights():
    return load_flight_delays()


def test_sampled_readings_follow_their_densities_in_no_order():
    ages, laws = np.geomspace(20, 80, 400), [stats.beta(2, 5, 20, 60), stats.norm(60, 3)]
    X = as_densities([law.pdf(ages) for law in laws], ages)
    readings = sample_readings(X, 5000, random_state=0)
    for row, law in zip(readings, laws, strict=True):
        assert stats.kstest(row, law.cdf).pvalue > 0.001
        assert abs(np.corrcoef(row, np.arange(5000))[0, 1]) < 0.05
    assert_array_equal(readings, sample_readings(X, 5000, random_state=0))


def test_no_reading_falls_in_a_gap():
    readings = sample_readings([1, 0, 0, 1], 1000, random_state=0)
    assert abs(readings - 0.5).min() >= 1 / 6


def test_the_flights_have_the_totals_of_nycflights13(flights):
    assert list(flights) == ["date", "origin", "dep_delay"]
    assert dict(flights["origin"].value_counts()) == {"EWR": 120835, "JFK": 111279, "LGA": 104662}
    assert set(flights["date"].unique()) == set(pd.date_range("2013-01-01", "2013-12-31"))
    delays = flights["dep_delay"]
    assert (delays.isna().sum(), delays.min(), delays.max()) == (8255, -43, 1301)


def test_the_daily_densities_have_the_medians_of_the_delays(flights):
    X = estimate_densities(flights["dep_delay"], by=flights["date"])
    medians = MedianTransformer().fit_transform(X)[:, 0]
    assert abs(medians - flights.groupby("date")["dep_delay"].median()).max() < 2
    assert X.sample_names[medians.argmax()] == "2013-03-08"
