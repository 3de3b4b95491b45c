import numpy as np
import pytest
from matplotlib.contour import ContourSet
from scipy.stats import multivariate_normal
from skfda import FDataGrid

from skfda_density.bivariate import JointOutlierDetector
from skfda_density.outliers import DensityOutlierDetector
from skfda_density.plotting import plot_joint_outliers, plot_scores

GRID = np.linspace(-5, 5, 61)
POINTS = np.stack(np.meshgrid(GRID, GRID, indexing="ij"), axis=-1)
CORRELATIONS = [0, 0.5, *np.linspace(0.78, 0.8, 10)]
J = FDataGrid(
    [multivariate_normal([0, 0], [[1, c], [c, 1]]).pdf(POINTS) for c in CORRELATIONS],
    [GRID, 10 * GRID],
    argument_names=("wind", "$power$"),
    sample_names=[f"day {k}" for k in range(12)],
)


@pytest.fixture(scope="module")
def detector():
    return JointOutlierDetector().fit(J)


def test_each_outlier_gets_a_panel_with_its_contours_reason_and_place(fig, detector):
    worst, second = plot_joint_outliers(J, detector, fig=fig).axes
    fig.draw_without_rendering()
    assert fig.get_suptitle() == "2 outliers among 12"
    assert [ax.get_title().split(",")[0] for ax in (worst, second)] == ["day 0", "day 1"]
    assert "relation: rank correlation 0.00" in worst.get_title()
    assert (worst.get_xlabel(), worst.get_ylabel()) == ("wind", r"\$power\$")
    outer = [each for each in worst.collections if isinstance(each, ContourSet)][-1].get_paths()[0]
    assert np.hypot(*(outer.vertices / [1, 10]).T) == pytest.approx(
        np.sqrt(-2 * np.log(0.1)), rel=0.03
    )
    row = detector.explain(J).iloc[0]
    assert worst.patches[0].get_xy() == (row["first_from"], row["second_from"])


def test_given_axes_set_the_number_and_spare_ones_are_hidden(fig, detector):
    axes = fig.subplots(1, 3)
    plot_joint_outliers(J, detector.explain(J).sort_values("score"), axes=axes)
    assert [ax.get_visible() for ax in axes] == [True, True, False]


def test_without_outliers_the_normal_densities_are_shown(fig):
    (ax,) = plot_joint_outliers(J, [1] * 12, fig=fig).axes
    assert (fig.get_suptitle(), len(ax.collections)) == ("no outliers among 12", 1)


def test_scores_are_drawn_as_for_one_variable(fig, detector, points):
    (ax,) = plot_scores(J, detector, fig=fig).axes
    assert points(ax)[:, 1] == pytest.approx(-detector.score_samples(J))


def test_another_detector_is_refused(fig):
    with pytest.raises(ValueError, match="needs a fitted JointOutlierDetector"):
        plot_joint_outliers(J, DensityOutlierDetector(), fig=fig)
