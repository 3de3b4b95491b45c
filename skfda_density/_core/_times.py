"""Indexes of time, names that are dates, and lengths of windows, however they are spelled."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

# Frequencies that pandas has renamed. A lone "m" stays refused: it may mean minutes or months.
_RENAMED = {
    **{"H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns", "d": "D", "w": "W"},
    **{"A": "YE", "AS": "YS", "BA": "BYE", "BAS": "BYS", "MIN": "min", "Min": "min"},
    **{old: f"{old}E" for old in ("M", "SM", "BM", "CBM", "Q", "BQ", "Y", "BY")},
}
# An ISO time of day, and its zone.
_ZONED = r"([ T]\d[\d:.]*) ?(?:Z|[+-]\d\d(?::?\d\d)?)$"


def as_times(keys: "pd.Index[Any]") -> pd.DatetimeIndex | pd.TimedeltaIndex | None:
    """Timestamps or elapsed times in pandas' plain types, or None. A period is its start."""
    if isinstance(keys, pd.DatetimeIndex | pd.TimedeltaIndex):
        return keys
    if isinstance(keys, pd.PeriodIndex):
        return keys.to_timestamp()
    if isinstance(keys.dtype, pd.ArrowDtype) and keys.dtype.kind in "mM":
        import pyarrow

        return as_times(pd.Index(pyarrow.array(keys.array).to_pandas(date_as_object=False)))
    if keys.inferred_type == "date":
        return pd.DatetimeIndex(keys)
    return None


def dates_in(names: Iterable[object], *, local: bool = True) -> pd.DatetimeIndex | None:
    """Names as times without a zone, if all are ISO dates: on the clock they show, or in UTC."""
    texts = pd.Series([str(name) for name in names], dtype=object)
    if not texts.str.match(r"\d{4}-\d\d").all():
        return None
    if local:
        texts = texts.str.replace(_ZONED, r"\1", regex=True)
    dates = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True))
    return None if dates.hasnans else dates.tz_localize(None)


def to_frequency(window: Any) -> Any:
    """A length of time as pandas' offset, or None."""
    given = pd.Timedelta(window) if isinstance(window, np.timedelta64) else window
    if isinstance(given, str):
        given = re.sub(r"(?<![-A-Za-z])[A-Za-z]+", lambda old: _RENAMED.get(old[0], old[0]), given)
    try:
        offset = None if re.fullmatch(r"[\d\s]*m", str(given)) else to_offset(given)
    except (TypeError, ValueError):
        offset = None
    return offset
