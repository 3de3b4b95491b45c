import io

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

from skfda_density.plotting import (
    plot_densities,
    plot_outliers,
    plot_scores,
    plot_transformation_tree,
)


def test_without_a_figure_one_is_made_through_pyplot(years):
    plt.switch_backend("agg")
    figure = plot_densities(years)
    assert plt.gcf() is figure
    plt.close(figure)


def test_only_the_given_axes_are_drawn_on_and_their_layout_is_kept(fig, years):
    left, right = fig.subplots(1, 2)
    assert plot_densities(years, ax=right) is fig
    assert (left.has_data(), right.has_data(), fig.get_layout_engine()) == (False, True, None)
    assert right.get_legend().get_window_extent().x1 <= right.get_window_extent().x1


def test_axes_in_a_subfigure_give_the_figure_that_can_be_saved(fig, years):
    assert plot_densities(years, ax=fig.subfigures(1, 2)[0].subplots()) is fig


def test_the_axes_of_a_given_figure_are_used(fig, years):
    ax = fig.subplots()
    assert plot_densities(years, fig=fig).axes == [ax]
    assert ax.has_data()


def test_wrong_figures_and_axes_are_refused(fig, years):
    axes = fig.subplots(2, 2)
    with pytest.raises(ValueError, match="needs 9 axes; got 4"):
        plot_transformation_tree(years, axes=axes)
    with pytest.raises(ValueError, match="another figure"):
        plot_densities(years, fig=Figure(), ax=axes[0, 0])
    with pytest.raises(ValueError, match="fig must be a Matplotlib Figure; got Axes"):
        plot_densities(years, fig=axes[0, 0])
    with pytest.raises(ValueError, match="Axes to draw on; got Figure"):
        plot_densities(years, ax=fig)


@pytest.mark.parametrize("parse_math", [True, False])
@pytest.mark.parametrize("plot", [plot_outliers, plot_scores])
def test_names_are_rendered_as_written(fig, normals, plot, parse_math):
    names = [r"$\oops{$", "_hidden", r"a\$b$"]
    X = normals([140, 150, 160], names=names, dataset_name="$1 or $2", argument_names=("$^$",))
    with mpl.rc_context({"svg.fonttype": "none", "text.parse_math": parse_math}):
        plot(X, [-1, -1, -1], fig=fig).savefig(svg := io.StringIO(), format="svg")
    for text in [*names, "$1 or $2: 3 outliers among 3"]:
        assert f">{text}</text>" in svg.getvalue()


@pytest.mark.parametrize("plot", [plot_outliers, plot_scores])
def test_long_names_keep_their_ends_and_leave_room_for_the_panel(fig, normals, legend, plot):
    names = [f"gauge\t\n{'x' * 300} {k}" for k in range(8)]
    X = normals(np.arange(140, 148), names=names, dataset_name="d" * 300)
    (ax,) = plot(X, [1] * 7 + [-1], fig=fig).axes
    fig.draw_without_rendering()
    assert legend(ax)[0] == f"gauge {'x' * 10}…{'x' * 13} 7"
    assert min(ax.get_position().size) > 0.55
