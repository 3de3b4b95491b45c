"""Figures of densities, of their outliers, and of regressions between them.

Every function draws on the ``ax`` or ``axes`` it is given, else in ``fig``, else in a new pyplot
figure. It returns the figure and never shows it.
"""

from ._densities import plot_densities, plot_density_boxplot, plot_outliers
from ._effects import plot_coefficients, plot_effects, plot_modes
from ._forecast import plot_forecast
from ._in_time import plot_expected, plot_heatmap
from ._joint import plot_joint_outliers
from ._multiple import plot_detection_counts, plot_detection_frequencies
from ._regression import plot_abnormal_pairs, plot_predictions, plot_residuals, plot_weights
from ._scores import plot_mo_vo, plot_outlier_map, plot_scores
from ._tree import plot_transformation_tree

__all__ = [
    "plot_abnormal_pairs",
    "plot_coefficients",
    "plot_densities",
    "plot_density_boxplot",
    "plot_detection_counts",
    "plot_detection_frequencies",
    "plot_effects",
    "plot_expected",
    "plot_forecast",
    "plot_heatmap",
    "plot_joint_outliers",
    "plot_mo_vo",
    "plot_modes",
    "plot_outlier_map",
    "plot_outliers",
    "plot_predictions",
    "plot_residuals",
    "plot_scores",
    "plot_transformation_tree",
    "plot_weights",
]
