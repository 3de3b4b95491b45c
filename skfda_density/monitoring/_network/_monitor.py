"""The monitor of a network of sensors."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
import pandas as pd
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from ..._core import Estimator, PathLike, as_tuple, check_number, listing, reprs, warn
from ._events import event_table, window_table
from ._intake import Table
from ._judging import judge_network
from ._memory import Memory
from ._pictures import envelope_of, window_beside_expected
from ._record import Record, finished_until
from ._state import State, opened
from ._table import no_sensor_because, series_in
from ._windows import Integers, Windows


class SensorMonitor(Estimator):
    """Say which sensor of a network went wrong, when, and how.

    Each sensor's readings are summarised by window, and judged as ``ContextualOutlierDetector``
    judges densities, beside up to three neighbours that the monitor finds by itself. It adds what
    a density hides: spikes, stuck stretches, coarser rounding, logger codes and missing readings.
    What a sensor and all its neighbours saw is no fault, and is reported once, as shared.

    Args:
        window: A fixed length of time, such as ``"1D"`` or ``"6h"``. ``"auto"`` prefers days,
            and takes another length if that gives too few readings or too few windows.
        false_alarm_rate: The share of a sensor's ordinary windows that may be flagged, up to 0.2.
        values: The columns of readings. By default they are all columns of numbers, less counters,
            constants and quality flags.
        sensor: For a long table, the column that names each row's sensor.
        progress: Show progress bars.

    Attributes:
        window_: The window in use.
        sensors_: The names of the sensors, sorted.
        neighbors_: For each sensor, the neighbours that proved useful.
        copies_: For each sensor that is a copy of another, such as a corrected one, that other.
        left_out_: For each column that is no sensor, what it is.
        waiting_: For each sensor with an unfinished window, how many readings wait for the rest.

    Examples:
        >>> from skfda_density.datasets import make_sensor_network
        >>> readings, faults = make_sensor_network(3, 100, fault_share=0.01, random_state=0)
        >>> events = SensorMonitor().fit(readings).events()
        >>> set(zip(faults.sensor, faults.window)) <= set(zip(events.sensor, events.start))
        True
    """

    _memory: Memory

    def __init__(
        self,
        *,
        window: Any = "auto",
        false_alarm_rate: float = 0.01,
        values: str | Sequence[str] | None = None,
        sensor: str | None = None,
        progress: bool = False,
    ) -> None:
        self.window = window
        self.false_alarm_rate = false_alarm_rate
        self.values = values
        self.sensor = sensor
        self.progress = progress

    def fit(self, X: Any, y: object = None) -> Self:
        """Judge all finished windows of a table, and forget any earlier ones.

        Args:
            X: A pandas, polars, Arrow or Dask table with times, in its index or in one column,
                and a column per sensor; or one series. NaN is a missing reading.
            y: Ignored.

        Returns:
            The monitor itself.
        """
        rate = check_number("false_alarm_rate", self.false_alarm_rate, 0, 0.2, ends="(]")
        table = Table(X, self.sensor, progress=self.progress)
        sample = table.sample()
        columns, left_out = self._columns(sample, [])
        if not columns:
            causes = listing([f"{name!r} holds {cause}" for name, cause in left_out.items()])
            raise ValueError(
                f"The table has no sensor: {causes or 'it has no columns'}. Name one in values."
            )
        series = [
            times[~np.isnan(own)] for _, times, own in series_in(sample, columns, self.sensor)
        ]
        typical = sorted(
            [times for times in series if len(times)] or [pd.DatetimeIndex(sample.index)], key=len
        )
        windows = Windows.of(self.window, typical[(len(typical) - 1) // 2], table.n_parts)
        self._add(table, Memory(windows, rate, self.sensor), columns, left_out)
        return self

    def update(self, X: Any) -> pd.DataFrame:
        """Add readings, which may overlap the earlier ones. An unfitted monitor is fitted.

        Verdicts on earlier windows stand, unless the table holds more of such a window than the
        monitor had. Sensors may appear and vanish.

        Args:
            X: A table, as for :meth:`fit`.

        Returns:
            The rows of :meth:`explain` that are new.
        """
        if hasattr(self, "_memory"):
            table = Table(X, self._memory.label, progress=self.progress)
            self._add(table, self._memory, *self._columns(table.sample(), self._memory.columns))
        else:
            self.fit(X)
        return window_table(self._memory.records, self._memory.windows, self._fresh)

    def explain(self) -> pd.DataFrame:
        """The verdict on each finished window.

        Returns:
            A row per ``sensor`` and ``window``: ``outlier``, ``score`` (above 1 is an outlier),
            ``reason``, ``kind``, ``median``, ``expected_median`` and ``n_readings``.
        """
        check_is_fitted(self, "sensors_")
        return window_table(self._memory.records, self._memory.windows)

    def events(self) -> pd.DataFrame:
        """Join the flagged windows into episodes.

        Returns:
            A row per event, worst first: its ``sensor`` (or ``"(shared)"``), the ``start`` and
            ``end`` windows, ``kind``, ``reason``, ``score``, ``n_windows``, the ``worst`` window,
            the ``sensors`` that saw it, and whether it is ``new`` with the latest readings. The
            kinds are offset, spread, shape, noise, spikes, stuck, rounding, codes, missing,
            regime, drift and shared.
        """
        check_is_fitted(self, "sensors_")
        return event_table(self._memory.records, self._memory.windows, self._fresh)

    def readings(self, sensor: str) -> pd.DataFrame:
        """What is kept of a sensor's readings, less logger codes.

        Args:
            sensor: Its name.

        Returns:
            The ``low`` and the ``high`` reading in each 48th of each window, indexed by time.
        """
        return envelope_of(self._record(sensor), self._memory.windows)

    def densities(self, sensor: str, window: str) -> FDataGrid:
        """A window's density, beside the expected one if it is part of an event.

        Args:
            sensor: The sensor's name.
            window: The window's name, as in :meth:`explain`.

        Returns:
            The densities named ``"observed"`` and ``"expected"``, as far as they exist.
        """
        return window_beside_expected(self._record(sensor), self._memory.windows, sensor, window)

    def save(self, path: PathLike) -> None:
        """Store the settings and the summaries in an SQLite file, which later releases open.

        Args:
            path: The file. If it holds an earlier state of this monitor, only the changes are
                written; if another run has added to it since, that is an error.
        """
        check_is_fitted(self, "sensors_")
        with opened(path, to_write=True) as state:
            saved = self._memory.written_to(state, path, self.values)
        self._memory = saved

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a stored monitor.

        Args:
            path: A file written by :meth:`save`.

        Returns:
            The monitor, ready for :meth:`update`.
        """
        with opened(path, to_write=False) as state:
            if state.is_empty:
                raise ValueError(f"{path}: The file holds no state yet.")
            return cls()._restored(state)

    @contextmanager
    def kept_in(self, path: PathLike) -> Iterator[Self]:
        """Work on a stored monitor while other runs wait, and save it if all goes well.

        Args:
            path: The file. If there is none yet, this monitor starts it.

        Yields:
            This monitor, with the stored settings and windows in place of its own.
        """
        with opened(path, to_write=True) as state:
            yield self if state.is_empty else self._restored(state)
            if not hasattr(self, "_memory"):
                return
            saved = self._memory.written_to(state, path, self.values)
        self._memory = saved

    def _restored(self, state: State) -> Self:
        memory, settings = Memory.read_from(state)
        self.set_params(**settings)
        self._publish(memory, {})
        return self

    def _columns(self, sample: pd.DataFrame, known: list[str]) -> tuple[list[str], dict[str, str]]:
        """The columns of readings, and what the others are."""
        names = {str(name): name for name in sample if name != self.sensor}
        if self.values is not None:
            wanted = [str(name) for name in as_tuple(self.values)]
            if not known and (absent := [name for name in wanted if name not in names]):
                raise ValueError(
                    f"values must name columns; got {reprs(absent)}, not {reprs(names)}."
                )
            return wanted, {}
        if known and self.sensor is not None:  # Another column would rename a long table's sensors.
            return known, {name: "a column that came later" for name in names if name not in known}
        causes = {
            name: no_sensor_because(sample[names[name]]) for name in names if name not in known
        }
        new = [name for name, cause in causes.items() if cause is None]
        return known + new, {name: cause for name, cause in causes.items() if cause}

    def _add(
        self, table: Table, memory: Memory, columns: list[str], left_out: dict[str, str]
    ) -> None:
        windows, deliveries = memory.windows, table.deliveries(columns, memory.windows)
        if not deliveries:
            raise ValueError(f"The table has none of the columns {reprs(columns)}.")
        until = finished_until(deliveries.values(), windows)
        records, fresh, late = dict(memory.records), {}, []
        for name, delivery in deliveries.items():
            records[name], fresh[name], numbers = records.get(name, Record()).with_readings(
                delivery, windows, until
            )
            late += [f"{name} on {window}" for window in windows.names(numbers)]
        silent = [
            n
            for n, own in records.items()
            if not len(own.summaries.numbers) + len(own.waiting.ticks)
        ]
        left_out = left_out | dict.fromkeys(silent, "no readings")
        records = {name: record for name, record in records.items() if name not in silent}
        fresh = {name: numbers for name, numbers in fresh.items() if name not in silent}
        if not records:
            raise ValueError(f"There are no readings in {reprs(silent)}.")
        if late:
            warn(
                f"Left out readings that came after their window was finished: {listing(late)}. "
                "To have them count, pass those windows whole."
            )
        records, copies = judge_network(
            dict(sorted(records.items())), fresh, windows, memory.rate, table.run
        )
        self._publish(memory.after(records, fresh, columns, left_out, copies), fresh)

    def _publish(self, memory: Memory, fresh: dict[str, Integers]) -> None:
        self._memory, self._fresh, records = memory, fresh, memory.records
        self.window_, self.sensors_ = memory.windows.label, list(records)
        self.neighbors_ = {name: list(memory.neighbors.get(name, ())) for name in records}
        self.copies_, self.left_out_ = dict(memory.copies), dict(memory.left_out)
        self.waiting_ = {
            name: len(own.waiting.ticks) for name, own in records.items() if len(own.waiting.ticks)
        }

    def _record(self, sensor: str) -> Record:
        check_is_fitted(self, "sensors_")
        if sensor not in self._memory.records:
            raise ValueError(
                f"There is no sensor {sensor!r}; the sensors are {listing(self.sensors_)}."
            )
        return self._memory.records[sensor]
