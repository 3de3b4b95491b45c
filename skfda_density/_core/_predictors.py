"""The input checks for tables of predictors, and for their responses."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData

from .._numerics import Array, Indices, Mask
from ._axis import Axis
from ._collection import Collection
from ._columns import Column, read_column
from ._containers import to_pandas
from ._curves import DensityLike, collect_own
from ._labels import Names
from ._messages import listing, reprs, warn
from ._pairs import in_order_of, index_labels, match_rows
from ._settings import check_choice
from ._times import dates_in

PredictorLike = DensityLike | Mapping[Any, Any]

# The name of a predictor that comes without a table.
_ALONE = "X"


@dataclass(frozen=True, eq=False)
class Predictors:
    """Checked columns of one length, and the names of their rows.

    Attributes:
        columns: The predictors.
        names: The names of the rows; those of the responses, if they were paired with named ones.
        own_names: The predictors' own names, if they were paired.
        reordered: Whether the rows had to be rearranged to match the responses' names.
        windows: Each response's time in days, if its readings were grouped by one among other keys.
    """

    columns: tuple[Column, ...]
    names: Names
    own_names: Names = ()
    reordered: bool = False
    windows: Array | None = None

    def __len__(self) -> int:
        return len(self.names)

    @property
    def present(self) -> Mask:
        """Which values are there: a row per row, and a column per predictor."""
        return np.column_stack([column.present for column in self.columns])

    def take(self, rows: Indices) -> "Predictors":
        """Select rows."""
        columns = tuple(column.take(rows) for column in self.columns)
        both = self.names, self.own_names or self.names
        names, own = (tuple(names[row] for row in rows) for names in both)
        windows = None if self.windows is None else self.windows[rows]
        return Predictors(columns, names, own, windows=windows)

    def aligned(self, values: Any, what: str) -> Any:
        """A value per row, such as a weight or a group, in the order of these rows."""
        return in_order_of(self.names, values, what, reordered=self.reordered)

    def emptied(self) -> "Predictors":
        """What a fit keeps, to pass as ``fitted`` later."""
        return Predictors(tuple(column.emptied() for column in self.columns), ())

    def dates(self) -> Array | None:
        """Each row's time in days: from a full column of times, or from the names or labels."""
        full = [column for column in self.columns if column.present.all()]
        found = [column.values for column in full if column.kind == "times"]
        labelled = [
            days[column.values.astype(int)]
            for column in full
            if (days := _labelled_days(column.densities)) is not None
        ]
        choices = [*found, _days(self.names), self.windows, *labelled]
        return next((days for days in choices if days is not None), None)

    def own_dates(self) -> Array:
        """The times that the predictors alone give: from a column or their names, or else NaN."""
        for column in self.columns:
            if column.kind == "times":
                return column.values
        days = _days(self.own_names or self.names)
        return np.full(len(self), np.nan) if days is None else days


def collect_predictors(X: PredictorLike, fitted: Predictors | None = None) -> Predictors:
    """Check predictors. With ``fitted``, take its columns, in its order, and no others.

    Densities stay on their own grid. Columns whose rows have names are matched by them. If the
    columns of a dict differ in length, a name that one lacks is a missing row.
    """
    columns, names = _read_table(X, fitted, (), "auto")
    if len({len(column.values) for column in columns}) > 1:
        return _joined(columns, None)
    return Predictors(_matched(columns, names, names).columns, names)


def pair_predictors(
    X: PredictorLike,
    y: DensityLike,
    fitted: Predictors | None = None,
    axis: Axis | None = None,
    *,
    matrix: str = "auto",
) -> tuple[Predictors, Collection]:
    """Check predictors and responses whose rows belong together, in the responses' order.

    The responses stay on their own grid; only a bare matrix is taken to be on ``axis``.
    Predictors in unnamed columns are what they were in ``fitted``, or else what ``matrix`` says.
    """
    if y is None:
        raise ValueError("Pass the response densities too, as the second argument.")
    responses = collect_own(y, axis)
    columns, names = _read_table(X, fitted, responses.names, matrix)
    if len(responses) == 1 < len(names) == len(responses.axis.points):
        raise ValueError("The responses must be densities, one per row; got single numbers.")
    ragged = len({len(column.values) for column in columns}) > 1
    table = (
        _joined(columns, responses.names) if ragged else _matched(columns, names, responses.names)
    )
    return replace(table, windows=_labelled_days(responses)), responses


def _read_table(
    X: Any, fitted: Predictors | None, wanted: Names, matrix: str
) -> tuple[list[Column], Names]:
    """The checked columns, and the names of the table's rows: its index, or a column's names."""
    X = to_pandas(X)
    given = _split(X, fitted, check_choice("matrix", matrix, ("auto", "numbers", "densities")))
    known = {column.name: column for column in fitted.columns} if fitted is not None else {}
    if absent := [name for name in known if name not in given]:
        raise ValueError(
            f"The predictors lack {reprs(absent)}, which fit had; got "
            f"{reprs(given)}. Pass NaN for what is missing."
        )
    columns = [read_column(name, given[name], known.get(name)) for name in known or given]
    if not columns or not any(len(column.values) for column in columns):
        raise ValueError("The table of predictors is empty.")
    for k, column in enumerate(columns):
        if None in column.names and isinstance(given[column.name], pd.Series):
            columns[k] = replace(column, names=index_labels(given[column.name], wanted))
    index = [index_labels(X, wanted)] if isinstance(X, pd.DataFrame) else []
    return columns, _first_named(*index, *(column.names for column in columns))


def _matched(columns: list[Column], names: Names, wanted: Names) -> Predictors:
    """Equally long columns, in the order of the wanted rows.

    A column follows its own names if it shares any with those rows, and else the table's ``names``.
    """
    lagged = any(column.kind == "densities" for column in columns)
    texts = set(map(str, wanted)) - {"None"}
    keys = [
        names if texts.isdisjoint(map(str, column.names)) else column.names for column in columns
    ]
    orders = {own: match_rows(own, wanted, "predictors", lagged=lagged) for own in keys}
    first = orders[keys[0]]
    own_names = tuple(_first_named(keys[0], names)[row] for row in first)
    return Predictors(
        tuple(column.take(orders[own]) for column, own in zip(columns, keys, strict=True)),
        _first_named(wanted, own_names),
        own_names,
        reordered=not np.array_equal(first, np.arange(len(names))),
    )


def _split(X: Any, fitted: Predictors | None, matrix: str) -> Mapping[Hashable, Any]:
    if isinstance(X, Mapping):
        return X
    alone = fitted.columns[0] if fitted is not None and len(fitted.columns) == 1 else None
    if isinstance(X, list | tuple) and X and all(isinstance(x, FData) and len(x) > 1 for x in X):
        return dict(enumerate(X))
    if not isinstance(X, FData | pd.Series) and _is_matrix(X):
        table = pd.DataFrame(X)
        if table.columns.has_duplicates:
            raise ValueError(f"Predictor {table.columns[table.columns.duplicated()][0]!r} repeats.")
        if not _holds_densities(table, fitted, matrix):
            if fitted is not None and not isinstance(X, pd.DataFrame):
                table.columns = _names_by_position(table.shape[1], fitted)
            return dict(table.items())
    return {_ALONE if alone is None else alone.name: X}


def _holds_densities(table: pd.DataFrame, fitted: Predictors | None, matrix: str) -> bool:
    """Whether the rows of a table are densities, rather than numbers.

    Unless the caller says which, they are densities only if the columns are labelled by the points
    of a grid, such as the ages 15 to 49. Labels that count the columns from 0 or 1 are no grid.
    """
    labels = pd.to_numeric(pd.Series(table.columns.astype(str)), errors="coerce").to_numpy()
    if len(labels) < 3 or np.isnan(labels).any():
        return False
    if fitted is not None:
        return [column.kind for column in fitted.columns] == ["densities"]
    if matrix != "auto":
        return matrix == "densities"
    if (labels % 1).any():
        return True
    steps = np.unique(np.diff(labels))
    is_grid = len(steps) == 1 and (steps[0] > 1 or labels.min() > 1)
    return is_grid and not (table.select_dtypes("number") < 0).any(axis=None)


def _is_matrix(X: Any) -> bool:
    if isinstance(X, list | tuple):
        return bool(X) and isinstance(X[0], list | tuple | np.ndarray)
    return len(getattr(X, "shape", ())) == 2


def _names_by_position(count: int, fitted: Predictors) -> "pd.Index[Any]":
    if count != len(fitted.columns):
        raise ValueError(f"Got {count} predictors, but fit had {len(fitted.columns)}.")
    return pd.Index([column.name for column in fitted.columns])


def _days(names: Names) -> Array | None:
    times = dates_in(names, local=False)
    return None if times is None else read_column("", times).values


def _labelled_days(densities: Collection | None) -> Array | None:
    """The times in days among the labels by which the readings were grouped, if there are any."""
    if densities is None or densities.keys is None:
        return None
    for _, labels in densities.keys.items():
        days = read_column("", labels).values if labels.dtype.kind in "mM" else _days(tuple(labels))
        if days is not None and not np.isnan(days).any():
            return days
    return None


def _first_named(*choices: Names) -> Names:
    return max(choices, key=lambda names: None not in names)


def _joined(columns: list[Column], wanted: Names | None) -> Predictors:
    each = [column.names for column in columns]
    if any(None in names or len(set(names)) < len(names) for names in [*each, wanted or ()]):
        lengths = listing([f"{column.name!r} has {len(column.values)}" for column in columns])
        raise ValueError(
            f"The predictors differ in their number of rows: {lengths}. Give each the same rows, "
            "or give all rows distinct names, by which they can be matched."
        )
    every, longest = set().union(*each), max(each, key=len)
    names = wanted or (longest if len(longest) == len(every) else tuple(sorted(every, key=str)))
    if every.isdisjoint(names):
        raise ValueError("Predictors and responses share no name, so they cannot be matched.")
    if unused := sorted(f"'{name}'" for name in every.difference(names)):
        warn(f"Left out {len(unused)} rows of predictors without a response: {listing(unused)}.")
    rows = (pd.Index(own).get_indexer(pd.Index(names)) for own in each)
    return Predictors(tuple(map(Column.take, columns, rows)), names)
