"""``skfda-density monitor``: from the options to the events, the tables and the page."""

import contextlib
import sys
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from .._core import counted, listing, to_frequency, write_table
from ..monitoring import SensorMonitor
from ._input import FLIGHTS
from ._network_input import load_network
from ._results import aligned, check_paths, title_of
from ._wording import printable

#: The exit status of ``--fail-on-alarm``.
_ALARM = 3
#: More events than this would scroll the worst out of sight.
_MOST_SHOWN = 30


def monitor(options: Namespace, notes: list[str]) -> int:
    """Run the command, and return its exit status. ``notes`` fills with the warnings."""
    flags = ("state", "output", "events", "report")
    check_paths(options.files, {f"--{flag}": getattr(options, flag) for flag in flags})
    given = {"window": options.window, "false_alarm_rate": options.false_alarm_rate}
    given = {name: value for name, value in given.items() if value is not None}
    fresh = SensorMonitor(
        **given, sensor=options.sensor, values=options.value, progress=sys.stderr.isatty()
    )
    # The state is saved last: a run that dies on the way tells of its events again, not never.
    with fresh.kept_in(options.state) if options.state else contextlib.nullcontext(fresh) as kept:
        resumed = hasattr(kept, "sensors_")
        rows = _updated(kept, options, given, resumed=resumed)
        events = _touched(kept.events(), rows)
        source = ", ".join(options.files) or (options.state if resumed else FLIGHTS)
        if options.output is not None:
            write_table(rows, options.output)
        if options.events is not None:
            write_table(
                events.assign(sensors=events["sensors"].map("; ".join)).set_index("sensor"),
                options.events,
            )
        if options.report is not None:
            from ..reporting import write_report

            write_report(kept, options.report, title=title_of(options.files) or source, notes=notes)
        print(_choices(kept, rows, source, resumed=resumed))
        print(_listed(events, resumed=resumed), flush=True)
    return _ALARM if options.fail_on_alarm and events["new"].any() else 0


def _updated(
    kept: SensorMonitor, options: Namespace, given: dict[str, Any], *, resumed: bool
) -> pd.DataFrame:
    """Add the readings, and return the new rows. A stored monitor keeps its settings."""
    if resumed and not options.files:
        return kept.explain().iloc[:0]
    table, names = load_network(
        options,
        options.sensor or kept.sensor,
        options.value or (kept.values and list(kept.values)) or None,
    )
    if not resumed:
        kept.set_params(**names)
        return kept.update(table)
    for name, value in (given | names).items():
        stored = kept.get_params()[name]
        if _meaning(name, value) != _meaning(name, stored):
            flag = "--value" if name == "values" else f"--{name.replace('_', '-')}"
            before = f"no {flag}" if stored is None else f"{flag} {stored}"
            raise ValueError(
                f"{options.state} was started with {before}, which cannot change. Leave the flag "
                "out, or start another state."
            )
    return kept.update(table)


def _touched(events: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The events that are new, or that go on in the new rows."""
    windows, ends = set(rows.index), zip(events["sensors"], events["end"], strict=True)
    goes_on = [any((name, end) in windows for name in names) for names, end in ends]
    return events[events["new"] | np.array(goes_on, dtype=bool)]


def _meaning(name: str, value: Any) -> Any:
    if name == "window" and (offset := to_frequency(value)) is not None:
        return pd.Timestamp("2001-01-07") + offset  # A Sunday, on which pandas' weeks end.
    return sorted(value) if name == "values" and value else value


def _choices(kept: SensorMonitor, rows: pd.DataFrame, source: str, *, resumed: bool) -> str:
    windows = sorted(rows.index.unique("window"))
    span = f", from {windows[0]} to {windows[-1]}" if windows else ""
    count = counted(len(windows), "new window" if resumed else "window")
    copies = [f"{copy} of {original}" for copy, original in kept.copies_.items()]
    young = sorted(rows[rows["reason"].str.startswith("not judged")].index.unique("sensor"))
    lists = {
        counted(len(kept.sensors_), "sensor"): kept.sensors_,
        "Copies, and so no neighbours": copies,
        **{
            f"Left out, as {cause}": [name for name, own in kept.left_out_.items() if own == cause]
            for cause in kept.left_out_.values()
        },
        "Last window unfinished, and not judged yet": list(kept.waiting_),
        "Too few windows to judge; add readings, or use a shorter --window": young,
    }
    lines = [f"{source}: {count} of {kept.window_}{span}."]
    lines += [f"{title}: {listing(names, _MOST_SHOWN)}." for title, names in lists.items() if names]
    return "\n".join(map(printable, lines))


def _listed(events: pd.DataFrame, *, resumed: bool) -> str:
    new, noun = events[events["new"]], "new event" if resumed else "event"
    going_on = (
        f" {counted(len(events) - len(new), 'earlier event')} went on."
        if len(new) < len(events)
        else ""
    )
    if new.empty:
        return f"\nNo {noun}s.{going_on}"
    shown = new.head(_MOST_SHOWN)
    rest = (
        f" These are the worst {_MOST_SHOWN}; --events writes all." if len(new) > len(shown) else ""
    )
    table = aligned(shown[["sensor", "start", "end", "kind", "score", "reason"]])
    return f"\n{counted(len(new), noun)}.{going_on}{rest}\n\n{table}"
