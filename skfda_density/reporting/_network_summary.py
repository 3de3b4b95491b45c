"""What the page of a monitor says in words. ``windows`` is ``explain()`` without its index."""

from collections.abc import Mapping

import pandas as pd

from .._core import counted, listing, noun_for
from ..monitoring import SensorMonitor
from ._words import duration, percent

#: The monitor's arguments that are shown as they were given, and their names on the page.
_SETTINGS = {
    "origin": "Origin of the windows",
    "sensor": "Column of sensor names",
    "covariates": "Covariates",
    "neighbors": "Neighbours",
    "limits": "Limits",
    "periods": "Periods",
    "tolerance": "Tolerance",
}


def figures(
    monitor: SensorMonitor, windows: pd.DataFrame, events: pd.DataFrame
) -> list[tuple[str, str]]:
    """The headline numbers, each with its words."""
    counts = {
        "sensor": len(monitor.sensors_),
        "reading": int(windows["n_readings"].sum()),
        "event": len(events),
    }
    found = [(f"{n:,}", noun_for(n, noun)) for noun, n in counts.items()]
    if (judged := windows["judged"]).any():
        found.append((percent(windows["outlier"][judged].mean()), "of windows flagged"))
    return found


def summary(monitor: SensorMonitor, windows: pd.DataFrame, events: pd.DataFrame) -> list[str]:
    """What was found, and how much of it may be chance."""
    n_judged, n_flagged = int(windows["judged"].sum()), int(windows["outlier"].sum())
    if not n_judged:
        return [
            "No window could be judged yet, so this report says nothing of the sensors' health."
        ]
    own = events[events["sensor"].isin(monitor.sensors_)]
    lines = ["No sensor showed a fault of its own."]
    if len(own):
        who = f"{own['sensor'].nunique():,} of {counted(len(monitor.sensors_), 'sensor')}"
        kinds = ", ".join(f"{kind} ({n:,})" for kind, n in own["kind"].value_counts().items())
        lines = [f"{who} had {counted(len(own), 'event')}: {kinds}."]
    if n_shared := len(events) - len(own):
        lines.append(
            f"Several sensors had {counted(n_shared, 'more event' if len(own) else 'event')} "
            "together, which points to a common cause, such as the weather or their logger."
        )
    if n_flagged:
        rate = monitor.get_params()["false_alarm_rate"]
        lines.append(
            f"Of {counted(n_judged, 'judged window')}, {n_flagged:,} "
            f"{'was' if n_flagged == 1 else 'were'} flagged. Chance alone may flag "
            f"{percent(rate)}, or about {max(round(rate * n_judged), 1):,}, so a score close to 1 "
            "is weak evidence."
        )
    if n_judged < len(windows):
        lines.append(f"{counted(len(windows) - n_judged, 'window')} could not be judged.")
    if silent := sorted(set(monitor.sensors_) - set(windows["sensor"])):
        lines.append(f"There is no finished window with readings of {listing(silent)}.")
    return lines


def settings(monitor: SensorMonitor) -> dict[str, str]:
    """The settings that bear on the findings."""
    given = monitor.get_params()
    found = {
        "Window": duration(monitor.window_),
        "False-alarm rate": f"{100 * given['false_alarm_rate']:g}% of ordinary windows",
        "Columns of readings": "found automatically"
        if given["values"] is None
        else _as_text(given["values"]),
    }
    for name, words in _SETTINGS.items():
        if isinstance(own := given[name], Mapping):
            own = "; ".join(f"{sensor}: {_as_text(value)}" for sensor, value in own.items())
        if own is not None and own != "":
            found[words] = _as_text(own)
    if visits := {visit for own in monitor.visits_.values() for visit in own}:
        found["Log"] = counted(len(visits), "visit")
    return found


def _as_text(value: object) -> str:
    """One setting or a list of them. None is the open end of a range."""
    values = value if isinstance(value, list | tuple) else [value]
    return ", ".join("open" if each is None else str(each) for each in values) or "none"
