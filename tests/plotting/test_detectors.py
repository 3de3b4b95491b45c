import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from skfda_density.outliers import (
    MultipleOutlierDetector,
    QFFDOOutlierDetector,
    TreeDistanceOutlierDetector,
)
from skfda_density.plotting import (
    plot_detection_counts,
    plot_detection_frequencies,
    plot_mo_vo,
    plot_transformation_tree,
)


def test_the_nodes_show_the_closed_forms_of_a_normal_density(fig, normals):
    axes = plot_transformation_tree(normals(np.linspace(148, 152, 5)), fig=fig).axes
    pdf, cdf, qf, lqd, nlqd, aligned, clr, diff = (
        ax.collections[0].get_segments()[0].T for ax in axes[:8]
    )
    first, unit = norm(148, 5), norm(0.48, 0.05)
    assert_allclose(pdf[1], first.pdf(pdf[0]), atol=1e-9)
    assert_allclose(cdf[1], first.cdf(cdf[0]), atol=1e-3)
    assert_allclose(qf[1], first.ppf(qf[0]), atol=0.02)
    assert_allclose(lqd[1], -unit.logpdf(unit.ppf(lqd[0])), atol=0.01)
    assert_allclose(nlqd[1], lqd[1] / unit.entropy(), atol=0.01)
    assert_allclose(aligned[1], norm.pdf(aligned[0], 150, 5), atol=2e-4)
    logs = np.log(0.9 * norm.pdf(clr[0], 150, 5) + 0.1 / 100)
    assert_allclose(clr[1], logs - logs.mean(), atol=0.02)
    assert_allclose(diff[1], first.pdf(diff[0]) * (148 - diff[0]) / 25, atol=2e-5)


def test_each_node_highlights_only_what_it_flags(fig, normals, points, legend):
    means, scales = np.linspace(149, 151, 20), 5 + 0.2 * np.sin(np.arange(20))
    means[0], scales[9] = 170, 2
    X = normals(means, scales)
    axes = plot_transformation_tree(
        X, TreeDistanceOutlierDetector(nodes=("CLR", "MED")).fit(X), fig=fig
    ).axes
    assert [ax.get_title() for ax in axes[4:]] == [
        "nLQD, not in use",
        "H-CENTR, leading to CLR",
        "CLR flags 1",
        "DIFF, not in use",
        "MED flags 1",
    ]
    assert [len(ax.lines) for ax in axes[:8]] == [2, 0, 0, 0, 0, 1, 1, 0]
    narrow = max(axes[0].lines, key=lambda line: line.get_ydata().max())
    assert axes[6].lines[0].get_color() == narrow.get_color()
    assert sorted(legend(axes[2])) == ["18 normal", "row 0", "row 9"]
    assert_allclose(points(axes[8])[:, 1], means, atol=0.01)
    low, high = np.quantile(means, [0.25, 0.75], method="hazen")
    fences = [line.get_ydata()[0] for line in axes[8].lines[-2:]]
    assert_allclose(fences, [low - 1.5 * (high - low), high + 1.5 * (high - low)], atol=0.01)


def test_the_tree_of_uniform_densities_has_readable_limits(fig):
    axes = plot_transformation_tree(np.ones((5, 20)), fig=fig).axes
    fig.draw_without_rendering()
    assert axes[0].get_title() == "PDF, no outliers among 5"
    assert min(np.ptp(ax.get_ylim()) for ax in axes) > 1e-3


def test_mo_and_vo_are_drawn_with_their_fences(fig, years, points):
    detector = QFFDOOutlierDetector().fit(years)
    (ax,) = plot_mo_vo(years, detector, fig=fig).axes
    table = detector.explain(years).sort_values("MO")
    assert_allclose(points(ax), table[["MO", "VO"]])
    (low, vo_low), (high, vo_high) = np.quantile(
        table[["MO", "VO"]], [0.25, 0.75], axis=0, method="hazen"
    )
    left, right, top = ax.lines[-3:]
    assert_allclose(
        [left.get_xdata()[0], right.get_xdata()[0], top.get_ydata()[0]],
        [low - 1.5 * (high - low), high + 1.5 * (high - low), vo_high + 2.5 * (vo_high - vo_low)],
    )


def test_fences_that_are_switched_off_are_not_drawn(fig, years, legend):
    detector = QFFDOOutlierDetector(mo_whisker=np.inf, vo_whisker=np.inf).fit(years)
    assert legend(plot_mo_vo(years, detector, fig=fig).axes[0]) == ["30 normal"]


@pytest.fixture(scope="module")
def multiple(years):
    """1993 is flagged in six stable runs of seven, and 2007 in three. One run flags half."""
    grid = {"median_whisker": [1e-3, 2, 3, 4, 14, 15, 16, 100]}
    detectors = [(TreeDistanceOutlierDetector(nodes="MED"), grid)]
    return MultipleOutlierDetector(detectors=detectors).fit(years)


def test_unstable_runs_are_hatched_beyond_the_threshold(fig, multiple, legend):
    (ax,) = plot_detection_counts(multiple, fig=fig).axes
    bars = [(round(b.get_center()[0]), b.get_height(), bool(b.get_hatch())) for b in ax.patches]
    assert bars == [(0, 1, False), (1, 3, False), (2, 3, False), (14, 1, True)]
    assert legend(ax) == ["7 stable runs", "1 unstable run", "dropped above 4.5"]
    assert ax.lines[0].get_xdata()[0] == 4.5


@pytest.mark.parametrize("as_table", [False, True])
def test_each_severity_has_a_row(fig, years, multiple, legend, points, as_table):
    verdict = multiple.explain(years)[::-1] if as_table else multiple
    axes = plot_detection_frequencies(years, verdict, fig=fig).axes
    assert [ax.get_title() for ax in axes[::2]] == [
        "Bridge\n1 heavy outlier among 30",
        "1 moderate outlier among 30",
        "no mild outliers among 30",
    ]
    assert (legend(axes[1]), legend(axes[3])) == (["1993"], ["2007"])
    drawn = points(axes[1])
    assert_allclose(drawn[drawn[:, 1] > 0], [[1993, 6 / 7], [2007, 3 / 7]])


@pytest.mark.parametrize("plot", [plot_mo_vo, plot_transformation_tree])
def test_another_kind_of_detector_is_refused(fig, years, multiple, plot):
    with pytest.raises(ValueError, match=f"{plot.__name__} needs a fitted .*; got Multiple"):
        plot(years, multiple, fig=fig)
