"""What ``monitor`` prints: the status, its choices and the events; and what ``restore`` adds."""

from contextlib import suppress

import numpy as np
import pandas as pd

from .._core import counted, listing
from ..monitoring import Restoration, SensorMonitor
from ._flags import printable
from ._results import aligned

#: More events or sensors than this would scroll the first out of sight.
_MOST_SHOWN = 30
#: What all sensors saw costs nothing, and so many such events are listed all the same.
_MOST_SHARED = 3
_BAD, _MISSING = 4, 9
#: A step in time of so many usual ones is a gap without rows.
_HOLE = 2


def summary(
    model: SensorMonitor, rows: pd.DataFrame, events: pd.DataFrame, source: str, *, resumed: bool
) -> str:
    """The whole text, given the rows and events of this run."""
    parts = [_status(model.status()), _choices(model, rows, source, resumed=resumed)]
    parts.append(_listed(events, resumed=resumed))
    if any("codes" in kinds for kinds in events.loc[events["new"], "kinds"]):
        parts.append("If a logger code only marks a missing reading, name it with --missing.")
    return "\n\n".join(parts)


def _titled(lists: dict[str, list[str]]) -> list[str]:
    """A line for each list that is not empty."""
    return [
        printable(f"{title}: {listing(own, _MOST_SHOWN)}.") for title, own in lists.items() if own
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
    shown = trouble.head(_MOST_SHOWN).reset_index()
    last = zip(shown["last_value"], shown["last_time"].map(_time), strict=True)
    shown = shown.assign(
        availability=np.floor(100 * shown["availability"] + 1e-9) / 100,  # 100% means all.
        since=shown["since"].map(_time),
        last_reading=[f"{value:g} at {time}" if time else "none" for value, time in last],
    )
    if len(trouble) > len(shown):
        head += f" These are the first {_MOST_SHOWN}; --json writes all."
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
    return "\n".join([printable(f"{source}: {count} of {model.window_}{span}."), *_titled(lists)])


def _listed(events: pd.DataFrame, *, resumed: bool) -> str:
    new, noun = events[events["new"]], "new event" if resumed else "event"
    older = len(events) - len(new)
    going_on = f" {counted(older, 'earlier event')} went on." if older else ""
    if new.empty:
        return f"No {noun}s.{going_on}"
    others = new.iloc[_MOST_SHOWN:]
    shared = others[others["kind"] == "shared"].nlargest(_MOST_SHARED, "score")
    shown, follow = pd.concat([new.head(_MOST_SHOWN), shared]), ", and shared ones follow"
    rest = f" These {_MOST_SHOWN} cost most{follow if len(shared) else ''}; --events writes all."
    rest = rest if len(new) > len(shown) else ""
    table = shown[["sensor", "start", "end", "kind", "cost", "score", "reason"]]
    return (
        f"{counted(len(new), noun)}.{going_on}{rest}\n\n{aligned(table, cost='.1f', score='.2f')}"
    )


def restoring_summary(result: Restoration, output: str) -> str:
    """The totals, a row for each sensor that has something to tell, and what is left to do."""
    own, causes = {}, dict[str, list[str]]()
    for name in result.monitor.sensors_:
        with suppress(ValueError):  # A stored sensor need not be in the table.
            own[name] = _counts(series := result.series(name))
            if own[name]["left empty"]:
                causes.setdefault(f"Left empty, {_cause(result, name, series)}", []).append(name)
    counts = pd.DataFrame.from_dict(own, orient="index").rename_axis("sensor")
    total = ", ".join(f"{n:,} {what}" for what, n in counts.sum().drop("proposed").items())
    parts = [printable(f"{output}: {total}.")]
    changed = counts[counts.drop(columns="kept").any(axis=1)].sort_values("kept", kind="stable")
    if len(changed):
        formats = {str(fate): "," for fate in counts}
        table = aligned(changed.head(_MOST_SHOWN).reset_index(), **formats)
        rest = len(changed) - _MOST_SHOWN
        parts.append(f"{table}\nand {counted(rest, 'more sensor')}" if rest > 0 else table)
    lines = _titled(causes)
    times = result.values.index.get_level_values(0).dropna().unique().sort_values()
    steps = np.diff(times.to_numpy("datetime64[us]"))
    if len(steps) and (holes := int(np.sum(steps > _HOLE * np.quantile(steps, 0.9)))):
        lines.append(f"No rows were added where the times skip: {counted(holes, 'place')}.")
    if proposals := (result.changes["status"] == "proposed").sum():
        lines.append(
            f"Only proposed, and not applied: {counted(proposals, 'change')}. Review with --report "
            "or --changes, and apply with --log or --accept all."
        )
    return "\n\n".join(filter(None, [*parts, "\n".join(lines)]))


def _counts(series: pd.DataFrame) -> dict[str, int]:
    """How many of a sensor's readings met each fate. Those with a proposal count twice."""
    flags, values = series["flag"], series["value"]
    present, lost = values.notna(), flags.isin([_BAD, _MISSING])
    fates = {
        "kept": ~lost & (values == series["given"]),
        "replaced": (flags == _BAD) & present,
        "corrected": ~lost & present & (values != series["given"]),
        "filled": (flags == _MISSING) & present,
        "left empty": lost & ~present,
        "proposed": series["proposed"].notna() & (series["proposed"] != values),
    }
    return {fate: int(rows.sum()) for fate, rows in fates.items()}


def _cause(result: Restoration, name: str, series: pd.DataFrame) -> str:
    """Why a sensor's last gap stayed empty."""
    last = series.index[series["flag"].isin([_BAD, _MISSING]) & series["value"].isna()].max()
    known = result.monitor.readings(name).dropna().index
    # Clock times are compared, since only one of the two may have a zone.
    if len(known) and last.tz_localize(None) <= known.min().tz_localize(None):
        return "as the sensor had not started yet"
    if result.monitor.neighbors_[name] or result.monitor.covariates:
        return "as the neighbours have no sound readings there either"
    return "as there is no neighbour to go by"
