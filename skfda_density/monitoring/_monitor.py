"""The monitor of a network of sensors."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._core import (
    Estimator,
    PathLike,
    as_tuple,
    changed_settings,
    check_choice,
    check_flag,
    check_number,
    is_dask,
    listing,
    to_pandas,
)
from ._findings._adding import added, started
from ._findings._events import event_table, window_table
from ._findings._network import MonitorState
from ._findings._pictures import curves_of, envelope_of, window_beside_expected
from ._findings._status import status_table
from ._intake._delivery import Table
from ._intake._options import Options
from ._intake._table import as_frame
from ._intake._windows import Integers
from ._restoration._restoring import restore_sensors
from ._restoration._result import Restoration
from ._state._saving import FIXED, read_state, require_unchanged, write_state
from ._state._storage import StateFile, opened


class SensorMonitor(Estimator):
    """Say which sensor of a network went wrong, when, and how.

    Each reading is expected from up to three neighbours, the covariates and the time, by a robust
    regression whose coefficients move slowly. A window's residuals are then tested for an offset,
    a gain, a lag, noise and spikes, against one critical value per sensor. Logger codes, limits,
    gaps, stuck readings and coarse rounding are checked without a model. What a sensor and all its
    neighbours saw is no fault, and is reported once, as shared. The manual has the equations.

    Args:
        window: A fixed length of time, such as ``"1D"`` or ``"6h"``. ``"auto"`` prefers days,
            and takes another length if that gives too few readings or too few windows.
        false_alarm_rate: The share of a sensor's ordinary windows that may be flagged, up to 0.2.
        values: The columns of readings. By default they are all columns of numbers, less counters,
            constants and quality flags.
        sensor: For a long table, the column that names each row's sensor.
        progress: Show progress bars.
        covariates: Columns that help to explain the sensors, and are not judged.
        periods: A full turn of each direction, as in ``{"wind_dir": 360}``.
        limits: The least and the greatest possible reading of a sensor, as in ``{"ph": (0, 14)}``.
            Either may be None.
        neighbors: The neighbours of a sensor, in place of those that the monitor would choose.
        tolerance: The least fault of a sensor that matters, in its units.
        log: The maintenance log, a table with ``sensor``, ``start``, and perhaps ``end`` and
            ``note``. Readings during a visit are not judged, and a jump at it is a recalibration.
            Two notes mark no visit: ``ok`` withdraws the events at that time and refuses their
            changes, and ``fix`` accepts those. ``ok (drift)`` decides on that kind alone.
        origin: Where windows are counted from: ``"monday"`` (5 January 1970), ``"start"`` (the
            midnight before the first reading), or a time.

    Attributes:
        window_: The window in use.
        sensors_: The names of the sensors, sorted.
        neighbors_: For each sensor, its neighbours.
        copies_: For each sensor that is a copy of another, such as a corrected one, that other.
        left_out_: For each column that is no sensor, what it is.
        meters_: The sensors that accumulate, and are judged on their increments per hour.
        periods_: A full turn of each direction, also of those that the monitor recognised.
        visits_: For each sensor that the log names, the start and the end of each visit.
        units_: The unit of each sensor whose files had units in their cells, for ``read_readings``.
        waiting_: For each sensor with an unfinished window, how many readings wait for the rest.

    Examples:
        >>> from skfda_density.datasets import make_sensor_network
        >>> readings, faults = make_sensor_network(3, 100, fault_share=0.01, random_state=0)
        >>> events = SensorMonitor().fit(readings).events()
        >>> set(zip(faults.sensor, faults.window)) <= set(zip(events.sensor, events.start))
        True
    """

    _state: MonitorState
    #: Tells the fitted table and its settings, as long as nothing was added.
    _digest: str | None = None
    #: The codes that the command was told stand for no reading, which the state keeps for it.
    _missing: Sequence[str] = ()

    def __init__(
        self,
        *,
        window: Any = "auto",
        false_alarm_rate: float = 0.01,
        values: str | Sequence[str] | None = None,
        sensor: str | None = None,
        progress: bool = False,
        covariates: str | Sequence[str] | None = None,
        periods: Mapping[str, float] | None = None,
        limits: Mapping[str, Sequence[float | None]] | None = None,
        neighbors: Mapping[str, Sequence[str]] | None = None,
        tolerance: Mapping[str, float] | None = None,
        log: Any = None,
        origin: Any = "monday",
    ) -> None:
        self.window = window
        self.false_alarm_rate = false_alarm_rate
        self.values = values
        self.sensor = sensor
        self.progress = progress
        self.covariates = covariates
        self.periods = periods
        self.limits = limits
        self.neighbors = neighbors
        self.tolerance = tolerance
        self.log = log
        self.origin = origin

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
        options, table = self._options(), Table(X, self.sensor, progress=self.progress)
        profile = table.profile(self.values)
        state = MonitorState(started(profile, self.window, self.origin), rate, self.sensor)
        self._publish(*added(replace(state, options=options), table, profile, self.values), None)
        self.units_ = _units_with(X, {})
        self._digest = table.digest(self._state.columns, options, self.values)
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
        if hasattr(self, "_state"):
            state, table = self._informed(), Table(X, self._state.label, progress=self.progress)
            units = _units_with(X, self.units_)
            self._publish(*added(state, table, table.profile(self.values), self.values), state)
            self.units_, self._digest = units, None
        else:
            self.fit(X)
        return window_table(self._state, self._fresh)

    def explain(self, *, times: bool = False) -> pd.DataFrame:
        """The verdict on each finished window.

        Args:
            times: Give each window as the time at which it starts, and not as text.

        Returns:
            A row per ``sensor`` and ``window``: ``outlier``, ``score`` (above 1 is an outlier),
            ``reason``, ``kind``, ``median``, ``expected_median``, ``n_readings``, whether it
            could be ``judged``, and ``n_valid``: the readings less codes, those beyond the limits
            and those of visits.
        """
        check_is_fitted(self, "sensors_")
        return window_table(self._state, times=times)

    def events(self, *, times: bool = False) -> pd.DataFrame:
        """Join the findings into episodes, also those of the checks on the unfinished window.

        Args:
            times: Give each window as the time at which it starts, and not as text.

        Returns:
            A row per event, highest score first: its ``sensor`` (or ``"(shared)"``), the
            ``start`` and ``end`` windows, ``kind``, ``reason``, ``score``, ``n_windows``, the
            ``worst`` window, the ``sensors`` that saw it, whether it is ``new`` with the latest
            readings, its ``cost``, all the ``kinds`` in it, and its ``n_readings``. The cost sums
            the windows' mean errors, in standard deviations of the sensor. The kinds are offset,
            spread, clock, sluggish, shape, noise, spikes, stuck, rounding, codes, limits, missing,
            regime, drift, stopped, swap, interval and shared.
        """
        check_is_fitted(self, "sensors_")
        return event_table(self._informed(), self._earlier, times=times)

    def status(self) -> pd.DataFrame:
        """Say who is in trouble now, as of the last reading.

        Returns:
            A row per sensor, those in trouble first: its ``state`` (``"ok"``, ``"not judged"`` or
            the kind of an event that goes on), ``since`` when, the ``reason``, the ``last_time``
            and ``last_value`` of a reading, and its ``availability``: the share of the time for
            which it has readings that are no codes, within its limits and not stuck.
        """
        check_is_fitted(self, "sensors_")
        return status_table(self._informed())

    def restore(self, X: Any, *, coverage: float = 0.9, accept: str | None = None) -> Restoration:
        """Replace what is no measurement, fill the gaps, and propose the other changes.

        A reading that is merely unlike the expected one may be a flood or a stopped machine. It is
        kept, unless a jump at a logged visit measures its fault, or the log says ``fix``. The
        monitor does not change.

        Args:
            X: A table in memory, as for :meth:`fit`: the fitted one, a part of it, or a later one.
            coverage: The share of the true readings that the band is to hold.
            accept: ``"all"`` applies every proposal that the log does not refuse.

        Returns:
            The restored and the proposed readings, with their flags, bands and changes.
        """
        check_is_fitted(self, "sensors_")
        coverage = check_number("coverage", coverage, 0, 1, ends="()")
        accept_all = accept is not None and bool(check_choice("accept", accept, ("all",)))
        if is_dask(X):
            raise ValueError("restore needs a table in memory. Restore one part after another.")
        frame, monitor = as_frame(X, self._state.label), copy.copy(self)
        monitor.units_ = _units_with(X, self.units_)
        table = Table(frame, self._state.label, progress=self.progress)
        state, fresh = self._informed(), dict[str, Integers]()
        if self._digest is None or self._digest != table.digest(
            state.columns, state.options, self.values
        ):
            state, fresh = added(
                state, table, table.profile(self.values), self.values, overwrite=True
            )
        monitor._publish(state, fresh, None)
        monitor._earlier = self._earlier
        if not (sensors := restore_sensors(state, frame, coverage=coverage, accept_all=accept_all)):
            raise ValueError(f"The table has no readings of the sensors {listing(self.sensors_)}.")
        return Restoration._of(sensors, frame, to_pandas(X).index, state, monitor)

    def curves(self, sensor: str) -> pd.DataFrame:
        """A sensor's readings beside what was expected when they were judged.

        Args:
            sensor: Its name.

        Returns:
            For each 48th of each window, indexed by time: the mean ``observed`` reading, the
            ``expected`` one, and the ``lower`` and ``upper`` end of its 90% band. The unfinished
            window, and those from a state of format 1, have only the first.
        """
        return curves_of(self._state_with(sensor), sensor)

    def readings(self, sensor: str) -> pd.DataFrame:
        """What is kept of a sensor's readings, less logger codes.

        Args:
            sensor: Its name.

        Returns:
            The ``low`` and the ``high`` reading in each 48th of each window, indexed by time.
        """
        return envelope_of(self._state_with(sensor).summaries(sensor), self._state.windows)

    def densities(self, sensor: str, window: str) -> FDataGrid:
        """A window's density, beside the expected one if it is part of an event.

        Args:
            sensor: The sensor's name.
            window: The window's name, as in :meth:`explain`.

        Returns:
            The densities named ``"observed"`` and ``"expected"``, as far as they exist.
        """
        return window_beside_expected(self._state_with(sensor), sensor, window)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Store the settings and the summaries in an SQLite file, which later releases open.

        Args:
            path: The file. If it holds an earlier state of this monitor, only the changes are
                written.
            overwrite: Save even if stored windows are lost: another monitor's, or those that
                another run has added since. Otherwise that is an error.
        """
        check_is_fitted(self, "sensors_")
        with opened(path, to_write=True) as file:
            saved = self._written_to(file, overwrite=check_flag("overwrite", overwrite))
        self._state = saved

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a stored monitor.

        Args:
            path: A file written by :meth:`save`.

        Returns:
            The monitor, ready for :meth:`update`.
        """
        with opened(path, to_write=False) as file:
            if file.is_empty:
                raise ValueError(f"{path}: The file holds no state yet.")
            return cls()._restored(file)

    @contextmanager
    def kept_in(self, path: PathLike) -> Iterator[Self]:
        """Work on a stored monitor while other runs wait, and save it if all goes well.

        Args:
            path: The file. If there is none yet, this monitor starts it.

        Yields:
            This monitor, with the stored settings and windows in place of its own. Its
            covariates, periods, limits, neighbours, tolerances and log are added to them. A
            :meth:`save` within the block keeps what was done so far.

        Raises:
            ValueError: If this monitor's window, origin, rate, values or sensor is neither the
                default nor the stored one.
        """
        with opened(path, to_write=True) as file:
            yield self if file.is_empty else self._restored(file)
            if not hasattr(self, "_state"):
                return
            saved = self._written_to(file, overwrite=False)
        self._state = saved

    def _restored(self, file: StateFile) -> Self:
        state, stored = read_state(file)
        require_unchanged({k: getattr(self, k) for k in changed_settings(self, FIXED)}, stored)
        known = self._options().after(state.options).arguments()
        self.set_params(**known, **{name: stored[name] for name in FIXED})
        self.units_, self._missing = stored["units"], stored["missing"]
        self._digest = None
        self._publish(state, {}, state)
        return self

    def _written_to(self, file: StateFile, *, overwrite: bool) -> MonitorState:
        values = None if self.values is None else list(map(str, as_tuple(self.values)))
        more = {"values": values, "origin": str(self.origin)}
        more_of_files = {"units": self.units_, "missing": list(self._missing)}
        return write_state(self._informed(), file, more | more_of_files, overwrite=overwrite)

    def _options(self) -> Options:
        return Options.of(self.get_params(deep=False)).after(Options.of({}))

    def _informed(self) -> MonitorState:
        """The state, with what the arguments now add to it."""
        return replace(self._state, options=self._options().after(self._state.options))

    def _publish(
        self, state: MonitorState, fresh: dict[str, Integers], before: MonitorState | None
    ) -> None:
        """Take on a state that has these ``fresh`` windows since the one ``before``."""
        self._earlier = {k: own.findings for k, own in before.records.items()} if before else {}
        self._state, self._fresh, records = state, fresh, state.sensors
        self.window_, self.sensors_ = state.windows.label, list(records)
        self.neighbors_ = {name: list(state.neighbors.get(name, ())) for name in records}
        self.copies_, self.left_out_ = dict(state.copies), dict(state.left_out)
        self.meters_ = [name for name in records if name in state.meters]
        channels = {name: state.channel(name) for name in records}
        self.periods_ = {name: own.period for name, own in channels.items() if own.period}
        self.visits_ = {
            name: [tuple(state.windows.times(np.array(visit))) for visit in own.visits]
            for name, own in channels.items()
            if own.visits
        }
        self.waiting_ = {
            name: len(own.waiting.ticks) for name, own in records.items() if len(own.waiting.ticks)
        }

    def _state_with(self, sensor: str) -> MonitorState:
        """The state, if it has this sensor."""
        check_is_fitted(self, "sensors_")
        if sensor not in self._state.sensors:
            raise ValueError(
                f"There is no sensor {sensor!r}; the sensors are {listing(self.sensors_)}."
            )
        return self._state


def _units_with(X: Any, known: dict[str, str]) -> dict[str, str]:
    """The known units, and those that ``read_readings`` has noted on a table."""
    noted = X.attrs.get("units") if isinstance(X, pd.DataFrame | pd.Series) else None
    units = dict(noted) if isinstance(noted, Mapping) else {}
    for name in sorted(known.keys() & units.keys()):
        if units[name] != known[name]:
            raise ValueError(
                f"{name} is in {units[name]}, but its earlier readings are in {known[name]}. To "
                "convert it, pass units=monitor.units_ to read_readings."
            )
    return known | {str(name): str(unit) for name, unit in units.items()}
