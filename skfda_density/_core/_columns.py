"""One predictor: a column of densities, numbers, categories or times, with missing rows."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from skfda import FDataBasis
from skfda.representation import FData

from .._numerics import Array, Indices, Mask, quantiles
from ._axis import Axis
from ._collection import Collection
from ._containers import to_pandas
from ._curves import as_floats, checked, joined, own_or_fitted, unpack
from ._described import description_of
from ._labels import Names, format_labels
from ._messages import reprs

Kind = Literal["densities", "numbers", "categories", "times"]

# More categories than this, none of which repeats, are labels or text that was never parsed.
_MOST_LONE_CATEGORIES = 4


@dataclass(frozen=True, eq=False)
class Column:
    """A checked predictor.

    Attributes:
        name: What the table calls it.
        kind: What it holds.
        values: For each row a number, the position of its category, its time in days since
            1970 by the local clock, or its position in ``densities``. NaN marks a missing row.
        names: The names that the rows came with, or None for each.
        densities: The densities that are present, on their own grid.
        categories: The categories.
        zone: The time zone of the times.
    """

    name: Hashable
    kind: Kind
    values: Array
    names: Names
    densities: Collection | None = None
    categories: tuple[Any, ...] = ()
    zone: Any = None

    @property
    def present(self) -> Mask:
        """Which rows have a value."""
        return ~np.isnan(self.values)

    def take(self, rows: Indices) -> "Column":
        """Select rows; the position -1 gives a missing one."""
        names = (*self.names, None)
        values = np.append(self.values, np.nan)[rows]
        return replace(self, values=values, names=tuple(names[row] for row in rows))

    def emptied(self) -> "Column":
        """The column without its rows, which is enough to check later ones."""
        none = np.arange(0)
        densities = None if self.densities is None else self.densities.take(none)
        return replace(self.take(none), densities=densities)

    def indicators(self) -> Array:
        """A column per category, with 1 in its rows and 0 in the others."""
        matches: Mask = self.values[:, None] == np.arange(len(self.categories))
        return matches.astype(float)

    def quantiles(self, levels: Array) -> Array:
        """Each density's quantiles in the user's units, and NaN for a missing one."""
        result = np.full((len(self.values), len(levels)), np.nan)
        if self.densities is not None and len(self.densities):
            found = self.densities.axis.from_unit(self.densities.map(quantiles, levels))
            result[self.present] = found[self.values[self.present].astype(int)]
        return result


def read_column(name: Hashable, data: Any, fitted: Column | None = None) -> Column:
    """Check a predictor; with ``fitted``, also that it is like the one seen in training."""
    try:
        column = _read(name, to_pandas(data), fitted)
    except ValueError as error:
        raise ValueError(f"Predictor {name!r}: {error}") from None
    if fitted is not None and column.kind != fitted.kind:
        if column.present.any():
            raise ValueError(
                f"Predictor {name!r} held {fitted.kind} in fit, but now holds {column.kind}."
            )
        return replace(fitted, values=column.values, names=column.names)
    return column


def index_names(index: "pd.Index[Any]") -> Names:
    """The names in an index. Whole numbers are taken for row numbers, not for names."""
    return (None,) * len(index) if index.dtype.kind in "iu" else format_labels(index)


def _read(name: Hashable, data: Any, fitted: Column | None) -> Column:
    if isinstance(data, pd.Series) and isinstance(data.array, FData):
        data = data.array
    if isinstance(data, FData) or (not _is_flat(data) and np.ndim(data) == 2):
        return _densities(name, data, fitted)
    if not _is_flat(data):
        raise ValueError(f"Expected a value for each row; got {type(data).__name__}.")
    if not isinstance(data, pd.Series | pd.Index) and any(isinstance(x, FData) for x in data):
        data = np.fromiter(data, dtype=object)
    series = pd.Series(data)
    names = index_names(series.index)
    if series.dtype == object and any(isinstance(cell, FData) for cell in series):
        return _cells(name, list(series))
    held = pd.api.types.infer_dtype(series, skipna=True)
    if held in ("datetime64", "datetime", "date", "period"):
        return _times(name, series, names, fitted)
    if held in ("timedelta64", "timedelta"):
        series, held = pd.to_timedelta(series) / pd.Timedelta(days=1), "floating"
    numeric = held in ("integer", "floating", "mixed-integer-float", "decimal", "complex", "empty")
    if not numeric or (fitted is not None and fitted.kind == "categories"):
        return _categories(name, series, names, fitted)
    values = as_floats(series, "It").copy()
    if np.isinf(values).any():
        raise ValueError(f"Row {np.isinf(values).argmax()} is infinite. Use NaN if it is missing.")
    return Column(name, "numbers", values, names)


def _is_flat(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return not any(isinstance(cell, list | tuple | np.ndarray) for cell in data)
    return isinstance(data, range) or len(getattr(data, "shape", ())) == 1


def _densities(name: Hashable, data: Any, fitted: Column | None) -> Column:
    known: Axis | None = fitted.densities.axis if fitted and fitted.densities is not None else None
    axis, values, names = unpack(data) if known is None else own_or_fitted(data, known)
    present = ~np.isnan(values).all(axis=1)
    kept = values if present.all() else values[present]
    # Positions among the present rows would mislead in a message.
    labels = tuple(f"row {k}" if names[k] is None else names[k] for k in np.flatnonzero(present))
    if present.any():
        densities = checked(axis, kept, labels, clip=isinstance(data, FDataBasis))
        densities = densities.described(description_of(data).take(present))
    else:
        densities = Collection.of(axis, kept, ())
    positions = np.where(present, np.cumsum(present) - 1.0, np.nan)
    return Column(name, "densities", positions, tuple(names), densities)


def _cells(name: Hashable, cells: list[Any]) -> Column:
    """Single densities, with None or NaN between them."""
    present = np.array([isinstance(cell, FData) for cell in cells])
    if not all(len(c) == 1 if isinstance(c, FData) else pd.isna(c) is True for c in cells):
        raise ValueError("Each row must be one density, or None if it is missing.")
    curves = joined([cell for cell in cells if isinstance(cell, FData)])
    return _densities(name, curves, None).take(np.where(present, np.cumsum(present) - 1, -1))


def _times(name: Hashable, series: "pd.Series[Any]", names: Names, fitted: Column | None) -> Column:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    times = pd.DatetimeIndex(series)
    if fitted is not None and fitted.zone is not None and times.tz is not None:
        times = times.tz_convert(fitted.zone)
    days = (times.tz_localize(None) - pd.Timestamp(0).as_unit("s")) / pd.Timedelta(days=1)
    return Column(name, "times", days.to_numpy(dtype=float), names, zone=times.tz)


def _categories(
    name: Hashable, series: "pd.Series[Any]", names: Names, fitted: Column | None
) -> Column:
    series = series.astype(object)
    found = sorted(series.dropna().unique(), key=str)
    words = [category for category in found if isinstance(category, str)]
    if words and any(isinstance(category, float) for category in found):
        raise ValueError(f"It mixes numbers with text, such as {words[0]!r}. Use NaN if missing.")
    if fitted is None and len(found) == series.count() > _MOST_LONE_CATEGORIES:
        raise ValueError(
            f"Each row has a category of its own, such as {found[0]!r}, so none can be learned. "
            "If they are times or numbers, convert them with pd.to_datetime or pd.to_numeric."
        )
    known = fitted.categories if fitted is not None and fitted.categories else tuple(found)
    if unseen := [category for category in found if category not in known]:
        raise ValueError(
            f"The category {reprs(unseen)} was not seen in fit, which had "
            f"{reprs(known)}. Fit with it, or mark it missing."
        )
    codes = series.map({category: code for code, category in enumerate(known)})
    return Column(name, "categories", codes.to_numpy(dtype=float), names, categories=known)
