from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import f_oneway, kstest, ttest_rel
from statsmodels.api import OLS

from skfda_density.densities import DensityWarning, estimate_densities
from skfda_density.regression import FrechetRegressor, association_test

RNG = np.random.default_rng(0)
X, NOISE, GROUPS = RNG.uniform(-1, 1, 60), RNG.normal(size=60), np.array(list("abc") * 20)


def test_for_shifted_densities_it_is_the_analysis_of_variance(bells):
    means = NOISE + 0.5 * (GROUPS == "a")
    classic = f_oneway(*(means[group == GROUPS] for group in "abc"))
    share = association_test(GROUPS, bells(means), random_state=0).statistic
    assert share / (1 - share) * 57 / 2 == pytest.approx(classic.statistic, rel=1e-3)


def test_without_dependence_p_values_are_uniform(bells):
    F, rng = bells(NOISE, np.exp(X / 4)), np.random.default_rng(1)
    found = [
        association_test(rng.normal(size=60), F, n_permutations=99, random_state=rng).p_value
        for _ in range(150)
    ]
    assert kstest(found, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("means", "spreads"), [(2 * X + NOISE, 1), (5 * X**2 + NOISE, 1), (9 * NOISE, 1 + X / 10)]
)
def test_a_slope_a_bend_and_a_change_of_spread_are_found(bells, means, spreads):
    for predictor in X, bells(X):
        assert association_test(predictor, bells(means, spreads), random_state=0).p_value < 0.01


def test_given_a_confounder_it_is_the_partial_f_test(bells):
    follower = X + np.random.default_rng(1).normal(0, 0.3, 60)
    means = 3 * X + NOISE
    F, classic = bells(means), OLS(means, np.c_[follower, X, np.ones(60)]).fit()
    result = association_test(follower, F, given=X, random_state=0)
    share = result.statistic
    assert share / (1 - share) * 57 == pytest.approx(classic.tvalues[0] ** 2, rel=0.01)
    assert association_test(follower, F, random_state=0).p_value < 0.01 < 0.1 < result.p_value
    assert association_test(X**2, bells(means + 4 * X**2), given=X, random_state=0).p_value < 0.01


def test_in_pairs_it_is_the_paired_t_test(bells):
    second, pairs = np.divmod(np.arange(60), 30)
    means = 20 * X[pairs] + NOISE + 1.2 * second
    F = bells(means)
    result = association_test(second, F, strata=pairs, random_state=0)
    share, classic = result.statistic, ttest_rel(means[:30], means[30:])
    assert share / (1 - share) * 29 == pytest.approx(classic.statistic**2, rel=0.01)
    assert result.p_value < 0.01 < 0.1 < association_test(second, F, random_state=0).p_value


def test_with_given_and_strata_p_values_are_uniform(bells):
    shifts, rng = 5 * (GROUPS == "a"), np.random.default_rng(1)
    F, settings = bells(NOISE + 2 * X + shifts), {"given": X, "strata": GROUPS, "random_state": rng}
    found = [
        association_test(X + shifts + rng.normal(size=60), F, n_permutations=49, **settings).p_value
        for _ in range(40)
    ]
    assert kstest(found, "uniform").pvalue > 0.01


def test_identical_densities_or_a_constant_give_no_evidence(bells):
    assert association_test(X, bells(0 * X))[:2] == (0, 1)
    assert association_test(0 * X, bells(X))[:2] == (0, 1)


@pytest.mark.parametrize("dated", [True, False])
def test_unrelated_series_are_not_called_related(bells, dated):
    steps = np.arange(60)
    names = tuple(pd.date_range("2024", periods=60).astype(str)) if dated else None
    x, F = np.sin(steps / 4), bells(np.sin(steps / 4.7) + NOISE / 2, names=names)
    rows = np.random.default_rng(0).permutation(60) if dated else steps
    test = partial(association_test, x[rows], F[rows], random_state=0)
    assert test(block_size=1).p_value < 0.02 < 0.05 < test().p_value


def test_series_side_by_side_are_tested_in_blocks_of_time(bells):
    rng, days = np.random.default_rng(0), np.repeat(pd.date_range("2024", periods=120), 3)
    found = []
    for x, level in np.repeat(lfilter([0.6], [1, -0.8], rng.normal(size=(20, 2, 120))), 3, axis=2):
        F = bells(level + rng.normal(0, 0.3, 360), names=tuple(days.astype(str)))
        found.append(association_test(x, F, n_permutations=99, random_state=0).p_value)
    assert kstest(found, "uniform").pvalue > 0.01


def test_with_groups_it_is_the_test_of_their_means(bells):
    subjects = np.random.default_rng(0).permutation(np.arange(60) % 20)
    means = 2 * X[subjects] + NOISE / 3 + 1.5 * (subjects < 8)
    result = association_test(subjects < 8, bells(means), groups=subjects, random_state=0)
    each = bells(np.bincount(subjects, means) / 3)
    plain = association_test(np.arange(20) < 8, each, random_state=0)
    assert result.p_level == pytest.approx(plain.p_level, abs=0.015)
    assert association_test(subjects < 8, bells(means), random_state=0).p_level < plain.p_level / 3


def test_with_groups_and_slopes_of_their_own_p_values_are_uniform(bells):
    rng, subjects = np.random.default_rng(0), np.arange(120) // 6
    found, x = [], rng.normal(size=120)
    for level, slope, age in rng.normal(size=(30, 3, 20))[..., subjects]:
        F = bells(level + slope * x + age + rng.normal(0, 0.3, 120))
        settings = {"given": age, "groups": subjects, "n_permutations": 99, "random_state": rng}
        found.append(association_test(x, F, **settings).p_value)
    assert kstest(found, "uniform").pvalue > 0.01
    F = bells(9 * level + x + rng.normal(size=120))
    assert association_test(x, F, strata=subjects, **settings | {"given": None}).p_value == 0.01


def test_three_groups_are_no_strong_evidence(bells):
    for F in bells(5 * X + NOISE + 9 * (GROUPS == "a")), bells(NOISE, np.exp(X)):
        assert association_test(X, F, groups=GROUPS, random_state=0).p_value > 0.2


def test_the_number_of_readings_is_no_effect():
    rng, sizes = np.random.default_rng(0), np.repeat([10, 100], [20, 60])
    found = []
    for _ in range(25):
        F = estimate_densities([rng.gamma(2, size=size) for size in sizes], n_points=32)
        result = association_test(sizes, F, n_permutations=99, random_state=rng)
        found.append([result.p_value, FrechetRegressor().fit(sizes, F).summary().tests.p_value.X])
    assert (kstest(found, "uniform").pvalue > 0.01).all()


@pytest.mark.parametrize("part", ["level", "spread", "shape"])
def test_the_part_that_changes_is_named(part):
    rng, second = np.random.default_rng(0), np.arange(60) % 2 == 1
    readings = rng.standard_gamma(4, (60, 300)) / 2 - 2
    changed = {"level": readings + 1, "spread": 1.3 * readings, "shape": -readings}[part]
    F = estimate_densities(np.where(second[:, None], changed, readings) + NOISE[:, None] / 9)
    result = association_test(second, F, random_state=0)
    row = FrechetRegressor().fit(second, F).summary().tests.iloc[0]
    assert result.driver == row.driver == part
    assert getattr(result, f"p_{part}") == 0.001 > row[f"p_{part}"]


def test_directions_are_tested_wherever_their_circle_is_cut():
    readings = np.random.default_rng(0).normal(3 * X[:, None] + 5 * NOISE[:, None], 20, (60, 50))
    across, inside = (
        association_test(X, estimate_densities((readings + turn) % 360, period=360), random_state=0)
        for turn in (0, 180)
    )
    assert across[:2] == pytest.approx(inside[:2], rel=0.01)


def test_incomplete_rows_are_left_out_with_a_warning(bells):
    F = bells(NOISE)
    with pytest.warns(DensityWarning, match="1 densities that lack a predictor: at row 0"):
        result = association_test(np.r_[np.nan, X[1:]], F, random_state=0)
    assert result == association_test(X[1:], F[1:], random_state=0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_permutations": 0}, "n_permutations"),
        ({"block_size": 31}, "blocks of 31 needs at least 62"),
        ({"random_state": "now"}, "random_state"),
        ({"groups": GROUPS[1:]}, "60 densities but groups of shape"),
        ({"groups": np.r_[np.nan, X[1:]]}, "groups lacks the density at row 0"),
        ({"groups": 0 * X}, "at least 2 groups"),
        ({"groups": GROUPS, "block_size": 2}, "groups or block_size"),
        ({"given": X[1:]}, "In given: Got 59 rows"),
        ({"given": 2 * X}, "do not vary once given and strata are held"),
        ({"strata": np.arange(60)}, "fit any 60 densities exactly"),
    ],
)
def test_bad_settings_are_named(bells, settings, message):
    with pytest.raises(ValueError, match=message):
        association_test(X, bells(X), **settings)


def test_as_many_predictors_as_rows_are_refused(bells):
    with pytest.raises(ValueError, match="fit any 6 densities exactly"):
        association_test(NOISE.reshape(6, 10), bells(X[:6]))
