"""Figures of densities, of their outliers, and of regressions between them.

Every function draws on the ``ax`` or ``axes`` it is given, else in ``fig``, else in a new pyplot
figure. It returns the figure and never shows it.
"""

from ._boxplot import plot_density_boxplot
from ._coefficients import plot_coefficients
from ._components import plot_modes, plot_outlier_map
from ._densities import plot_densities, plot_outliers
from ._effects import plot_effects
from ._expected import plot_expected
from ._forecast import plot_forecast
from ._heatmap import plot_heatmap
from ._joint import plot_joint_outliers
from ._multiple import plot_detection_counts, plot_detection_frequencies
from ._pairs import plot_abnormal_pairs, plot_weights
from ._predictions import plot_predictions, plot_residuals
from ._scores import plot_mo_vo, plot_scores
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
