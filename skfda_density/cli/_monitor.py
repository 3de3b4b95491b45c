"""``skfda-density monitor``: from the options to the events, the tables and the page."""

import contextlib
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._core import write_table
from ..monitoring import SensorMonitor
from ._input import FLIGHTS
from ._json import write_json
from ._results import check_paths, title_of
from ._settings import prepare
from ._summary import summary

#: The exit status of ``--fail-on-alarm``.
_ALARM = 3
#: Writes ``--output`` from the monitor, its table and its new rows, and returns lines to print.
Writer = Callable[[Namespace, SensorMonitor, Any, pd.DataFrame], list[str]]


def _write_windows(options: Namespace, _: SensorMonitor, __: Any, rows: pd.DataFrame) -> list[str]:
    if options.output is not None:
        write_table(rows, options.output)
    return []


def monitor(options: Namespace, notes: list[str], write: Writer = _write_windows) -> int:
    """Run the command, and return its exit status. ``notes`` fills with the warnings."""
    check_paths(options)
    fresh = SensorMonitor(progress=sys.stderr.isatty())
    # The state is saved last: after a failed run, the next one reports its events again.
    with fresh.kept_in(options.state) if options.state else contextlib.nullcontext(fresh) as model:
        resumed = hasattr(model, "sensors_")
        table = prepare(model, options)
        rows = model.explain().iloc[:0] if table is None else model.update(table)
        events = _touched(model.events(), rows).sort_values("cost", ascending=False, kind="stable")
        source = ", ".join(options.files) or (options.state if resumed else FLIGHTS)
        done = write(options, model, table, rows)
        if options.events is not None:
            lists = {name: events[name].map("; ".join) for name in ("sensors", "kinds")}
            write_table(events.assign(**lists).set_index("sensor"), options.events)
        if options.report is not None:
            from ..reporting import write_report

            write_report(
                model, options.report, title=title_of(options.files) or source, notes=notes
            )
        if options.json is not None:
            write_json(model, events[events["new"]], notes, options.json)
        print(summary(model, rows, events, source, resumed=resumed), *done, sep="\n", flush=True)
    return _ALARM if options.fail_on_alarm and events["new"].any() else 0


def _touched(events: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The events that are new, or that go on in the new rows."""
    windows, ends = set(rows.index), zip(events["sensors"], events["end"], strict=True)
    goes_on = [any((name, end) in windows for name in names) for names, end in ends]
    return events[events["new"] | np.array(goes_on, dtype=bool)]
