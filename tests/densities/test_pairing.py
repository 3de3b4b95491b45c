import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfda_density._core import collect_pairs
from skfda_density.densities import DensityWarning, estimate_densities, pair_densities


def named(names):
    return pd.DataFrame(np.ones((len(names), 3)), index=list(names))


def test_two_sensors_with_different_gaps_stay_paired():
    times = pd.date_range("2024-01-01", periods=5 * 24, freq="h")
    readings = pd.Series(np.random.default_rng(0).random(len(times)), times)
    options = {"window": "1D", "domain_range": (0, 1), "bandwidth": 0.1}
    with pytest.warns(DensityWarning, match="Left out the groups"):
        G, F = (estimate_densities(readings.where(times.day != day), **options) for day in (2, 4))
    with pytest.warns(DensityWarning, match="without a partner: '2024-01-02', '2024-01-04'"):
        G, F = pair_densities(G, F[::-1])
    assert G.sample_names == F.sample_names == ("2024-01-01", "2024-01-03", "2024-01-05")
    assert_allclose(G.data_matrix, F.data_matrix)


@pytest.mark.parametrize(
    ("second", "message"),
    [(named("aa"), "'a' repeats"), (np.ones((2, 3)), "have none"), (named("xy"), "share no name")],
)
def test_pairing_needs_distinct_and_shared_names(second, message):
    with pytest.raises(ValueError, match=message):
        pair_densities(named("ab"), second)


@pytest.mark.parametrize(
    ("responses", "message"),
    [("abc", "4 predictors but 3 responses"), ("abce", "no row of responses for 'd'")],
)
def test_collections_that_are_out_of_step_are_refused(responses, message):
    with pytest.raises(ValueError, match=f"{message}.*pair_densities"):
        collect_pairs(named("acde"), named(responses))


@pytest.mark.parametrize("responses", ["bcde", "wxyz"], ids=["lag", "unrelated"])
def test_a_deliberate_pairing_is_left_as_it_is(responses):
    assert collect_pairs(named("abcd"), named(responses))[1].names == tuple(responses)


@pytest.mark.parametrize("responses", ["dcba", "acbd"])
def test_the_same_names_in_another_order_are_matched(responses):
    assert collect_pairs(named("abcd"), named(responses))[1].names == tuple("abcd")


def test_numbers_are_no_responses():
    with pytest.raises(ValueError, match="responses must be densities"):
        collect_pairs(named("abcd"), [3, 1, 4, 1])
