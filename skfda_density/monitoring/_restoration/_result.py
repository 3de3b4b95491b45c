"""The result of restoring a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from skfda import FDataGrid

from ..._core import check_count, counted, listing
from ...densities import estimate_densities
from .._findings._events import reason_of
from .._findings._network import MonitorState
from ._changes import APPLIED, SensorChange
from ._restoring import NOT_JUDGED, RestoredSensor
from ._versions import ACTIONS, FILLED, KEPT, LEFT_EMPTY

_N_DRAWS = 25
_SERIES = "given value proposed lower upper"
_CHANGES = "sensor start end kind size n_readings reason status"


@dataclass(frozen=True, eq=False, repr=False)
class Restoration:
    """What ``SensorMonitor.restore`` returns. Each table has the given one's rows and sensors.

    Args:
        values: The readings after the applied changes. All others are exactly as given.
        lower: The lower end of the band of each corrected or filled reading, and otherwise NaN.
        upper: Its upper end.
        flags: The QARTOD flag of the given reading: 1 tested and passed, 2 not tested, 3 suspect,
            4 no measurement, and 9 missing where one was due.
        actions: ``"kept"``, ``"corrected"``, ``"filled"`` or ``"left empty"``.
        given: The readings as they came.
        proposed: Like ``values``, with every proposal applied that the log does not refuse.
        changes: A row per change, by sensor and time: its ``sensor``, the times of the readings at
            its ``start`` and ``end``, its ``kind``, ``size``, ``n_readings`` and ``reason``, and
            its ``status``: ``"applied"``, ``"proposed"`` or ``"refused"``.
        monitor: A copy of the monitor that has judged this table too. Its events are the changes.
    """

    values: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    flags: pd.DataFrame
    actions: pd.DataFrame
    given: pd.DataFrame
    proposed: pd.DataFrame
    changes: pd.DataFrame
    monitor: Any
    _sensors: Mapping[str, RestoredSensor] = field(init=False)
    _times: pd.DatetimeIndex = field(init=False)
    _state: MonitorState = field(init=False)

    @classmethod
    def _of(
        cls,
        sensors: Mapping[str, RestoredSensor],
        table: pd.DataFrame,
        index: "pd.Index[Any]",
        state: MonitorState,
        monitor: Any,
    ) -> Self:
        """Lay restored sensors into a table that is indexed by time, and give it this ``index``."""
        times = pd.DatetimeIndex(table.index)
        rows = [
            _row(own, change, times, state) for own in sensors.values() for change in own.changes
        ]
        changes = pd.DataFrame([row for row in rows if row[5]], columns=_CHANGES.split())
        changes = changes.astype(
            {"start": times.dtype, "end": times.dtype, "size": float, "n_readings": int}
        )
        changes = changes.sort_values(["sensor", "start"], kind="stable", ignore_index=True)
        result = cls(**_tables(table, index, sensors), changes=changes, monitor=monitor)
        vars(result).update(_sensors=sensors, _times=times, _state=state)
        return result

    def __repr__(self) -> str:
        counts = self.actions.apply(pd.Series.value_counts).T.reindex(columns=ACTIONS)
        counts["proposed"] = ((self.proposed != self.values) & self.proposed.notna()).sum()
        return f"Restoration\n{counts}"

    def series(self, sensor: str) -> pd.DataFrame:
        """One sensor's share of the tables, whatever their layout.

        Args:
            sensor: Its name.

        Returns:
            A row per reading, indexed by time and in its order: the ``given`` reading, the
            restored ``value``, the ``proposed`` one, ``lower``, ``upper`` and the ``flag``.
        """
        own = self._sensor(sensor)
        values, band, *_ = own.restored
        table = np.column_stack([own.given.values, values, own.proposed, *band])
        times = self._times[own.given.rows].rename("time")
        return pd.DataFrame(table, times, _SERIES.split()).assign(flag=own.flags)

    def draws(self, n: int = 1, *, random_state: Any = None) -> list[pd.DataFrame]:
        """Series whose filled readings scatter as real ones do, for extremes and counts.

        Args:
            n: How many.
            random_state: A seed or a NumPy generator.

        Returns:
            So many tables like ``values``, which differ only in the filled readings.
        """
        rng, tables = np.random.default_rng(random_state), []
        for _ in range(check_count("n", n)):
            tables.append(self.values.copy())
            for own in self._sensors.values():
                place = list(map(str, self.values)).index(own.given.column)
                tables[-1].iloc[own.given.rows, place] = own.restored.drawn(rng)
        return tables

    def densities(self, sensor: str) -> FDataGrid:
        """The restored density of each window: the Wasserstein mean of those of some draws.

        Args:
            sensor: The sensor's name.

        Returns:
            A density for each window that has readings, named as in ``explain``.
        """
        own, rng, windows = self._sensor(sensor), np.random.default_rng(0), self._state.windows
        known = ~np.isnan(own.restored.values)
        numbers = windows.numbers(own.given.ticks)[known]
        count = _N_DRAWS if (own.restored.actions == FILLED).any() else 1
        draws = (own.restored.drawn(rng)[known] for _ in range(count))
        ordered = sum(values[np.lexsort((values, numbers))] for values in draws) / count
        readings = pd.Series(ordered, name=sensor)
        return estimate_densities(
            readings, by=windows.names(numbers), period=own.given.channel.period
        )

    def _sensor(self, name: str) -> RestoredSensor:
        if name not in self._sensors:
            raise ValueError(
                f"There is no sensor {name!r}; there are {listing(list(self._sensors))}."
            )
        return self._sensors[name]


def _row(
    own: RestoredSensor, change: SensorChange, times: pd.DatetimeIndex, state: MonitorState
) -> tuple[Any, ...]:
    """A change's row. Of a gap, only the readings that could be filled count."""
    rows, lead, reason = change.rows, change.episode.lead, reason_of([change.episode], state)
    n_empty = np.count_nonzero(own.restored.actions[rows] == LEFT_EMPTY)
    if lead.kind == "missing":
        reason = f"{counted(len(rows), 'reading')} missing"
        if change.status == APPLIED and n_empty == len(rows):
            rows = rows[:0]
    if n_empty and len(rows):
        reason += f"; {n_empty:,} left empty, with nothing to go on"
    start, end = times[own.given.rows[change.rows[[0, -1]]]]
    return own.given.name, start, end, lead.kind, lead.size, len(rows), reason, change.status


def _tables(
    table: pd.DataFrame, index: "pd.Index[Any]", sensors: Mapping[str, RestoredSensor]
) -> dict[str, pd.DataFrame]:
    """The tables of a restoration, by name. Rows at which no reading was due stay as they are."""
    parts: dict[str, dict[Any, Any]] = {}
    for name in table:
        if not (owners := [own for own in sensors.values() if own.given.column == str(name)]):
            continue
        given = table[name].to_numpy(dtype=float, na_value=np.nan, copy=True)
        values, proposed, band = given.copy(), given.copy(), np.full((2, len(table)), np.nan)
        flags, actions = np.full(len(table), NOT_JUDGED, np.int8), np.full(len(table), KEPT)
        for own in owners:
            rows = own.given.rows
            values[rows], band[:, rows], actions[rows], _ = own.restored
            flags[rows], proposed[rows] = own.flags, own.proposed
        columns = {"values": values, "lower": band[0], "upper": band[1], "flags": flags}
        columns |= {"given": given, "proposed": proposed}
        columns["actions"] = pd.Categorical.from_codes(actions, pd.Index(ACTIONS))
        for title, cells in columns.items():
            parts.setdefault(title, {})[name] = cells
    return {title: pd.DataFrame(part, index) for title, part in parts.items()}
