"""What a monitor holds of each sensor over time, and the parts of all pictures that show it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._numerics import Array, usual_step
from ..monitoring import SensorMonitor
from ._drawing import Frame, Range, extent_of, number_ticks, seconds, time_ticks
from ._page import Chart, Lane, Shape, family_of
from ._words import number

#: So many columns suffice for a band and for the neighbours, and keep the page small.
COARSE = 100
#: A narrow picture has room for few times.
FEW_TIMES = 5
#: A long span gets this share of its length on each side.
_AROUND_SHARE = 0.35
_MOST_NEIGHBORS = 3
#: Events come sensor by sensor, so few sensors' curves need to be cached.
_KEPT_SENSORS = 8
#: Columns whose directions turn together, so that a band keeps its width.
_TOGETHER = (["observed"], ["low", "high"], ["expected", "lower", "upper"])


class Traces:
    """Each sensor's curves, visits and ``windows``: its rows of ``explained``, by their second."""

    def __init__(self, monitor: SensorMonitor) -> None:
        self.monitor, self.explained = monitor, monitor.explain().reset_index()
        rows = self.explained.set_axis(seconds(self.explained["window"]))
        groups = dict(list(rows.groupby("sensor")))
        self.windows = {name: groups.get(name, rows.iloc[:0]) for name in monitor.sensors_}
        self.length, self.status = pd.Timedelta(monitor.window_).total_seconds(), monitor.status()
        cells = [pd.DatetimeIndex(monitor.readings(name).index) for name in monitor.sensors_]
        self.zone, times = cells[0].tz, np.unique(np.concatenate(list(map(seconds, cells))))
        self.limits: Range = float(times[0]), float(times[-1] + usual_step(times))
        self._whole = lru_cache(_KEPT_SENSORS)(self._read)

    def curves(self, sensor: str, limits: Range) -> pd.DataFrame:
        """``curves()`` and ``readings()``. Directions lie within half a turn of their mean."""
        table = self._whole(sensor)
        table = table.iloc[slice(*table.index.searchsorted(limits))]
        if period := self.monitor.periods_.get(sensor):
            angles = 2 * np.pi / period * table["observed"].dropna().to_numpy()
            mean = np.angle(np.exp(1j * angles).sum()) * period / (2 * np.pi)
            table = table.copy()
            for names in _TOGETHER:
                turns = ((table[names].mean(axis=1) - mean) / period).round()
                table[names] = table[names].sub(period * turns, axis=0)
        return table

    def windows_of(self, event: Any, span: Range) -> pd.DataFrame:
        """The windows of an event's first sensor, from one second to another."""
        windows = self.windows[event.sensors[0]]
        return windows.iloc[slice(*windows.index.searchsorted(span))]

    def visits(self, sensor: str) -> Array:
        """When the sensor's visits began."""
        return seconds([start for start, _ in self.monitor.visits_.get(sensor, ())])

    def around(self, span: Range, least: float) -> Range:
        """A span with at least so many seconds on each side, as far as the record reaches."""
        room = max(least, _AROUND_SHARE * (span[1] - span[0]))
        return max(span[0] - room, self.limits[0]), min(span[1] + room, self.limits[1])

    def difference(self, sensor: str, new: Any, old: Any) -> Any:
        """New less old readings. For a direction, it is the shorter way round."""
        period = self.monitor.periods_.get(sensor, 0)
        return (new - old + period / 2) % period - period / 2 if period else new - old

    def over_time(
        self, sensor: str, runs: dict[str, list[Range]], frame: Frame, chart: Chart, *most: int
    ) -> Chart:
        """The chart between axes, over the visits and the ``runs`` of each kind of fault."""
        stripes = [
            Shape("".join(frame.stripe(*run) for run in own), f"span {family_of(kind)}", kind)
            for kind, own in runs.items()
        ]
        visits = Shape(frame.rules(self.visits(sensor)), "visit", "visit")
        return chart._replace(
            shapes=[shape for shape in (*stripes, visits, *chart.shapes) if shape.path],
            x_ticks=time_ticks(frame.x, self.zone, *most),
            y_ticks=number_ticks(frame.y, frame.period),
            x_label=f"time ({self.zone})" if self.zone else "time",
        )

    def neighbor_strips(self, seen: Sequence[str], limits: Range, span: Range) -> list[Lane]:
        """The other sensors in ``seen``, then the first one's neighbours, each on its own scale."""
        monitor, strips = self.monitor, []
        names = dict.fromkeys([*seen[1:], *monitor.neighbors_[seen[0]]])
        others = [name for name in names if monitor.copies_.get(name) != seen[0]]
        for name in [name for name in others if name in self.windows][:_MOST_NEIGHBORS]:
            own = self.curves(name, limits)["observed"].dropna()
            values, period = own.to_numpy(), monitor.periods_.get(name, 0)
            sound = own[self.windows[name]["kind"].reindex(own.index, method="ffill") == ""]
            frame = Frame(limits, extent_of(sound.to_numpy(), values), period, COARSE)
            extent = "a direction" if period else f"{number(own.min())} to {number(own.max())}"
            band = Shape(frame.band(own.index.to_numpy(), values, values), "neighbor")
            title = f"{name}, {extent if len(own) else 'no readings'}"
            strips.append(Lane(title, [Shape(frame.stripe(*span), "span"), band]))
        return strips

    def _read(self, sensor: str) -> pd.DataFrame:
        table = self.monitor.curves(sensor).join(self.monitor.readings(sensor)).astype(float)
        times = seconds(table.index)
        # Each value stands for the time until the next one, so it is drawn half-way there.
        return table.set_axis(times + usual_step(times, 0) / 2)
