"""``skfda-density monitor`` and ``restore``: from the options to the tables and the page."""

import sys
from argparse import Namespace
from contextlib import nullcontext

import pandas as pd

from .._core import check_number, write_csv, write_table
from ..monitoring import Restoration, SensorMonitor
from ._input import FLIGHTS
from ._restored_table import restored_table
from ._results import check_paths, title_of, write_json
from ._sensors import prepare
from ._summary import restoring_summary, summary

#: The exit status of ``--fail-on-alarm``.
_ALARM = 3


def monitor(options: Namespace, notes: list[str]) -> int:
    """Run either command, and return its exit status. ``notes`` fills with the warnings."""
    check_paths(options)
    if restores := options.command == "restore":
        check_number("coverage", options.coverage, 0, 1, ends="()")
    fresh, restoration = SensorMonitor(progress=sys.stderr.isatty()), None
    # The state is saved last: after a failed run, the next one reports its events again.
    with nullcontext(fresh) if options.state is None else fresh.kept_in(options.state) as model:
        resumed = hasattr(model, "sensors_")
        found = prepare(model, options)
        rows = model.update(found.table) if found else model.explain().iloc[:0]
        if found and restores:
            restoration = model.restore(
                found.table, coverage=options.coverage, accept=options.accept
            )
            write_csv(restored_table(found, restoration), options.output)
            model = restoration.monitor
        elif options.output is not None:
            write_table(rows, options.output)
        events = _touched(model.events(), rows).sort_values("cost", ascending=False, kind="stable")
        source = ", ".join(options.files) or (options.state if resumed else FLIGHTS)
        _write(options, model, restoration, events, notes, title_of(options.files) or source)
        print(summary(model, rows, events, source, resumed=resumed), flush=True)
        if restoration:
            print(f"\n{restoring_summary(restoration, options.output)}", flush=True)
    return _ALARM if options.fail_on_alarm and events["new"].any() else 0


def _touched(events: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The events that are new, or that go on in the new rows."""
    firsts = rows.index.to_frame(index=False).groupby("sensor")["window"].min()
    ends = zip(events["sensors"], events["end"], strict=True)
    goes_on = [any(k in firsts and end >= firsts[k] for k in names) for names, end in ends]
    return events[events["new"] | pd.Series(goes_on, events.index, bool)]


def _write(
    options: Namespace,
    model: SensorMonitor,
    restoration: Restoration | None,
    events: pd.DataFrame,
    notes: list[str],
    title: str,
) -> None:
    """Write those views of the findings that were asked for."""
    if options.events is not None:
        lists = {name: events[name].map("; ".join) for name in ("sensors", "kinds")}
        write_table(events.assign(**lists).set_index("sensor"), options.events)
    if restoration and options.changes is not None:
        write_table(restoration.changes.set_index("sensor"), options.changes)
    if options.report is not None:
        from ..reporting import write_report

        settings = {"--log": title_of(options.log or []), "--missing": " ".join(model._missing)}
        settings["--accept"] = options.accept if restoration else ""
        settings = {flag: text for flag, text in settings.items() if text}
        subject = restoration or model
        write_report(subject, options.report, title=title, notes=notes, settings=settings)
    if options.json is not None:
        tables = {"status": model.status().reset_index(), "events": events[events["new"]]}
        tables |= {"changes": restoration.changes} if restoration else {}
        write_json(model.window_, tables, notes, options.json)
