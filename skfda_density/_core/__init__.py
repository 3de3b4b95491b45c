"""What all packages share: checked densities, the door to them, estimator bases, messages."""

from ._collection import Axis, Collection, Names, level_axis, quoted
from ._curves import (
    DensityLike,
    as_floats,
    check_weights,
    checked,
    collect,
    has_grid,
    own_or_fitted,
    require_finite,
    unpack,
)
from ._detector import FEWEST_DENSITIES, Detector, is_detector, labels, report, scores_from
from ._estimator import OutlierEstimator, Regressor, Transformer
from ._fences import Fence, check_whisker
from ._labels import format_labels, row_names
from ._landmarks import check_features, common_support, landmarks
from ._messages import DensityWarning, listing, tracked, warn
from ._output import PathLike, is_formula, naming, replacing, write_csv, write_table
from ._pairs import collect_pairs
from ._settings import (
    as_tuple,
    check_choice,
    check_count,
    check_flag,
    check_interval,
    check_number,
    check_positive,
    check_share,
)
from ._spaces import (
    LEAST_DENSITY,
    USUAL_ALPHA,
    BayesSpace,
    LQDSpace,
    WassersteinSpace,
    choose_alpha,
    choose_space,
)
from ._transformer import DensityTransformer, TableTransformer

__all__ = [
    "FEWEST_DENSITIES",
    "LEAST_DENSITY",
    "USUAL_ALPHA",
    "Axis",
    "BayesSpace",
    "Collection",
    "DensityLike",
    "DensityTransformer",
    "DensityWarning",
    "Detector",
    "Fence",
    "LQDSpace",
    "Names",
    "OutlierEstimator",
    "PathLike",
    "Regressor",
    "TableTransformer",
    "Transformer",
    "WassersteinSpace",
    "as_floats",
    "as_tuple",
    "check_choice",
    "check_count",
    "check_features",
    "check_flag",
    "check_interval",
    "check_number",
    "check_positive",
    "check_share",
    "check_weights",
    "check_whisker",
    "checked",
    "choose_alpha",
    "choose_space",
    "collect",
    "collect_pairs",
    "common_support",
    "format_labels",
    "has_grid",
    "is_detector",
    "is_formula",
    "labels",
    "landmarks",
    "level_axis",
    "listing",
    "naming",
    "own_or_fitted",
    "quoted",
    "replacing",
    "report",
    "require_finite",
    "row_names",
    "scores_from",
    "tracked",
    "unpack",
    "warn",
    "write_csv",
    "write_table",
]
