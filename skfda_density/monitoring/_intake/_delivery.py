"""A table, in memory or on Dask, becomes summaries. Only windows at a part's ends stay readings."""

import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core import as_tuple, warn
from ..._numerics import Indices
from ...densities import Partitions
from ._channel import Channel
from ._profile import TableProfile
from ._summaries import Raw, Summaries, summarize
from ._table import as_frame, sensor_name, series_in, utc_ticks
from ._windows import DAY, NO_WINDOWS, Integers, Windows


class SensorReadings(NamedTuple):
    """One sensor's share of a table: the whole windows, and the readings that others may join."""

    whole: Summaries
    loose: Raw


class ReadPlan(NamedTuple):
    """How a table is read.

    Attributes:
        label: In a long table, the column that names each row's sensor.
        stray_days: Those whose rows are left out, in UTC.
    """

    windows: Windows
    columns: list[str]
    label: str | None
    channels: dict[str, Channel]
    stray_days: Integers

    def series(self, table: pd.DataFrame) -> Iterator[tuple[str, str, Indices, Raw]]:
        """Each sensor's name and column; and its rows and readings, missing or not, by time."""
        times = pd.DatetimeIndex(table.index)
        ticks = self.windows.ticks(times)
        is_kept = times.notna() & ~np.isin(utc_ticks(times) // DAY, self.stray_days)
        for column, key, chosen, values in series_in(table, self.columns, self.label):
            rows = np.arange(len(table))[chosen]
            raw = Raw(ticks[chosen], values)
            if not (is_kept.all() and times.is_monotonic_increasing):
                kept = np.flatnonzero(is_kept[rows])
                kept = kept[np.argsort(raw.ticks[kept], kind="stable")]
                rows, raw = rows[kept], raw.where(kept)
            if len(rows):
                yield sensor_name(column, key, self.columns), column, rows, raw


class Table:
    """A table with times and sensors, in one part or in Dask's partitions."""

    def __init__(self, data: Any, label: str | None, *, progress: bool) -> None:
        self._parts = Partitions.of(data, progress=progress).map(partial(as_frame, label=label))
        self._label, self.run = label, self._parts.run

    def profile(self, values: Any) -> TableProfile:
        """Look at all parts. ``values`` is the monitor's argument of that name."""
        named = [] if values is None else [str(name) for name in as_tuple(values)]
        looks = self._parts.map(partial(TableProfile.of, label=self._label, named=named))
        profile: TableProfile = looks.reduce(TableProfile.joined, "Columns")
        if not profile.days:
            raise ValueError("The table has no rows with a time.")
        return profile

    def digest(self, columns: list[str], *settings: object) -> str | None:
        """Text that tells this table, read by these columns and settings, from any other."""
        if self._parts.on_dask:
            return None
        (table,) = self._parts.parts
        is_read = (table.dtypes != "object") | table.columns.map(str).isin([*columns, self._label])
        rows = pd.util.hash_pandas_object(table.loc[:, is_read]).to_numpy()
        return repr((zlib.crc32(rows.data), len(rows), list(table), table.index.dtype, settings))

    def deliveries(self, plan: ReadPlan) -> dict[str, SensorReadings]:
        """Each sensor's windows."""

        def collect(split: dict[str, Integers]) -> _Batch:
            parts = self._parts.map(partial(_deliver, plan=plan, split=split))
            batch: _Batch = parts.reduce(partial(_merge, plan=plan, split=split), "Readings")
            return batch

        batch = collect({})
        if any(map(len, batch.clashes.values())):  # The parts are not in order of time.
            batch = collect(batch.clashes)
        if batch.n_lost:
            warn(f"Left out {batch.n_lost:,} rows whose time or sensor is missing.")
        return dict(sorted(batch.found.items()))


class _Batch(NamedTuple):
    """Some parts' deliveries. A clash is a window that was summarised without all its readings."""

    found: dict[str, SensorReadings]
    clashes: dict[str, Integers]
    n_lost: int


def _deliver(table: pd.DataFrame, plan: ReadPlan, split: dict[str, Integers]) -> _Batch:
    found = {k: _settled(k, Raw.of(*raw), plan, split) for k, *_, raw in plan.series(table)}
    is_lost = np.asarray(table.index.isna()) | (plan.label in table and pd.isna(table[plan.label]))
    return _Batch(found, {}, int(is_lost.sum()))


def _settled(name: str, raw: Raw, plan: ReadPlan, split: dict[str, Integers]) -> SensorReadings:
    """Summarise all windows but the outer two, and those known to be split between parts."""
    numbers = plan.windows.numbers(raw.ticks)
    is_loose = np.isin(numbers, np.r_[numbers[:1], numbers[-1:], split.get(name, NO_WINDOWS)])
    whole = summarize(raw.where(~is_loose), plan.windows, plan.channels[name])
    return SensorReadings(whole, raw.where(is_loose))


def _merge(one: _Batch, other: _Batch, plan: ReadPlan, split: dict[str, Integers]) -> _Batch:
    found, clashes = one.found | other.found, one.clashes | other.clashes
    for name in one.found.keys() & other.found.keys():
        first, second = one.found[name], other.found[name]
        new = _settled(name, first.loose.joined(second.loose), plan, split)
        whole = [each.whole.numbers for each in (first, second, new)]
        loose = np.unique(plan.windows.numbers(new.loose.ticks))
        numbers, counts = np.unique(np.concatenate([*whole, loose]), return_counts=True)
        earlier = (batch.clashes.get(name, NO_WINDOWS) for batch in (one, other))
        clashes[name] = np.unique(np.concatenate([numbers[counts > 1], *earlier]))
        found[name] = SensorReadings(first.whole.joined(second.whole, new.whole), new.loose)
    return _Batch(found, clashes, one.n_lost + other.n_lost)
