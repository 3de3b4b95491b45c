import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, spearmanr

from skfda_density.bivariate import estimate_joint_densities, marginals
from skfda_density.datasets import make_paired_readings
from skfda_density.densities import DensityWarning, estimate_densities

GROUPS = make_paired_readings(8, n_readings=96, n_outliers=0, random_state=0)[0] * [2, 30] + [9, 0]
TIMES = pd.date_range("2024-03-01", periods=8 * 96, freq="15min", name="time")
TABLE = pd.DataFrame(GROUPS.reshape(-1, 2), TIMES, ["wind", "power"])
DAYS = np.repeat(np.arange(8), 96)


def estimate(readings, **options):
    return estimate_joint_densities(readings, **{"n_points": 65, **options})


def masses(J):
    x, y = (np.gradient(g) * np.r_[0.5, np.ones(len(g) - 2), 0.5] for g in J.grid_points)
    return J.data_matrix[..., 0] * np.outer(x, y)


def covariances(J):
    points = np.reshape(np.meshgrid(*J.grid_points, indexing="ij"), (2, -1))
    return np.array([np.cov(points, aweights=own.ravel(), bias=True) for own in masses(J)])


def test_it_is_the_plain_sum_of_tilted_gaussians():
    domain = [(-3, 21), (-180, 180)]
    J = estimate(GROUPS, domain_range=domain, bandwidth=(1, 15), n_points=(193, 161))
    tilt = 2 * np.sin(np.pi / 6 * np.median([spearmanr(group)[0] for group in GROUPS]))
    kernel = multivariate_normal([0, 0], [[1, 15 * tilt], [15 * tilt, 225]])
    points = np.stack(np.meshgrid(*J.grid_points, indexing="ij"), axis=-1)
    plain = np.mean([kernel.pdf(points - pair) for pair in GROUPS[0]], axis=0)
    assert_allclose(J.data_matrix[0, ..., 0], plain, atol=0.006 * plain.max())
    assert_allclose(masses(J).sum(axis=(1, 2)), 1)


@pytest.mark.parametrize("correlation", [-0.98, 0, 0.98])
def test_smoothing_keeps_the_correlation(correlation):
    groups = make_paired_readings(6, correlation=correlation, n_outliers=0, random_state=0)[0]
    found = [
        c[0, 1] / np.sqrt(c[0, 0] * c[1, 1]) for c in covariances(estimate_joint_densities(groups))
    ]
    assert_allclose(found, [np.corrcoef(group.T)[0, 1] for group in groups], atol=0.012)


def with_zeros(values):
    return np.maximum(values - np.median(values), 0)


def with_stuck_day(values):
    return np.where(DAYS == 3, 1.5, values)


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (np.asarray, {}),
        (np.abs, {}),
        (with_zeros, {}),
        (with_stuck_day, {}),
        (lambda values: np.round(values / 20), {}),
        (lambda values: 3 * values, {"period": 360}),
        (lambda values: 10 ** (values / 30), {"scale": "log"}),
    ],
)
def test_the_marginals_are_the_estimates_of_each_variable(change, options):
    table = TABLE.assign(power=change(TABLE.power.to_numpy()))
    both = {name: ({"scale": "linear"}.get(name), value) for name, value in options.items()}
    found = marginals(estimate(table, window="1D", **both))
    for own, name, settings in zip(found, table, ({}, options), strict=True):
        alone = estimate_densities(table[name], window="1D", n_points=65, **settings)
        assert_allclose(own.data_matrix, alone.data_matrix, atol=1e-3 * alone.data_matrix.max())
        assert (own.argument_names, own.sample_names) == (alone.argument_names, alone.sample_names)


@pytest.mark.parametrize(
    ("readings", "options"),
    [
        (TABLE, {"window": "1D"}),
        (TABLE.sample(frac=1, random_state=0).tz_localize("Asia/Tokyo"), {"window": "1D"}),
        (TABLE.to_numpy(), {"window": 96}),
        (TABLE.to_numpy().tolist(), {"by": DAYS}),
        (TABLE, {"by": pd.Series(DAYS, TIMES)[::-1]}),
        (list(GROUPS), {}),
        (dict(list(TABLE.groupby(DAYS))), {}),
        (pl.from_pandas(TABLE.reset_index()), {"window": "1D"}),
        (pl.from_pandas(TABLE), {"by": pl.Series(DAYS)}),
        (xr.DataArray(TABLE), {"window": "1D"}),
        (TABLE.to_xarray(), {"window": "1D"}),
        (dd.from_pandas(TABLE, npartitions=3), {"window": "1D"}),
        (dd.from_pandas(TABLE, npartitions=3), {"window": 96}),
    ],
)
def test_every_container_gives_the_same_densities(readings, options):
    assert_allclose(
        estimate(readings, **options).data_matrix, estimate(GROUPS).data_matrix, atol=1e-12
    )


def test_dask_takes_labels_and_weights():
    table = TABLE.assign(day=DAYS % 3, weight=np.random.default_rng(0).random(len(TABLE)))
    lazy, plain = (
        estimate(each[["wind", "power"]], by=each.day, weights=each.weight)
        for each in (dd.from_pandas(table, npartitions=3), table)
    )
    assert (lazy.sample_names, lazy.argument_names) == (("0", "1", "2"), ("wind", "power"))
    assert_allclose(lazy.data_matrix, plain.data_matrix, atol=1e-12)


def test_counts_repeat_pairs_and_the_scale_of_weights_is_free():
    counts = np.random.default_rng(0).integers(3, size=len(TABLE))
    repeated = estimate(np.repeat(TABLE.to_numpy(), counts, axis=0), by=np.repeat(DAYS, counts))
    assert_allclose(
        estimate(TABLE, by=DAYS, counts=counts).data_matrix, repeated.data_matrix, atol=1e-12
    )
    tiny, large = (estimate(TABLE, by=DAYS, weights=counts * factor) for factor in (1e-4, 77.7))
    assert_allclose(tiny.data_matrix, large.data_matrix, atol=1e-12)


def test_a_pair_with_a_missing_reading_is_dropped_whole_and_an_empty_day_is_named():
    table = TABLE.copy()
    table.iloc[:10, 0], table.iloc[5, 1], table.loc["2024-03-04", "power"] = np.nan, 1e6, np.nan
    with pytest.warns(DensityWarning, match=r"fewer than 5 readings: '2024-03-04' \(0\)"):
        J = estimate(table, window="1D")
    clean = table.dropna()
    assert_allclose(J.data_matrix, estimate(clean, by=clean.index.date).data_matrix, atol=1e-12)


def test_logger_codes_do_not_stretch_the_domain_and_are_reported():
    table = TABLE.copy()
    table.iloc[100:103, 1] = -9999
    with pytest.warns(DensityWarning, match=r"3 of 768 readings of power .* '2024-03-02' \(3\)"):
        J = estimate(table, window="1D")
    assert_allclose(J.data_matrix, estimate(table[table.power > -9999], window="1D").data_matrix)


def test_whole_numbers_give_a_smooth_surface_however_they_correlate():
    groups = np.round(
        2
        * make_paired_readings(5, n_readings=5000, correlation=0.95, n_outliers=0, random_state=0)[
            0
        ]
    )
    middle = estimate_joint_densities(groups).data_matrix[0, 44:85, 44:85, 0].diagonal()
    assert np.count_nonzero(np.diff(np.sign(np.diff(middle)))) == 1


def test_a_circle_wraps_and_a_bound_does_not_leak():
    rng = np.random.default_rng(0)
    pairs = np.column_stack([rng.normal(0, 20, 20_000), rng.random(20_000)])
    J = estimate([pairs], period=(360, None), domain_range=(None, (0, 1)))
    heights = J.data_matrix[0, ..., 0]
    assert_allclose(heights[0], heights[-1])
    assert_allclose(heights[0, [0, 32, -1]], 1 / 22.4 / np.sqrt(2 * np.pi), rtol=0.15)


def test_later_readings_can_get_the_same_grid_and_kernel():
    table = TABLE.assign(power=with_zeros(TABLE.power), wind=with_stuck_day(TABLE.wind))
    J = estimate(table, window="1D", scale=("log", "linear"))
    later = estimate_joint_densities(table.loc["2024-03-04":"2024-03-05"], window="1D", like=J[5:])
    assert_allclose(later.data_matrix, J.data_matrix[3:5], atol=1e-12)
    with pytest.raises(ValueError, match="keep their order"):
        estimate_joint_densities(
            TABLE[["power", "wind"]], window="1D", like=estimate(TABLE, by=DAYS)
        )
    with pytest.raises(ValueError, match="like sets the grid"):
        estimate_joint_densities(table, window="1D", like=J, bandwidth=1)


@pytest.mark.parametrize(
    ("readings", "options", "message"),
    [
        (TABLE.wind, {"window": "1D"}, "two columns; got shape"),
        (TABLE.assign(more=1), {"window": "1D"}, "two columns; got the columns 'wind', 'power'"),
        (GROUPS.swapaxes(1, 2), {}, r"two columns; got shape \(2, 96\)"),
        (dd.from_pandas(TABLE.wind, 2), {"window": "1D"}, "two columns of a Dask"),
        ([TABLE, TABLE[["power", "wind"]]], {}, "same two columns"),
        (TABLE, {}, "needs by= "),
        (GROUPS, {"window": 5}, "groups already"),
        (TABLE.groupby(DAYS), {}, "estimate_joint_densities"),
        (TABLE.assign(power="high"), {"window": "1D"}, "real numbers"),
        (TABLE.assign(power=np.nan), {"window": "1D"}, "no row has both"),
        (GROUPS, {"period": 360}, r"\(360, None\)"),
        (TABLE, {"by": DAYS, "scale": "log"}, "above zero, but power has"),
        (GROUPS, {"bandwidth": (1, 2, 3)}, "bandwidth takes one setting"),
        (GROUPS, {"bandwidth": (1, -2)}, "bandwidth must be"),
        (GROUPS, {"domain_range": (5, 1)}, "domain_range must be"),
        (GROUPS, {"n_points": 100_000}, "lower `n_points`"),
        (GROUPS, {"like": GROUPS}, "like takes joint densities"),
    ],
)
def test_bad_input_is_named(readings, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_joint_densities(readings, **options)
