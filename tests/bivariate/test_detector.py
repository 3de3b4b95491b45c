import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import spearmanr
from skfda import FDataGrid
from skfda.representation.basis import BSplineBasis, TensorBasis

from skfda_density.bivariate import JointOutlierDetector, estimate_joint_densities, marginals
from skfda_density.datasets import make_paired_readings
from skfda_density.densities import DensityWarning
from skfda_density.outliers import DensityOutlierDetector


def estimate(readings, **options):
    return estimate_joint_densities(readings, n_points=65, **options)


def explain(J):
    return JointOutlierDetector().fit(J).explain(J)


READINGS = make_paired_readings(60, n_outliers=0, random_state=1)[0]
READINGS[0, :, 0] += 1
READINGS[1, :, 1] *= 0.5
READINGS[2] += 1.5
READINGS[3, :, 1] = np.roll(READINGS[3, :, 1], 1)
READINGS[4, :, 1] = 0.25
PAIRS = pd.DataFrame(READINGS.reshape(-1, 2), columns=["wind", "power"])
J = estimate(PAIRS, by=np.repeat(np.arange(60), 300))
PLAIN = FDataGrid(J.data_matrix, J.grid_points)


@pytest.fixture(scope="module")
def fitted():
    return JointOutlierDetector().fit(J)


@pytest.fixture(scope="module")
def table(fitted):
    return fitted.explain(J)


@pytest.mark.parametrize(
    ("correlation", "fault"), [(0.7, 0.45), (0, "cross"), (0, "ring"), (0.98, 0.9)]
)
def test_a_broken_relation_is_found_where_the_marginals_show_nothing(correlation, fault):
    readings, y = make_paired_readings(correlation=correlation, fault=fault, random_state=0)
    found = explain(estimate(readings))
    assert list(found["odd"][y == -1]) == ["relation"] * 5
    assert found["outlier"][y == 1].sum() <= 2


def test_the_reason_says_what_is_odd(table):
    assert list(table["odd"][:6]) == ["first", "second", "both", "relation", "second", "nothing"]
    shifted, narrow, both, broken, stuck = table["reason"][:5]
    assert re.match(r"wind \(first variable\): median [01][.\d]*, usually .*shifted up", shifted)
    assert re.match(r"power \(second variable\): .*narrower", narrow)
    assert {"wind (first", "power (second"} == set(re.findall(r"\w+ \((?:first|second)", both))
    assert stuck == "power (second variable): all readings are 0.25 (narrower)"
    own, usual = re.match(r"relation: rank correlation (\S+), usually ([.\d]+)", broken).groups()
    assert float(own) == pytest.approx(spearmanr(READINGS[3])[0], abs=0.015)
    assert float(usual) == pytest.approx(6 / np.pi * np.arcsin(0.35), abs=0.02)


def test_the_place_that_a_reason_names_holds_the_readings_that_it_says(table):
    row = table.iloc[3]
    lows, highs = row[["first_from", "second_from"]], row[["first_to", "second_to"]]
    inside = ((lows.to_numpy(float) < READINGS) & (highs.to_numpy(float) > READINGS)).all(axis=2)
    share = float(re.search(r"(\d+)% of the mass lies at wind", row["reason"])[1]) / 100
    assert share == pytest.approx(inside[3].mean(), abs=0.03)
    assert inside[3].mean() > 3 * inside[5:].mean()


def test_all_methods_tell_the_same_story_alone_and_in_a_batch(fitted, table):
    assert list(table.columns[:3]) == ["outlier", "score", "reason"]
    assert_array_equal(fitted.predict(J) == -1, table["outlier"])
    assert_array_equal(JointOutlierDetector().fit_predict(J) == -1, table["reason"] != "typical")
    assert_allclose(fitted.decision_function(J), 1 - table["score"])
    for row in 0, 3, 30:
        pd.testing.assert_frame_equal(fitted.explain(J[row]), table.iloc[[row]], atol=1e-7)


def test_the_threshold_moves_the_cut_and_keeps_the_ranking(table):
    scores = -JointOutlierDetector(threshold=7).fit(J).score_samples(J)
    assert_allclose(scores, table["score"] / 2)


@pytest.mark.parametrize(
    "change",
    [lambda r: r * [1e-4, 1e6] + [-5e-4, 0], lambda r: r[..., ::-1], lambda r: r * [1, -1]],
    ids=["units", "order", "sign"],
)
def test_units_and_the_order_of_variables_and_rows_do_not_matter(table, change):
    assert_allclose(
        explain(estimate(change(READINGS)[::-1]))["score"][::-1], table["score"], atol=5e-3
    )


def test_other_grids_and_containers_flag_the_same(fitted):
    x, y = J.grid_points
    expected = JointOutlierDetector().fit_predict(PLAIN)
    assert (expected[:5] == -1).all()
    uneven = x[0] + np.ptp(x) * np.linspace(0, 1, 101) ** 1.2
    finer = PLAIN.to_grid([uneven, np.linspace(y[0], y[-1], 129)])
    heights = J.data_matrix[..., 0]
    labelled = xr.DataArray(heights[:, ::-1], {"day": range(60), "wind": x[::-1], "power": y})
    for other in finer, labelled, (1e6 * heights).astype(np.float32):
        assert_array_equal(JointOutlierDetector().fit_predict(other), expected)
        assert_array_equal(fitted.predict(other), expected)


def test_a_basis_is_read_like_a_grid(gaussians):
    grid = np.linspace(-3, 3, 25)
    surfaces = gaussians(
        [([0, 0], [[2, c], [c, 2]]) for c in [-1, *np.linspace(0.9, 1, 9)]], grid, grid
    )
    basis = TensorBasis([BSplineBasis((-3, 3), n_basis=10)] * 2)
    assert list(explain(surfaces.to_basis(basis))["odd"]) == ["relation"] + ["nothing"] * 9


def test_copies_are_no_outliers_and_one_among_them_is(gaussians):
    same = gaussians([([0, 0], [[1, 0.5], [0.5, 1]])] * 9)
    noisy = same.data_matrix * np.random.default_rng(0).normal(1, 1e-7, same.data_matrix.shape)
    assert not explain(same.copy(data_matrix=noisy))["outlier"].any()
    for odd in gaussians([([0, 0], np.eye(2))]), same[0].copy(data_matrix=np.ones_like(noisy[:1])):
        found = explain(same.concatenate(odd))
        assert list(found["outlier"]) == [False] * 9 + [True]
        assert np.isfinite(found.select_dtypes("number")).all(axis=None)


def test_an_offset_that_the_season_hides_is_found_also_along_a_curve():
    rng = np.random.default_rng(0)
    wind = rng.uniform(4, 11, (80, 1)) + rng.normal(0, 1, (80, 200))
    wind[0] += 8 - wind[0].mean()
    power = 100 / (1 + np.exp(7 - wind)) + rng.normal(0, 2, wind.shape)
    power[0] -= 15
    found = explain(estimate(np.stack([wind, power], axis=-1)))
    assert found["score"].argmax() == 0
    assert re.match(
        r"relation: (y is 1[3-7][.\d]* lower|x is 0\.[6-9]\d* higher) ", found["reason"][0]
    )


def test_small_groups_are_not_flagged_for_their_noise():
    rng = np.random.default_rng(0)
    readings = make_paired_readings(n_readings=3000, n_outliers=0, random_state=rng)[0]
    groups = [
        own[: int(size)] for own, size in zip(readings, np.geomspace(30, 3000, 100), strict=True)
    ]
    groups[50] = groups[50] * [1, -1]
    found = explain(estimate(groups)[::-1])[::-1]
    assert found["outlier"].iloc[50]
    assert found["outlier"].sum() <= 3


def test_common_zeros_are_ordinary_and_rare_ones_are_not():
    rng = np.random.default_rng(0)
    rain = rng.uniform(0.2, 3, (80, 144)) * (rng.random((80, 144)) < rng.beta(0.6, 3, (80, 1)))
    gauges = np.stack([rain, rain * rng.uniform(0.8, 1.2, rain.shape)], axis=-1)
    assert (gauges.sum(axis=(1, 2)) == 0).any()
    assert explain(estimate(gauges))["outlier"].sum() <= 2
    idle = READINGS[5:].copy()
    idle[0, :150, 1] = 0
    assert explain(estimate(idle))["odd"][0] == "second"


def test_two_wind_vanes_are_judged_alike_wherever_the_circle_is_cut():
    rng = np.random.default_rng(0)
    vanes = (
        rng.uniform(0, 360, (50, 1, 1))
        + rng.normal(0, 25, (50, 200, 1))
        + rng.normal(0, 8, (50, 200, 2))
    )
    vanes[0, :, 1] += 30
    one, other = (explain(estimate(vanes + cut, period=(360, 360))) for cut in (0, 135))
    assert re.match(r"relation: (y is (2[7-9]|3[0-3])\S* higher|x is \S+ lower)", one["reason"][0])
    assert one["outlier"].sum() <= 2
    assert_allclose(one["score"], other["score"], atol=0.1)


@pytest.mark.parametrize("peaks", [np.arange(0, 360, 5), [45, 225]], ids=["anywhere", "valley"])
def test_directions_with_no_mean_are_ordinary_and_a_loose_vane_is_not(peaks):
    rng = np.random.default_rng(0)
    wind = rng.choice(peaks, (60, 288, 1)) + rng.normal(0, 25, (60, 288, 1))
    vanes = wind + rng.normal(0, 7, (60, 288, 2))
    vanes[0, :, 1] += rng.normal(0, 25, 288)
    found = explain(estimate(vanes, period=(360, 360)))
    assert found["score"].argmax() == 0
    assert "circular rank correlation" in found["reason"][0]
    assert found["outlier"].sum() <= 3


def test_a_few_logger_codes_do_not_pass_for_a_broken_relation():
    readings = make_paired_readings(40, correlation=0.95, n_outliers=0, random_state=0)[0]
    readings[7, :5, 1] = readings[8, :30, 1] = -9999
    with pytest.warns(DensityWarning, match="logger codes"):
        found = explain(estimate(readings))
    assert list(found["odd"][7:9]) == ["nothing", "nothing"]


def test_noise_in_one_of_two_equal_readings_is_called_scatter():
    readings = np.repeat(np.random.default_rng(0).normal(size=(30, 288, 1)), 2, axis=2)
    readings[:3, :, 1] += np.random.default_rng(1).normal(0, 0.4, (3, 288))
    assert explain(estimate(readings))["reason"][:3].str.contains("the middle half of").all()


def test_units_and_order_do_not_matter_with_gaps_zeros_and_spikes():
    readings = np.maximum(READINGS[5:], [-1, -9])
    readings[::7, :100], readings[1::7, :4, 1] = np.nan, 500
    one, other = (explain(estimate(r)) for r in (readings, readings[..., ::-1] * [1.8, 1e-3]))
    assert_allclose(one["score"], other["score"], atol=0.01)


def test_a_pandas_column_of_densities_is_those_densities(fitted, table):
    first = marginals(J)[0]
    columns = pd.DataFrame({"joint": J, "first": first})
    assert_allclose(-fitted.score_samples(columns["joint"]), table["score"])
    alone = DensityOutlierDetector().fit(columns["first"])
    pd.testing.assert_frame_equal(alone.explain(columns["first"]), alone.explain(first))


def test_later_readings_need_the_fitted_kernel_and_are_flagged_beyond_its_domain(fitted):
    later = READINGS[5:6] + np.array([4, 0])
    with pytest.raises(ValueError, match="another grid and kernel"):
        fitted.explain(estimate(later))
    with pytest.warns(DensityWarning, match="outside the domain"):
        assert fitted.explain(estimate_joint_densities(later, like=J))["odd"][0] == "first"
    moved = FDataGrid(J.data_matrix[5:6], [J.grid_points[0] + 4, J.grid_points[1]])
    with pytest.warns(DensityWarning, match="outside the fitted domain"):
        assert fitted.predict(moved) == -1


def spoiled(value):
    heights = J.data_matrix.copy()
    heights[7, 0, 1] = value
    return J.copy(data_matrix=heights)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (spoiled(np.nan), r"'7' is NaN at \("),
        (spoiled(np.inf), "'7' is infinite"),
        (spoiled(-1), "'7' is negative"),
        (0 * J, "'0' is zero everywhere"),
        (J[:4], "at least 5 densities; got 4"),
        (READINGS, "estimate_joint_densities first"),
        (FDataGrid(np.ones((6, 9))), "two variables; these have 1"),
        (PLAIN.concatenate(PLAIN, as_coordinates=True), "vector-valued"),
        (FDataGrid(np.ones((6, 3, 3)), [[0, 1, 1], [0, 1, 2]]), "repeats the point 1"),
    ],
)
def test_bad_densities_are_named(X, message):
    with pytest.raises(ValueError, match=message):
        JointOutlierDetector().fit(X)


def test_swapped_variables_and_the_wrong_detector_are_named(fitted):
    with pytest.raises(ValueError, match="keep their order"):
        fitted.predict(estimate(PAIRS[["power", "wind"]][:300], window=300))
    with pytest.raises(ValueError, match=r"skfda_density\.bivariate"):
        DensityOutlierDetector().fit(J)
