"""What is known of the readings stays with the densities, and they stay an FDataGrid."""

import copy
import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import skfda
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density._core import collect
from skfda_density.densities import (
    DensityWarning,
    as_densities,
    describe,
    estimate_densities,
    labels,
    pair_densities,
)
from skfda_density.transforms import UniformMixer

SIZES = np.array([20, 50, 100, 400])
RNG = np.random.default_rng(0)
X = estimate_densities({name: RNG.normal(size=n) for name, n in zip("abcd", SIZES, strict=True)})


def sizes(densities):
    assert isinstance(densities, skfda.FDataGrid)
    return collect(densities).fact("size")


@pytest.mark.parametrize("key", [2, -1, slice(1, 3), [3, 0], SIZES > 30, np.int64(1)])
def test_selected_rows_keep_their_sizes(key):
    assert_array_equal(sizes(X[key]), np.atleast_1d(SIZES[key]))


@pytest.mark.parametrize(
    "step",
    [
        lambda X: skfda.concatenate([X[:1], X[1:]]),
        lambda X: skfda.concatenate(list(X)),
        lambda X: X.copy(dataset_name="strain"),
        lambda X: X.to_grid(X.grid_points[0][::2]),
        lambda X: pickle.loads(pickle.dumps(X)),
        lambda X: pd.DataFrame({"f": X}).iloc[[3, 1, 0, 2]].sort_index()["f"].array,
        lambda X: pair_densities(X, X[::-1])[1],
        copy.deepcopy,
        as_densities,
        UniformMixer().fit_transform,
    ],
)
def test_the_sizes_survive(step):
    assert_array_equal(sizes(step(X)), SIZES)


def test_sizes_are_unknown_after_arithmetic_and_for_plain_rows_but_can_be_given():
    assert np.isnan(sizes(X * 2)).all()
    assert_array_equal(sizes(X[:2].concatenate(X[2:] * 1)), [20, 50, np.nan, np.nan])
    assert_array_equal(sizes(as_densities(X * 2, n_readings=SIZES)), SIZES)
    assert X.equals(X * 1)
    assert (X * 1).equals(X)


@pytest.mark.parametrize(("given", "cause"), [([1, 2], "4 densities"), (0, "at least 1")])
def test_senseless_sizes_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        as_densities(X, n_readings=given)


def test_the_facts_are_those_of_the_readings_in_order_of_time_also_on_dask():
    times = pd.date_range("2024", periods=3 * 1440, freq="min")
    series = pd.Series(np.sin(np.arange(len(times)) / 50).round(1), times, name="wave")
    series.iloc[:72] = -7
    with pytest.warns(DensityWarning, match="outside"):
        found = [
            estimate_densities(readings, window="1D", domain_range=(-2, 2)).description.facts
            for readings in (
                series,
                series.sample(frac=1, random_state=0),
                dd.from_pandas(series, 2),
            )
        ]
    days = series.where(series > -5).to_numpy().reshape(3, -1)
    for facts in found:
        assert_allclose(facts["size"], 1440)
        assert_allclose(facts["below"], [0.05, 0, 0])
        assert_allclose(facts["least"], [-7, -1, -1])
        assert_allclose(facts["rounding"], 0.1)
        assert_allclose(facts["roughness"], np.sqrt(np.nanmean(np.diff(days) ** 2, 1)), rtol=0.01)
        assert_allclose(facts["persistence"], 1, atol=0.01)


def test_a_curve_that_is_edited_in_place_is_no_longer_described_by_its_readings():
    edited = copy.deepcopy(X)
    twin = edited.copy()  # It shares the matrix.
    edited.data_matrix[1] = np.roll(edited.data_matrix[1], 60)
    expected = describe(X)
    expected.loc["b"] = describe(edited * 1).loc["b"]
    for same in (edited, edited.copy(), edited[:2].concatenate(edited.take([2, 3])), twin):
        assert_allclose(describe(same), expected)
    assert_array_equal(collect(edited).fact("size"), [20, np.nan, 100, 400])
    assert labels(edited).equals(labels(X))
    edited.grid_points, edited._domain_range = (10 * X.grid_points[0],), ((-99, 99),)
    assert_allclose(describe(edited), describe(edited * 1))
