"""Which densities are outliers: from a detector, from its table, or from labels."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from skfda.representation import FData
from sklearn.base import BaseEstimator, clone

from .._core import (
    Collection,
    DensityLike,
    JointCollection,
    Names,
    Rows,
    check_count,
    collect_own,
    counted,
)
from .._numerics import Array, Indices, Mask
from ..monitoring import ChangePointDetector, ContextualOutlierDetector
from ..outliers import BaseDetector
from ..regression import LQDRKHSRegressor, PairOutlierDetector, RegressionOutlierDetector
from ._canvas import described, require_fitted

#: So many names fit a legend.
_MOST_NAMED = 20


class Groups(NamedTuple):
    """Rows by how they are drawn. ``named`` maps each row to its rank, which picks its style."""

    normal: Indices
    unnamed: Indices
    named: dict[int, int]
    names: Names

    def within(self, flagged: Mask) -> "Groups":
        """Keep only these outliers, each in its style."""
        named = {row: rank for row, rank in self.named.items() if flagged[row]}
        return Groups(
            np.flatnonzero(~flagged), self.unnamed[flagged[self.unnamed]], named, self.names
        )

    def tally(self, noun: str = "outlier") -> str:
        """How many densities are flagged, for a title."""
        count = len(self.named) + len(self.unnamed)
        found = counted(count, noun) if count else f"no {noun}s"
        return f"{found} among {count + len(self.normal):,}"


class Flags(NamedTuple):
    """The outliers, and how unusual each density is. Labels alone give no true ``scores``."""

    flagged: Mask
    scores: Array
    names: Names
    scored: bool = True

    def groups(self, n_named: int) -> Groups:
        """Split the rows into normal ones, the worst ``n_named`` outliers, and the rest."""
        count, rows = check_count("n_named", n_named, 0, _MOST_NAMED), np.flatnonzero(self.flagged)
        worst = rows[np.argsort(-self.scores[rows], kind="stable")]
        named = {int(row): rank for rank, row in enumerate(worst[:count])}
        return Groups(np.flatnonzero(~self.flagged), worst[count:], named, self.names)


def collect_for(X: DensityLike, detector: object) -> Collection:
    """Check densities. A bare matrix lies on a fitted detector's grid, as in ``predict``."""
    return collect_own(X, getattr(detector, "_axis", None))


def flags_of(X: DensityLike, densities: Collection | JointCollection, detector: Any) -> Flags:
    """The flags of ``X``, which was checked as ``densities``."""
    if isinstance(detector, PairOutlierDetector | RegressionOutlierDetector):
        raise ValueError(
            "This detector judges pairs. Use plot_abnormal_pairs, or pass the "
            "table from its explain(X, y)."
        )
    if isinstance(detector, ChangePointDetector):
        raise ValueError("A ChangePointDetector finds no outliers. Draw it with plot_heatmap.")
    if isinstance(detector, BaseDetector | ContextualOutlierDetector):
        require_fitted("This plot", detector, type(detector))
        scores = -detector.score_samples(X)
        return Flags(scores > 1, scores, densities.names)
    methods = hasattr(detector, "predict") or hasattr(detector, "fit_predict")
    if not methods or isinstance(detector, type | LQDRKHSRegressor):
        return read_flags(densities, detector)
    # A detector from elsewhere was fitted to the user's curves, not to their rescaled form.
    curves = X if isinstance(X, FData) else densities.to_fdata()
    if not hasattr(detector, "predict"):
        return read_flags(densities, clone(detector, safe=False).fit_predict(curves))
    if isinstance(detector, BaseEstimator):
        require_fitted("This plot", detector, BaseEstimator)
    return read_flags(densities, detector.predict(curves))


def read_flags(densities: Collection | JointCollection, found: Any) -> Flags:
    """The flags in a table from ``explain``, or in labels of -1 and +1."""
    if isinstance(found, pd.DataFrame):
        table = matched(densities, found, ["outlier", "score"])
        if not table["outlier"].isin([True, False]).all():
            raise ValueError("The table's column 'outlier' must hold True and False only.")
        return Flags(
            table["outlier"].to_numpy(bool), table["score"].to_numpy(float), densities.names
        )
    labels = np.asarray(found) if isinstance(found, np.ndarray | pd.Series | list | tuple) else None
    if labels is None or labels.ndim != 1:
        raise ValueError(
            "Expected a fitted detector, the table from its explain, or a label per density; "
            f"got {described(found)}."
        )
    if len(labels) != len(densities):
        raise ValueError(f"Got {len(densities)} densities but {len(labels)} labels.")
    if labels.dtype.kind not in "iuf" or not np.isin(labels, (-1, 1)).all():
        raise ValueError("Labels must be -1 for an outlier and +1 for a normal density.")
    # Labels hold no order, so the distance from the pointwise median says which is worst.
    values = densities.values()
    grid = densities.axis if isinstance(densities, Collection) else densities.plane
    gaps = np.abs(values - np.median(values, axis=0)) @ grid.weights
    return Flags(labels == -1, gaps, densities.names, scored=False)


def matched(densities: Rows, table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """A table from ``explain``, which may have been sorted, in the order of the densities."""
    if missing := [column for column in columns if column not in table]:
        raise ValueError(f"The table has no column {missing[0]!r}. Pass the one from explain.")
    if len(table) != len(densities):
        raise ValueError(f"Got {len(densities)} densities but a table of {len(table)} rows.")
    own = densities.labels(times=table.index.dtype.kind in "mM")
    names, rows = (pd.Index(list(map(str, index))) for index in (own, table.index))
    if rows.equals(names):
        return table
    if not rows.is_unique or set(rows) != set(names):
        raise ValueError(
            "The table's index does not match the names of the densities one to one. Pass the "
            "table as explain returned it for these densities."
        )
    return table.iloc[rows.get_indexer(names)]
