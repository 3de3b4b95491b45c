"""What ``monitor`` prints: who is in trouble now, what it chose, and the events."""

import numpy as np
import pandas as pd

from .._core import counted, listing
from ..monitoring import SensorMonitor
from ._flags import printable
from ._results import aligned

#: More events or sensors than this would scroll the first out of sight.
MOST_SHOWN = 30
#: What all sensors saw costs nothing, and so many such events are listed all the same.
_MOST_SHARED = 3


def summary(
    model: SensorMonitor, rows: pd.DataFrame, events: pd.DataFrame, source: str, *, resumed: bool
) -> str:
    """The whole text, given the rows and events of this run."""
    parts = [_status(model.status()), _choices(model, rows, source, resumed=resumed)]
    parts.append(_listed(events, resumed=resumed))
    if any("codes" in kinds for kinds in events.loc[events["new"], "kinds"]):
        parts.append("If a logger code only marks a missing reading, name it with --missing.")
    return "\n\n".join(parts)


def titled(lists: dict[str, list[str]]) -> list[str]:
    """A line for each list that is not empty."""
    return [
        printable(f"{title}: {listing(own, MOST_SHOWN)}.") for title, own in lists.items() if own
    ]


def _never_judged(model: SensorMonitor) -> list[str]:
    """The sensors that have passed no window yet, since the model needs more of them."""
    rows = model.explain().query("not outlier")
    judged = rows["judged"].groupby("sensor").any()
    return list(judged.index[~judged])


def _status(status: pd.DataFrame) -> str:
    states = status["state"]
    trouble, unjudged = status[~states.isin(["ok", "not judged"])], (states == "not judged").sum()
    head = f"In trouble now: {len(trouble) or 'none'} of {counted(len(status), 'sensor')}"
    head += f"; {unjudged:,} not judged." if unjudged else "."
    if trouble.empty:
        return head
    shown = trouble.head(MOST_SHOWN).reset_index()
    last = zip(shown["last_value"], shown["last_time"].map(_time), strict=True)
    shown = shown.assign(
        availability=np.floor(100 * shown["availability"] + 1e-9) / 100,  # 100% means all.
        since=shown["since"].map(_time),
        last_reading=[f"{value:g} at {time}" if time else "none" for value, time in last],
    )
    if len(trouble) > len(shown):
        head += f" These are the first {MOST_SHOWN}; --json writes all."
    columns = ["sensor", "state", "since", "last_reading", "availability", "reason"]
    return f"{head}\n\n{aligned(shown[columns], availability='.0%')}"


def _time(time: pd.Timestamp) -> str:
    return "" if pd.isna(time) else f"{time:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def _choices(model: SensorMonitor, rows: pd.DataFrame, source: str, *, resumed: bool) -> str:
    windows = sorted(rows.index.unique("window"))
    span = f", from {windows[0]} to {windows[-1]}" if windows else ""
    count = counted(len(windows), "new window" if resumed else "window")
    lists = {
        counted(len(model.sensors_), "sensor"): model.sensors_,
        "Covariates, which are not judged": list(model.covariates or ()),
        "Meters, judged on their increments": model.meters_,
        "Directions": [f"{name} (a turn of {turn:g})" for name, turn in model.periods_.items()],
        "Copies, and so no neighbours": [f"{copy} of {of}" for copy, of in model.copies_.items()],
        "Last window unfinished, so only checked for codes and the like": list(model.waiting_),
        "Too few windows to judge; add readings, or use a shorter --window": _never_judged(model),
    }
    return "\n".join([printable(f"{source}: {count} of {model.window_}{span}."), *titled(lists)])


def _listed(events: pd.DataFrame, *, resumed: bool) -> str:
    new, noun = events[events["new"]], "new event" if resumed else "event"
    older = len(events) - len(new)
    going_on = f" {counted(older, 'earlier event')} went on." if older else ""
    if new.empty:
        return f"No {noun}s.{going_on}"
    others = new.iloc[MOST_SHOWN:]
    shared = others[others["kind"] == "shared"].nlargest(_MOST_SHARED, "score")
    shown, follow = pd.concat([new.head(MOST_SHOWN), shared]), ", and shared ones follow"
    rest = f" These {MOST_SHOWN} cost most{follow if len(shared) else ''}; --events writes all."
    rest = rest if len(new) > len(shown) else ""
    table = shown[["sensor", "start", "end", "kind", "cost", "score", "reason"]]
    return (
        f"{counted(len(new), noun)}.{going_on}{rest}\n\n{aligned(table, cost='.1f', score='.2f')}"
    )
