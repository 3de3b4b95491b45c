"""A first look at a table: which rows are strays, which columns are sensors, and their codes."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._numerics import Array
from ...densities import logger_codes
from .. import _constants as const
from ._table import series_in
from ._windows import DAY, Integers

_FLAG_NAME = re.compile(
    r"(?:^|[\W_])(?:qual(?:ity|ifier)?|flags?|q[acf]|qaqc|status|(?<=_)cd)(?:$|[\W_])", re.I
)
_ID_NAME = re.compile(
    r"(?:^|[\W_])(?:record|recno|rec|row|index|id|no|seq|unnamed)(?:$|[\W_\d])", re.I
)
#: A flag takes no more than so many whole values, and a sensor has no more codes at either end.
_FEW_VALUES = 4
#: A flag that is named as one takes no more than so many. Convention.
_MOST_FLAGS = 20
#: A repeated value is a code if it lies so many ranges outside the other readings. Convention.
_CODE_DISTANCE = 1.5
#: A few rows are strays if they are dated so many days from all others. Convention.
_STRAY_DAYS = 14
#: A counter rises by the same amount in this share of its steps. Restarts and gaps are the rest.
_COUNTING = 0.9
#: So many readings tell what a column is.
_SAMPLE = 20_000


class Sample(NamedTuple):
    """A series' first readings, and how often each of its outermost distinct values occurs."""

    head: "pd.Series[float]"
    extremes: "pd.Series[int]"

    @classmethod
    def of(cls, times: pd.DatetimeIndex, values: Array) -> Self:
        """Look at one part."""
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        return cls(pd.Series(values, times).dropna(), pd.Series(counts, distinct))._trimmed()

    def joined(self, other: "Sample") -> "Sample":
        """The sample of two parts."""
        head = pd.concat([self.head, other.head])
        extremes = pd.concat([self.extremes, other.extremes])
        return Sample(head, extremes.groupby(level=0).sum())._trimmed()

    def _trimmed(self) -> Self:
        places = np.arange(len(self.extremes))
        outer = np.minimum(places, places[::-1]) <= 2 * _FEW_VALUES
        head = self.head.sort_index(kind="stable").iloc[:_SAMPLE].copy()
        return self._replace(head=head, extremes=self.extremes[outer])

    @property
    def readings(self) -> Array:
        """The first ones, less well-known codes."""
        values = np.asarray(self.head, dtype=np.float64)
        return values[~np.isin(values, self.known_codes(np.empty(0)))]

    def known_codes(self, earlier: Array) -> Array:
        """The well-known codes among these and some ``earlier`` readings, also if all are codes."""
        return logger_codes(np.r_[self.head, self.extremes.index, earlier, 0])

    @property
    def is_meter(self) -> bool:
        """Whether it only rises, but for restarts."""
        steps = np.diff(self.readings)
        rises, falls = steps[steps > 0], -steps[steps < 0]
        restarts = not len(falls) or np.median(falls) > const.FEWEST * np.median([*rises, 0])
        return len(rises) > 2 * const.FEWEST * (len(falls) + 1) and bool(restarts)

    @property
    def period(self) -> float | None:
        """A full turn, if it is a direction: it fills just one turn, and leaps across its ends."""
        values = self.readings
        for turn in (360.0, 2 * np.pi) if len(values) else ():
            shares = values / turn + (0.5 if values.min() < 0 else 0)
            steps = np.abs(np.diff(shares))
            leaps, halves = np.sum(steps > 5 / 6), np.sum(np.abs(steps - 0.5) < 1 / 12)
            fits = -1e-3 < shares.min() < 0.03 and 0.97 < shares.max() < 1.001
            if fits and np.histogram(shares, 8)[0].all() and leaps > max(halves / 10, 1):
                return turn
        return None

    def far_values(self, earlier: Array) -> list[float]:
        """Values that are repeated exactly, far outside the others and the ``earlier`` range.

        These are codes whatever their digits. A negative value among positive readings need not be
        as far. What is about zero may be a machine at rest, and is never a code.
        """
        extremes = self.extremes.drop(self.known_codes(earlier), errors="ignore")
        values, counts = extremes.index.to_numpy(), extremes.to_numpy()
        inner = np.r_[values[_FEW_VALUES:-_FEW_VALUES], earlier]
        if len(inner) < 2 or not (width := np.ptp(inner)):
            return []
        distances = np.abs(values - values.clip(inner.min(), inner.max()))
        least = np.where((values < 0) & (inner.min() > 0), 0.1, _CODE_DISTANCE) * width
        near = np.abs(values[:, None] - values) < 0.1 * distances[:, None]
        alone = near @ counts < 1.1 * counts
        is_code = (distances > least) & alone & (counts >= 3) & (np.abs(values) > distances / 20)
        return list(values[is_code].tolist())


class TableProfile(NamedTuple):
    """Of some parts: a sample per column and label, the rows per day, and each day's ends."""

    columns: dict[str, bool]
    samples: dict[tuple[str, str | None], Sample]
    days: "pd.Series[int]"
    ends: pd.DatetimeIndex

    @classmethod
    def of(cls, table: pd.DataFrame, label: str | None, named: Sequence[str]) -> Self:
        """Look at one part. The ``named`` columns are read even if their type is no number's."""
        columns = {str(k): _has_numbers(table[k]) or str(k) in named for k in table if k != label}
        table = table[table.index.notna()] if table.index.hasnans else table
        numeric = [name for name, is_numeric in columns.items() if is_numeric]
        samples = {
            (column, key): Sample.of(pd.DatetimeIndex(table.index[rows]), values)
            for column, key, rows, values in series_in(table, numeric, label)
        }
        times = pd.DatetimeIndex(table.index)
        days = day_numbers(times)
        ordered = times.unique().sort_values()
        is_first = np.diff(day_numbers(ordered), prepend=-np.inf) > 0
        ends = ordered[is_first | np.roll(is_first, -1) | np.roll(is_first, -2)]
        return cls(columns, samples, pd.Series(days).value_counts().sort_index(), ends)

    def joined(self, other: "TableProfile") -> "TableProfile":
        """The profile of two parts."""
        both = self.samples.keys() & other.samples.keys()
        samples = self.samples | other.samples
        samples |= {key: self.samples[key].joined(other.samples[key]) for key in both}
        days = pd.concat([self.days, other.days]).groupby(level=0).sum()
        return TableProfile(
            self.columns | other.columns,
            samples,
            days,
            pd.DatetimeIndex(self.ends.append(other.ends)),
        )

    def no_sensor_because(self, name: str) -> str | None:
        """Why a column is not to be monitored, or None if it is."""
        if not self.columns[name]:
            return "no numbers"
        samples = [own for (column, _), own in self.samples.items() if column == name]
        values = max((own.head.to_numpy() for own in samples), key=len, default=np.empty(0))
        if not len(values):
            return "no readings"
        steps, whole = np.diff(values[np.isfinite(values)]), (values == np.round(values)).all()
        step = np.median(steps) if len(steps) > 2 else 0
        steady = step != 0 and np.mean(np.isclose(steps, step, atol=0)) > _COUNTING
        if steady or (
            whole and _ID_NAME.search(name) and np.append(steps >= 0, 1).mean() > _COUNTING
        ):
            return "a counter"
        codes = {code for own in samples for code in own.known_codes(np.empty(0))}
        distinct = len({value for own in samples for value in own.extremes.index} - codes)
        if distinct <= 1:
            return "a constant"
        if whole and distinct <= _FEW_VALUES:
            return "a quality flag"
        # More codes make a flag only under a name such as "temp_qual", beside a column "temp".
        stem = _FLAG_NAME.sub("", name)
        is_named = stem != name and (
            not stem or any(k.startswith(stem) for k in self.columns if k != name)
        )
        return "a quality flag" if whole and is_named and len(set(values)) <= _MOST_FLAGS else None

    def stray_days(self, known: Integers, usual: float | None) -> Integers:
        """The days of rows that are dated far from the others, and from the ``known`` days.

        They are fewer than a ``usual`` day's rows, or a tenth of all and ten years away. If there
        are no others, they may just as well end an outage of under a year.
        """
        counts = self.days.add(pd.Series(np.inf, known), fill_value=0).sort_index()
        days, gaps = counts.index.to_numpy(), np.diff(counts.index)
        usual = max(self.days.median() if usual is None else usual, 3)
        steps = const.FEWEST * np.median(gaps) if len(gaps) >= const.FEWEST else 0

        def sizes(gap: float) -> Array:
            return counts.groupby(np.r_[0, np.cumsum(gaps > gap)]).transform("sum").to_numpy()

        near, far = sizes(max(_STRAY_DAYS, steps)), sizes(3650)
        stray = ((near < usual) & (near < near.max())) | (far < far.max() / 10)
        if np.isin(self.days.index, days[stray]).all():
            stray &= sizes(300) < np.inf
        return np.asarray(days[stray], dtype=np.int64)


def _has_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "iuf" or pd.api.types.infer_dtype(column) == "decimal"


def day_numbers(times: "pd.Index[Any]") -> Integers:
    """Days since 1970, in UTC if the times have a zone."""
    plain = times.tz_convert(None) if isinstance(times, pd.DatetimeIndex) and times.tz else times
    return plain.to_numpy().astype("datetime64[us]").view(np.int64) // DAY
