"""Who is in trouble now. ``status`` is the monitor's ``status()``."""

from typing import Any

import pandas as pd

from .._core import natural_key
from ..monitoring import SensorMonitor
from ._ticks import seconds


def in_order(monitor: SensorMonitor) -> list[str]:
    """The sensors as people sort them, with 2 before 10."""
    return sorted(monitor.sensors_, key=lambda name: natural_key(name.casefold()))


def current_events(status: pd.DataFrame, events: pd.DataFrame) -> dict[str, int]:
    """For each sensor in trouble, the number of the event that goes on, if there is one."""
    since = dict(zip(status.index, seconds(pd.DatetimeIndex(status["since"])), strict=True))
    rows: list[Any] = list(events.assign(last=seconds(events["end"])).itertuples())
    return {
        name: row.Index + 1
        for row in rows
        for name in row.sensors
        if status.at[name, "state"] in row.kinds and row.last >= since[name]
    }
