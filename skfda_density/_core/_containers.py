"""Tables and labelled arrays of other libraries become pandas', with their labels.

None of these libraries is imported here: an object of theirs proves that one is loaded already.
"""

import re
import sys
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd

from ._histograms import interval_of

# What polars and Arrow call the columns of a matrix that came without names.
_UNNAMED = re.compile(r"(column_|f)\d+")


def is_xarray(data: object) -> bool:
    """Whether this is an array or a data set of xarray's."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Dataset)


def is_dask(data: object) -> bool:
    """Whether this is a collection of Dask's. xarray has the method too, with or without Dask."""
    return hasattr(data, "__dask_graph__") and not is_xarray(data)


def to_pandas(data: Any) -> Any:
    """A polars, Arrow or xarray object as a Series or DataFrame; anything else as it is."""
    if is_xarray(data):
        return _from_xarray(data)
    if isinstance(data, pd.Series | pd.DataFrame) or is_dask(data):
        return data
    pyarrow = sys.modules.get("pyarrow")
    if pyarrow is not None and isinstance(data, pyarrow.RecordBatch | pyarrow.Array):
        return data.to_pandas()
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if not isinstance(wrapped, nw.DataFrame | nw.Series):
        return data
    # pandas has no type for decimals, and would hold them as objects.
    if isinstance(wrapped, nw.Series):
        return (wrapped.cast(nw.Float64) if wrapped.dtype == nw.Decimal else wrapped).to_pandas()
    decimals = [name for name, dtype in wrapped.schema.items() if dtype == nw.Decimal]
    return wrapped.with_columns(nw.col(name).cast(nw.Float64) for name in decimals).to_pandas()


def with_labels_as_index(data: Any) -> Any:
    """As :func:`to_pandas`. A table that can have no index gets one from its label columns.

    A label column is one whose name is no grid point, and which holds no numbers or stands
    before the grid.
    """
    table = to_pandas(data)
    if table is data or is_xarray(data) or not isinstance(table, pd.DataFrame):
        return table
    on_grid = [_is_point(name) for name in table.columns]
    first = on_grid.index(True) if any(on_grid) else 0
    labels = [
        name
        for k, (name, dtype) in enumerate(table.dtypes.items())
        if not on_grid[k] and (k < first or dtype.kind not in "biuf")
    ]
    return table.set_index(labels) if labels else table


def curves_to_pandas(data: Any) -> tuple[Any, bool]:
    """Curves with their names as the index, and whether their own labels hold a grid."""
    if is_xarray(data) and getattr(data, "ndim", None) == 2:
        rows, columns = (labels_along(data, dim) for dim in data.dims)
        # Dates or words cannot be the grid, so the curves must run down the columns.
        if _holds_numbers(rows) and columns is not None and not _holds_numbers(columns):
            data = data.T
    table = with_labels_as_index(data)
    if table is data:
        return data, isinstance(data, pd.DataFrame | pd.Series)
    if is_xarray(data):
        return table, labels_along(data, data.dims[-1]) is not None
    is_table = isinstance(table, pd.DataFrame)
    return table, is_table and not all(_UNNAMED.fullmatch(str(name)) for name in table.columns)


def _is_point(name: object) -> bool:
    try:
        float(str(name))
    except ValueError:
        return interval_of(name) is not None
    return True


def _holds_numbers(coordinate: Any) -> bool:
    return coordinate is not None and coordinate.dtype.kind in "iuf"


def labels_along(array: Any, dim: Any) -> Any:
    """The labels along a dimension: its index, or else its only coordinate."""
    if dim in array.indexes:
        return array.indexes[dim]
    along = {name: each for name, each in array.coords.items() if each.dims == (dim,)}
    if len(along) > 1:
        raise ValueError(
            f"The dimension {dim!r} has the coordinates {', '.join(map(repr, along))} but no "
            "index. Choose one with swap_dims."
        )
    return next((pd.Index(each.to_numpy(), name=name) for name, each in along.items()), None)


def _from_xarray(array: Any) -> Any:
    if not hasattr(array, "ndim"):
        raise ValueError("Got an xarray Dataset. Select one of its variables, as in data['name'].")
    if array.ndim not in (1, 2):
        raise ValueError(
            f"Expected an array of one or two dimensions; got {array.dims}. Select or stack some."
        )
    labels = [labels_along(array, dim) for dim in array.dims]
    if array.ndim == 1:
        return pd.Series(array.to_numpy(), labels[0], name=array.name)
    return pd.DataFrame(array.to_numpy(), *labels)
