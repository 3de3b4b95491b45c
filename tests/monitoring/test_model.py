"""The monitor agrees with a plain reading of the equations in docs/method.md."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import median_filter
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import logsumexp
from scipy.stats import norm, pearsonr, t

from skfda_density import _numerics as numerics
from skfda_density.datasets import make_sensor_network
from skfda_density.monitoring import SensorMonitor
from skfda_density.monitoring._model._calibration import critical_value, standardize
from skfda_density.monitoring._model._evidence import NOISE_MODELS, Track
from skfda_density.monitoring._model._regression import Regression

TABLE = make_sensor_network(2, 60, readings_per_day=48, fault_share=0, random_state=1)[0]
DAYS = np.arange(60)
WEEKEND = 1.0 * (TABLE.index.day_of_week >= 5).reshape(60, 48)


def plain_fit(y, X, memories, weights=1.0):
    """Step 1: each day from all others. The fit, its two errors, and the robust weights."""
    table, weights = np.dstack([X, y]), weights * np.ones(60)
    for memory in memories:
        m, errors = np.empty_like(y), np.empty((60, 2))
        for day in DAYS:
            w = weights * (np.exp(-abs(DAYS - day) / memory) + 0.2 / weights.sum()) * (day != DAYS)
            rows = table - np.average(table.mean(axis=1), axis=0, weights=w)
            gram = np.einsum("v,vti,vtj->ij", w / w.sum(), rows, rows) / y.shape[1]
            normal = gram[:-1, :-1] + 1e-3 * np.diag(np.diag(gram)[:-1])
            e = rows[..., -1] - rows[..., :-1] @ np.linalg.solve(normal, gram[:-1, -1])
            mean = rows[day, :, :-1].mean(axis=0)
            leverage = mean @ np.linalg.solve(normal, mean) / max(w.sum(), 1)
            variances = np.average([e.mean(axis=1) ** 2, e.var(axis=1)], axis=1, weights=w)
            m[day], errors[day] = y[day] - e[day], np.sqrt(variances * (1 + leverage))
        sizes = np.sqrt(np.mean((y - m) ** 2, axis=1))
        weights = 1 / (1 + (sizes / (2.5 * np.median(sizes))) ** 4)
    return m, errors, weights


def plain_traits(x):
    curvature = np.sqrt(np.mean(np.diff(x, 2) ** 2, axis=1))
    spread = np.quantile(x, np.arange(1, 100) / 100, axis=1, method="hazen").std(axis=0)
    return np.log(np.array([curvature, spread]) + 0.1 * 0.01 + 1e-4 * x.std())[..., None]


def plain_profile(y, weights):
    """The usual swing: of the same weekday, and as three more days that of all like days."""
    swings, usual = y - y.mean(axis=1, keepdims=True), 0
    for groups, memory, prior in (WEEKEND[:, 0], 15, 1e-9), (DAYS % 7, 60, 3):
        w = weights * (np.exp(-abs(DAYS - DAYS[:, None]) / memory) + 1e-3)
        w *= (groups == groups[:, None]) & (DAYS[:, None] != DAYS)
        usual = (w @ swings + prior * usual) / (w.sum(axis=1, keepdims=True) + prior)
    return usual


def plain_scores(y, neighbor):
    """Steps 2 and 3, and the expected readings."""
    days, x = np.arange(60 * 48).reshape(60, 48) / 48, neighbor.to_numpy().reshape(60, 48)
    waves = [wave(2 * np.pi * k * days) for k in (1, 2) for wave in (np.sin, np.cos)]
    time = np.dstack([*waves, WEEKEND, WEEKEND * waves[0], WEEKEND * waves[1]])
    lags = [neighbor.shift(k).bfill().ffill() for k in (-2, 0, 2, 6)]
    lags = np.transpose([*lags, neighbor.ewm(alpha=1 - np.exp(-1 / 24), adjust=False).mean()])
    alone = [plain_fit(own, time, [np.inf, 15, 15]) for own in (y, x)]
    profiles = [plain_profile(own, fit[2]) for own, fit in zip((y, x), alone, strict=True)]
    X = np.dstack([time, lags.reshape(60, 48, 5), *profiles])
    m, errors, weights = plain_fit(y, X, [np.inf, 15, 15])
    fits, moves, clipped = weights > 0.1, m - alone[0][0], y.clip(*np.quantile(y, [0.005, 0.995]))

    def centred(u):
        return u - np.median(u[fits])

    def scaled(u):
        return u * norm.ppf(0.9) / np.quantile(abs(u[fits]), 0.8)

    def steadied(u, *causes):
        c = np.column_stack([np.ones(60), *causes])
        sizes = np.log(np.minimum(abs(scaled(u)), 4) + 0.25)
        slopes = np.linalg.solve(
            c[fits].T @ c[fits] + 5 * np.eye(len(c.T)), c[fits].T @ sizes[fits]
        )
        return scaled(u / np.exp((c[:, 1:] @ slopes[1:]).clip(-1)))

    sizes = [np.sqrt(np.mean(own**2, axis=1)) for own in (moves, np.diff(moves))]
    storm = np.max([own / (1.5 * np.quantile(own[fits], 0.8)) for own in sizes], axis=0)
    bases = np.stack([np.ones_like(m), m, np.gradient(m, axis=1), y - m], axis=2)
    r = np.linalg.qr(bases, "r") / np.sqrt(48)
    diagonal = r[:, range(4), range(4)]
    level, gain, _, misfit = (r[..., 3] * np.sign(diagonal)).T / errors[:, 1] / storm.clip(1)
    misfit = centred(np.log(misfit + 0.01))
    assert np.quantile(abs(misfit[fits]), 0.8) < 0.45  # The series is not a wild one.
    height = 3 * np.tanh((m.mean(axis=1) - clipped.mean()) / clipped.std() / 3)
    growth = [*map(centred, [height, *np.log(abs(diagonal[:, 1:3].T) / clipped.std() + 1e-3)])]
    z = [steadied(level, *growth, misfit.clip(max=1)), steadied(gain, *growth)]
    curve = pd.Series(m.ravel())
    shifted = [curve.shift(k).bfill().ffill().to_numpy().reshape(60, 48) for k in range(-12, 13)]
    left = np.log(1 - pearsonr(y[None], shifted, axis=2)[0].clip(0, 0.999) ** 2) / 2
    better = left[12] - np.delete(left, range(10, 15), axis=0).min(axis=0)
    z += [better.clip(0) / (0.2 + max(np.quantile(better[fits], 0.9), 0)), scaled(misfit)]
    for own, other in zip(plain_traits(y), plain_traits(x), strict=True):
        expected, error, _ = plain_fit(own, np.dstack([WEEKEND[:, :1], other]), [15, 15])
        most = abs(own - expected)[:, 0] / 0.06
        z.append(scaled((own - expected)[:, 0] / error[:, 0].clip(0.03)).clip(-most, most))
    z[1] = scaled(z[1] + z[4].clip(-3, 3) / 2)
    medians = np.pad(median_filter(y, (1, 5))[:, 2:-2], [(0, 0), (2, 2)], mode="edge")
    step = np.median(abs(np.diff(y)), axis=1) + 0.01 + 1e-3 * y.std()
    step = step.clip(np.median(step[fits]) / 2)
    z = np.column_stack([*z, scaled(centred(np.log1p(abs(y - medians).max(axis=1) / step)))])
    nearby = np.expm1(1 / 8) * np.exp(-abs(DAYS - DAYS[:, None]) / 8) * (DAYS[:, None] != DAYS) / 2
    z /= np.sqrt(1 + nearby @ (np.minimum(z**2, 6) - 1) / 2)
    z = np.max(
        abs(z) * np.where(z > 0, [1, 1.1, 1.4, 0.6, 0.6, 0.6, 0.6], [1, 0.7, 0, 0, 1, 0, 0]),
        axis=1,
    )
    return z / max(critical_value(z, 0.01), t.isf(0.01 / 4, 20)), m


def plain_evidence(y, x, h):
    """A lasting change's log likelihood ratio and size, from the covariance matrices."""
    rows, logs, sizes = np.arange(len(y)), [], []
    for phi, step in NOISE_MODELS:
        covariance = 1e7 + step * np.minimum(rows, rows[:, None]) + phi ** abs(rows - rows[:, None])
        root = np.linalg.cholesky(covariance)
        white = np.linalg.solve(root, np.c_[y, x, h])[1:]

        def surprise(p, white=white):
            errors = white[:, 0] - white[:, 1 : len(p)] @ p[1:]
            return -t.logpdf(errors, 4, scale=np.exp(p[0])).sum()

        fits = [minimize(surprise, np.zeros(count)) for count in (2, 3)]
        logs.append([-fit.fun - np.log(np.diag(root)[1:]).sum() for fit in fits])
        sizes.append(fits[1].x[-1])
    return np.diff(logsumexp(logs, axis=0))[0], sizes[np.argmax(logs, axis=0)[1]]


@pytest.mark.parametrize("is_ramp", [False, True])
def test_the_evidence_for_a_lasting_change_is_near_that_of_maximum_likelihood(is_ramp):
    rng, rows = np.random.default_rng(0), np.arange(120)
    x, h = (
        rng.normal(size=120),
        ((rows + 0.5 - 50) / 30 if is_ramp else 1) * (abs(rows - 64.5) < 15),
    )
    y = 2 * x + 4 * h + lfilter([1], [1, -0.5], rng.standard_t(4, 120))
    track = Track.of(y, x[:, None], 1e-3)._replace(scales=np.ones(120))
    shape = np.array([[50, 80, is_ramp]])
    ratio, size = track.weigh(shape)[0][0], track.size(shape)
    plain_ratio, plain_size = plain_evidence(y, x, h)
    assert plain_ratio > 4
    assert ratio == pytest.approx(plain_ratio, abs=2)
    assert size == pytest.approx(plain_size, rel=0.1)


@pytest.mark.parametrize("is_ramp", [False, True])
def test_the_scan_gives_the_ratios_of_generalised_least_squares(is_ramp):
    rng, rows, places = np.random.default_rng(0), np.arange(80), np.array([10, 30.5, 55, 80])
    y, ends = rng.normal(size=80).cumsum() / 4 + rng.normal(size=80), np.triu_indices(4, 1)
    track = Track.of(y, np.empty((80, 0)), 1e-9)._replace(scales=np.ones(80))
    none = np.zeros((2, 6)), np.full((2, 6), np.inf)
    ratios = track.scanner(places, ramps=True)(np.array(ends), is_ramp, *none)
    fine = (np.arange(80_000) + 0.5) / 1000
    for start, stop, ratio in zip(*places[np.array(ends)], ratios, strict=True):
        h = (fine > start) * (fine < stop) * ((fine - start) / (stop - start) if is_ramp else 1)
        logs = []
        for phi, step in NOISE_MODELS:
            walk = 1e7 + step * np.minimum(rows, rows[:, None])
            root = np.linalg.cholesky(walk + phi ** abs(rows - rows[:, None]))
            white = np.linalg.solve(root, np.c_[y, h.reshape(80, -1).mean(axis=1)])[1:]
            squares = np.r_[
                white[:, 0] @ white[:, 0], np.linalg.lstsq(white[:, 1:], white[:, 0])[1]
            ]
            logs.append(-np.log(np.diag(root)[1:]).sum() - 79 / 2 * np.log(squares))
        assert ratio == pytest.approx(np.diff(np.max(logs, axis=0))[0], abs=1e-3)


def test_the_expected_readings_and_the_scores_are_those_of_the_plain_model():
    table = TABLE.copy()
    table.loc["2024-01-20", "sensor_1"] += (1.5 * np.sin(np.arange(48) * np.pi / 24)).round(2)
    scores, expected = plain_scores(table["sensor_1"].to_numpy().reshape(60, 48), table["sensor_2"])
    monitor = SensorMonitor(covariates="sensor_2").fit(table)
    assert_allclose(monitor.curves("sensor_1")["expected"], expected.ravel(), atol=1e-4)
    assert_allclose(monitor.explain()["score"], scores, rtol=1e-3)
    assert monitor.explain()["score"].idxmax() == ("sensor_1", "2024-01-20")


def test_the_projections_are_those_of_a_qr_decomposition():
    rng = np.random.default_rng(0)
    e, m = rng.normal(size=(2, 48))
    e[5:9] = np.nan
    known = ~np.isnan(e)
    r = np.linalg.qr(np.c_[np.ones(48), m, np.gradient(m), e][known], "r") / np.sqrt(44)
    r *= np.sign(np.diag(r))[:, None]
    assert_allclose(numerics.projections(e[None], m[None])[0], [*r[:, 3], r[1, 1], r[2, 2]])


def test_the_running_scale_is_pandas_rolling_quantile():
    values = np.random.default_rng(0).normal(size=300).round(1)
    scales = pd.Series(abs(values)).rolling(91, center=True).quantile(0.8).bfill().ffill()
    assert_allclose(standardize(values, np.ones(300, bool)), values * norm.ppf(0.9) / scales)


@pytest.mark.parametrize("rate", [0.001, 0.01, 0.05])
def test_the_critical_value_keeps_its_rate_and_is_no_quota(rate):
    largest = abs(np.random.default_rng(0).standard_t(15, (100_000, 4))).max(axis=1)
    critical = critical_value(largest, rate)
    assert 0.5 < np.mean(largest > critical) / rate < 1.5
    spoiled = np.r_[largest, np.full(10_000, 20.0)]
    assert critical_value(spoiled, rate) == pytest.approx(critical, rel=0.02)


def test_a_window_without_readings_has_the_errors_that_it_would_have_with_them():
    rng = np.random.default_rng(0)
    X = 5 + rng.normal(size=(40, 48, 2))
    y, trusted = X.sum(axis=2) + rng.normal(size=(40, 48)), np.arange(40) != 7
    gap = Regression(np.where(trusted[:, None], y, np.nan), X, trusted).fit()
    assert_allclose(gap.errors[7], Regression(y, X, trusted).fit().errors[7])
