"""Matrices, data frames and ``fdata`` objects from R's .rds and .rda files, without R."""

import warnings
from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import rdata
from skfda import FDataGrid

from ..._core import ArgumentError, listing
from .._bytes.content import decoding
from .._bytes.reports import report
from .records import RECORDS, with_records
from .spelling import choose, listed

Attributes = Mapping[str, Any]

_CLASSES = ("data.frame", "fdata", "factor", "Date", "POSIXct", "difftime", "ITime", "integer64")
#: The length of each unit of a ``difftime``, which is also what ``hms`` is.
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


class _Classed(NamedTuple):
    """An object whose conversion waits until it is chosen, so that others cannot fail it."""

    content: Any
    attributes: Attributes


def read_r_object(data: bytes, name: str | None, encoding: str | None) -> pd.DataFrame | FDataGrid:
    """The one table in an R file, or the one of that name."""
    # rdata has no errors of its own: broken bytes fail wherever they happen to be used.
    broken = (ValueError, LookupError, RuntimeError, TypeError, AssertionError, AttributeError)
    with decoding("R file", *broken, ArithmeticError, EOFError), warnings.catch_warnings():
        # rdata warns about each class that it has no constructor for, such as a tibble's.
        warnings.simplefilter("ignore")
        expansions = {**rdata.parser.DEFAULT_ALTREP_MAP, b"compact_intseq": _integers}
        parsed = rdata.parser.parse_data(data, altrep_constructor_dict=expansions)
        content = rdata.conversion.convert(
            parsed,
            dict.fromkeys(_CLASSES, _Classed),
            default_encoding=encoding or parsed.extra.encoding or "utf-8",
        )
        found = dict(_candidates(content, ""))
    formal = [key for key, item in found.items() if isinstance(item, SimpleNamespace)]
    names = [key for key in found if key not in formal]
    tables = [key for key in names if isinstance(found[key], _Classed) or found[key].ndim == 2]
    if formal and name not in names:
        kinds = [f"{k!r} of class {np.ravel(vars(found[k]).get('class', '?'))[0]}" for k in formal]
        unread = f"S4 objects are not read: {listing(kinds)}. Save a matrix or data frame in R."
        if name or not tables:
            raise ValueError(unread)
        report(f"{unread} That leaves {listed(tables)} for `name`.", "name")
    if not (tables := tables or names):
        raise ValueError("The file holds no matrix, data frame, fdata or vector of numbers.")
    if name is not None and names != [""]:
        tables = [names[choose(names, name, "object")]]
    if len(tables) > 1:
        several = f"The file holds several objects: {listed(tables)}."
        raise ArgumentError(f"{several} Set `name` to one.", "name")
    chosen = found[tables[0]]
    if not isinstance(chosen, _Classed):
        return _matrix(chosen)
    try:
        return _fdata(chosen.content) if _is(chosen, "fdata") else _frame(*chosen)
    except (AttributeError, LookupError, OverflowError, TypeError) as error:
        raise ValueError(f"The R object is not built as its class requires ({error}).") from None


def _integers(state: Any) -> tuple[Any, Any]:
    """Expand a compact sequence such as 10:1, which rdata 1.1.0 ends too soon if it descends."""
    info, _ = rdata.parser.DEFAULT_ALTREP_MAP[b"compact_intseq"](state)
    count, start, step = map(int, state.value)
    return info, np.arange(start, start + count * step, step).astype(np.int32)


def _is(item: Any, *classes: str) -> bool:
    return isinstance(item, _Classed) and any(c in classes for c in item.attributes["class"])


def _candidates(item: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Tables, vectors and S4 objects, also inside named lists, under the name that R would use."""
    is_array = hasattr(item, "dtype") and item.dtype.kind in "if" and item.ndim in (1, 2)
    if is_array or _is(item, "fdata", "data.frame") or isinstance(item, SimpleNamespace):
        yield name, item
    elif isinstance(item, dict):
        for key, part in item.items():
            yield from _candidates(part, f"{name}${key}" if name else str(key))


def _floats(array: Any) -> Any:
    return np.ma.filled(np.ma.asarray(array).astype(float), np.nan)


def _texts(array: Any) -> list[str | None]:
    cells = np.ma.asarray(array).tolist()
    if any(isinstance(cell, bytes) for cell in cells):
        raise ArgumentError("The file's text is not as it declares. Set `encoding`.", "encoding")
    return [None if cell is None else str(cell) for cell in cells]


def _matrix(array: Any) -> pd.DataFrame:
    """A matrix under its dimnames, or with the names that R gives to unnamed columns."""
    values = _floats(array).reshape(len(array), -1)
    frame = pd.DataFrame(values, columns=[f"V{k + 1}" for k in range(values.shape[1])])
    for axis, dimension in enumerate(getattr(array, "dims", ())):
        if dimension in array.coords and array.coords[dimension].ndim:
            frame = frame.set_axis(_texts(array.coords[dimension]), axis=1 if axis else 0)
    return frame


def _frame(columns: Any, attributes: Attributes) -> pd.DataFrame:
    if len(columns) != len(attributes["names"]):
        raise ValueError("The data frame repeats a column's name. Rename all but one.")
    frame = pd.DataFrame({str(key): _vector(key, column) for key, column in columns.items()})
    # R abbreviates the row names 1 to n as NA followed by their count.
    if not np.ma.is_masked(rows := attributes["row.names"]):
        frame.index = pd.Index(_texts(rows))
    return frame


def _vector(key: str, column: Any) -> Any:
    if _is(column, "factor"):
        levels = np.array([None, *_texts(column.attributes["levels"])], dtype=object)
        return levels[np.nan_to_num(_floats(column.content)).astype(int)]
    if _is(column, "Date"):
        return _instants(key, column.content, 86_400)
    if _is(column, "POSIXct"):
        zone = str(column.attributes.get("tzone", [""])[0])
        if not zone:
            # R would show the reader's own clock, which differs between machines.
            report(f"The times in the column '{key}' name no time zone, and were read in UTC.")
        return _instants(key, column.content, 1).tz_localize("UTC").tz_convert(zone or "UTC")
    if _is(column, "difftime", "ITime"):
        seconds = _SECONDS[str(column.attributes.get("units", ["secs"])[0])]
        return _instants(key, column.content, seconds) - np.datetime64(0, "us")
    if _is(column, "integer64"):
        whole = np.asarray(column.content).view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    if getattr(column, "ndim", None) != 1:
        raise ValueError(f"The column '{key}' is not a plain vector. Save it on its own.")
    plain = column if column.dtype.kind in "bif" else _texts(column)
    return pd.arrays.ArrowExtensionArray(pa.array(plain, from_pandas=True))


def _instants(key: str, counts: Any, seconds: int) -> pd.DatetimeIndex:
    """Times from counts of so many seconds since 1970."""
    values = _floats(counts)
    values[~np.isfinite(values)] = np.nan
    if (np.abs(values) > 6e10 / seconds).any():
        raise ValueError(f"The column '{key}' holds a date thousands of years away.")
    return pd.DatetimeIndex(np.rint(values * seconds * 1e6).astype("datetime64[us]"))


def _fdata(parts: Attributes) -> FDataGrid:
    if parts["data"].ndim != 2:
        raise ValueError("The fdata holds surfaces. Only densities of one variable are supported.")
    table, points = _matrix(parts["data"]), _floats(parts["argvals"])
    if len(points) != table.shape[1]:
        raise ValueError(f"The fdata has {len(points)} argvals but {table.shape[1]} columns.")
    labels = parts.get("names") or {}

    def label(key: str) -> str | None:
        # A label may also be a plotmath expression, which has no text.
        text = labels.get(key)
        return (_texts(text)[0] or None) if isinstance(text, np.ndarray) and text.size else None

    ends = np.r_[_floats(parts["rangeval"]), points]
    unnamed = isinstance(table.index, pd.RangeIndex)
    curves = FDataGrid(
        table.to_numpy(),
        points,
        domain_range=(ends.min(), ends.max()),
        dataset_name=label("main"),
        argument_names=(label("xlab"),),
        sample_names=None if unnamed else [name or None for name in table.index.fillna("")],
    )
    return with_records(curves, _texts(parts[RECORDS])) if RECORDS in parts else curves
