import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfda_density.densities import estimate_densities, from_quantiles
from skfda_density.geometry import DensityDepth, DensityFPCA
from skfda_density.plotting import plot_density_boxplot, plot_modes


def test_the_modes_of_tilted_densities_are_tilted_by_standard_deviations(fig, legend):
    grid, tilts = np.linspace(0, 1, 101), np.array([-1.0, 0.0, 1.0])
    fpca = DensityFPCA(n_components=2, geometry="bayes", alpha=0).fit(np.exp(np.outer(tilts, grid)))
    (ax,) = plot_modes(fpca, n_components=1, multiples=(-2, 0, 1), fig=fig).axes
    slopes = [np.log(line.get_ydata()[-1] / line.get_ydata()[0]) for line in ax.lines]
    assert_allclose(np.abs(slopes), np.array([2, 0, 1]) * tilts.std(ddof=1), atol=1e-9)
    assert legend(ax) == ["-2 sd", "mean", "+1 sd"]


def test_three_components_are_drawn_unless_more_are_asked_for(fig, years):
    fpca = DensityFPCA(n_components=4).fit(years)
    with pytest.raises(ValueError, match="n_components is 5, but the analysis has only 4"):
        plot_modes(fpca, n_components=5, fig=fig)
    titles = [ax.get_title()[:11] for ax in plot_modes(fpca, fig=fig).axes]
    assert titles == ["component 1", "component 2", "component 3"]


def test_the_boxplot_of_shifted_densities_is_that_of_their_means(fig, normals, legend):
    X = normals([146, 147, 148, 149, 150, 151, 152, 153, 175])
    values, depth = X.data_matrix[..., 0], DensityDepth()
    (ax,) = plot_density_boxplot(X, depth, fig=fig).axes
    assert legend(ax) == ["median: row 4", "deepest half", "all 8 normal", "row 8"]
    assert_allclose([line.get_ydata() for line in ax.lines], values[[4, 8]], atol=1e-6)
    for band, rows in zip(ax.collections, (values[:8], values[2:7]), strict=False):
        x, y = band.get_paths()[0].vertices.T
        assert_allclose(np.unique(y[x == 145]), [rows[:, 90].min(), rows[:, 90].max()])
    assert not hasattr(depth, "depth_method_")


def test_identical_densities_have_no_outliers_in_their_boxplot(fig, normals):
    (ax,) = plot_density_boxplot(normals([150] * 6), fig=fig).axes
    assert ax.get_title() == "no outliers among 6"


def test_the_boxplot_refuses_too_few_densities_and_other_depths(fig, years):
    with pytest.raises(ValueError, match="at least 5 densities; got 3"):
        plot_density_boxplot(years[:3], fig=fig)
    with pytest.raises(ValueError, match="must be a DensityDepth; got str"):
        plot_density_boxplot(years, "bayes", fig=fig)


def test_one_far_reading_makes_no_outlier_in_the_boxplot(fig):
    wages = np.random.default_rng(0).lognormal(6, 0.6, (30, 300))
    wages[0, 0], wages[1] = 30_000, 3 * wages[1]
    (ax,) = plot_density_boxplot(estimate_densities(wages), fig=fig).axes
    assert ax.get_title() == "1 outlier among 30"


def test_tied_quantiles_do_not_flatten_the_rest(fig):
    table = np.array([0, 0, 10, 30, 100]) * np.linspace(1, 2, 6)[:, None]
    (ax,) = plot_density_boxplot(from_quantiles(table, [0, 0.25, 0.5, 0.75, 1]), fig=fig).axes
    assert 0.25 / 10 < ax.get_ylim()[1] < 0.1
