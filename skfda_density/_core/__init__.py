"""What all packages share: input checks, checked densities, estimator bases and messages."""

from ._axis import LOG_PREFIX, Axis, level_axis, require_same_scale
from ._circle import Unrolling, cut_open, require_line
from ._clock import Clock
from ._collection import FEWEST_DENSITIES, LEVELS, Collection, Evening, Rows
from ._columns import Column, read_column
from ._containers import curves_to_pandas, is_dask, is_xarray, to_pandas, with_labels_as_index
from ._curves import (
    DensityLike,
    as_floats,
    check_weights,
    checked,
    collect,
    collect_own,
    has_grid,
    joined,
    own_or_fitted,
    require_finite,
    unpack,
)
from ._described import (
    COMMON_SHARE,
    MANY_READINGS,
    DescribedGrid,
    Description,
    Facts,
    Meaning,
    PointMass,
    description_of,
    select_facts,
)
from ._estimator import (
    DensityTransformer,
    Estimator,
    OutlierEstimator,
    Regressor,
    TableTransformer,
    Transformer,
)
from ._histograms import (
    bin_heights,
    bin_starts,
    closed_bins,
    histogram_curves,
    in_named_bins,
    names_bins,
)
from ._joint import JOINT_POINTS, PREFIXES, JointCollection, Plane, collect_joint, is_joint
from ._labels import Names, find_row, format_labels, natural_key, quoted, row_names
from ._landmarks import aligned_offsets, check_features, common_support, landmarks
from ._messages import (
    ArgumentError,
    DensityWarning,
    arguments_of,
    counted,
    listing,
    noun_for,
    reprs,
    spoken,
    tracked,
    warn,
)
from ._output import PathLike, guarded, is_formula, naming, replacing, write_csv, write_table
from ._pairs import collect_pairs, in_order_of, require_matching
from ._periods import CALENDAR
from ._predictors import PredictorLike, Predictors, collect_predictors, pair_predictors
from ._settings import (
    as_tuple,
    changed_settings,
    check_choice,
    check_count,
    check_flag,
    check_interval,
    check_number,
    check_positive,
    check_share,
    warn_ignored,
)
from ._spaces import (
    LEAST_DENSITY,
    MOST_LEVELS,
    QUANTILE_LEVELS,
    USUAL_ALPHA,
    BayesSpace,
    LQDSpace,
    bayes_alpha,
    choose_alpha,
    choose_space,
    mixed,
)
from ._summary import Summary
from ._support import Support, atoms_of
from ._times import as_times, dates_in, names_as_times, to_frequency, window_origin
