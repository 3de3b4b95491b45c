"""A first look at a table: which rows are strays, which columns are sensors, and their codes."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._numerics import Array
from ...densities import logger_codes
from .. import _constants as const
from ._summaries import Raw
from ._table import series_in, utc_ticks
from ._windows import DAY, Integers

_FLAG_NAME = re.compile(
    r"(?:^|[\W_])(?:qual(?:ity|ifier)?|flags?|q[acf]|qaqc|status|(?<=_)cd)(?:$|[\W_])", re.I
)
_ID_NAME = re.compile(
    r"(?:^|[\W_])(?:record|recno|rec|row|index|id|no|seq|unnamed)(?:$|[\W_\d])", re.I
)
#: A flag takes no more than so many whole values. Convention.
_FEW_VALUES = 4
#: A flag that is named as one takes no more than so many. Convention.
_MOST_FLAGS = 20
#: A few rows are strays if they are dated so many days from all others. Convention.
_STRAY_DAYS = 14
#: A counter rises by the same amount in this share of its steps. Restarts and gaps are the rest.
_COUNTING = 0.9
#: So many readings tell what a column is, with so many distinct values at either end of its range.
_SAMPLE, _EXTREMES = 20_000, 50


class Sample(NamedTuple):
    """A series' first readings, and how often each of its outermost distinct values occurs."""

    head: Raw
    extremes: Array
    counts: Array

    @classmethod
    def of(cls, raw: Raw, values: Array, counts: Any) -> Self:
        """From some readings, and the counts of their distinct values."""
        places = np.arange(len(values))
        is_outer = np.minimum(places, places[::-1]) < _EXTREMES
        return cls(
            raw.where(np.arange(min(len(raw.ticks), _SAMPLE))), values[is_outer], counts[is_outer]
        )

    def joined(self, other: "Sample") -> "Sample":
        """The sample of two parts."""
        values, rows = np.unique(np.r_[self.extremes, other.extremes], return_inverse=True)
        counts = np.bincount(rows, np.r_[self.counts, other.counts], len(values))
        return Sample.of(self.head.joined(other.head), values, counts)

    def codes(self, earlier: Array, *, is_meter: bool = False) -> Array:
        """Its logger codes, in the light of some ``earlier`` readings, also if all are codes."""
        domain = (earlier.min(), earlier.max()) if len(earlier) else None
        if domain is None and len(self.extremes) <= 2:
            domain = 0.0, 0.0
        return logger_codes(self.extremes, domain, None if is_meter else self.counts)

    @property
    def readings(self) -> Array:
        """The first ones, less codes."""
        return self.head.values[~np.isin(self.head.values, logger_codes(self.extremes))]

    @property
    def is_meter(self) -> bool:
        """Whether it only rises, but for restarts."""
        steps = np.diff(self.readings)
        rises, falls = steps[steps > 0], -steps[steps < 0]
        restarts = not len(falls) or np.median(falls) > const.FEWEST * np.median(
            np.append(rises, 0)
        )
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


class TableProfile(NamedTuple):
    """Of some parts: a sample per column and label, the rows per day, and each day's ends."""

    columns: dict[str, bool]
    samples: dict[tuple[str, str | None], Sample]
    days: Counter[int]
    ends: pd.DatetimeIndex

    @classmethod
    def of(cls, table: pd.DataFrame, label: str | None, named: Sequence[str]) -> Self:
        """Look at one part. The ``named`` columns are read even if their type is no number's."""
        columns = {str(k): _has_numbers(table[k]) or str(k) in named for k in table if k != label}
        table = table[table.index.notna()] if table.index.hasnans else table
        numeric = [name for name, is_numeric in columns.items() if is_numeric]
        times, samples = pd.DatetimeIndex(table.index), {}
        ticks = utc_ticks(times)
        for column, key, rows, values in series_in(table, numeric, label):
            raw = Raw.of(ticks[rows], values)
            samples[column, key] = Sample.of(raw, *np.unique(raw.values, return_counts=True))
        distinct, rows = np.unique(ticks, return_index=True)
        is_first = np.diff(distinct // DAY, prepend=-np.inf) > 0
        ends = times[rows[is_first | np.roll(is_first, -1) | np.roll(is_first, -2)]]
        days, counts = np.unique(ticks // DAY, return_counts=True)
        return cls(columns, samples, Counter(dict(np.c_[days, counts].tolist())), ends)

    def joined(self, other: "TableProfile") -> "TableProfile":
        """The profile of two parts."""
        both = self.samples.keys() & other.samples.keys()
        samples = self.samples | other.samples
        samples |= {key: self.samples[key].joined(other.samples[key]) for key in both}
        ends = pd.DatetimeIndex(self.ends.append(other.ends)).unique().sort_values()
        return TableProfile(self.columns | other.columns, samples, self.days + other.days, ends)

    def ends_without(self, days: Integers) -> pd.DatetimeIndex:
        """The first and the last times of all other days, in order."""
        return self.ends[~np.isin(utc_ticks(self.ends) // DAY, days)]

    def no_sensor_because(self, name: str) -> str | None:
        """Why a column is not to be monitored, or None if it is."""
        if not self.columns[name]:
            return "no numbers"
        samples = [own for (column, _), own in self.samples.items() if column == name]
        values = max((own.head.values for own in samples), key=len, default=np.empty(0))
        if not len(values):
            return "no readings"
        steps, whole = np.diff(values[np.isfinite(values)]), (values == np.round(values)).all()
        step = np.median(steps) if len(steps) > 2 else 0
        steady = step != 0 and np.mean(np.isclose(steps, step, atol=0)) > _COUNTING
        if steady or (
            whole and _ID_NAME.search(name) and np.append(steps >= 0, 1).mean() > _COUNTING
        ):
            return "a counter"
        extremes = np.unique(np.concatenate([own.extremes for own in samples]))
        distinct = len(extremes) - len(logger_codes(np.append(extremes, 0)))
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
        own, counts = np.array(list(self.days.items())).T
        days, rows = np.unique(np.r_[own, known], return_inverse=True)
        usual, gaps = max(np.median(counts) if usual is None else usual, 3), np.diff(days)
        counts = np.bincount(rows, np.r_[counts, np.full(len(known), np.inf)])
        steps = const.FEWEST * np.median(gaps) if len(gaps) >= const.FEWEST else 0

        def sizes(gap: float) -> Any:
            groups = np.append(0, np.cumsum(gaps > gap))
            return np.bincount(groups, counts)[groups]

        near, far = sizes(max(_STRAY_DAYS, steps)), sizes(3650)
        stray = ((near < usual) & (near < near.max())) | (far < far.max() / 10)
        if stray[rows[: len(own)]].all():
            stray &= sizes(300) < np.inf
        return np.asarray(days[stray], dtype=np.int64)


def _has_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "iuf" or pd.api.types.infer_dtype(column) == "decimal"
