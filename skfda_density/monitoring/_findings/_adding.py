"""How a table joins the state: its columns, its stray rows, its codes and its windows."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import ArgumentError, as_tuple, counted, listing, reprs, warn
from .._intake._delivery import Table
from .._intake._profile import TableProfile
from .._intake._summaries import N_REPEATS, PERCENTILES
from .._intake._table import sensor_name, utc_ticks
from .._intake._windows import DAY, NO_WINDOWS, Integers, Windows
from ._judging import judged
from ._network import MonitorState
from ._record import Record, finished_until


def started(profile: TableProfile, window: Any, origin: Any) -> Windows:
    """The windows of a new monitor, which suit its typical sensor."""
    ends = profile.ends_without(profile.stray_days(NO_WINDOWS, None))
    heads = sorted(filter(len, (own.head.ticks for own in profile.samples.values())), key=len)
    return Windows.of(
        window, origin, heads[(len(heads) - 1) // 2] if heads else utc_ticks(ends), ends
    )


def added(
    state: MonitorState,
    table: Table,
    profile: TableProfile,
    values: Any,
    *,
    overwrite: bool = False,
) -> tuple[MonitorState, dict[str, Integers]]:
    """The state with the table's windows judged, and which of them are new or have grown.

    To ``overwrite`` is to judge again each window that the table holds otherwise than the state.
    """
    columns, left_out = _columns(state, profile, values)
    if not any(column in columns for column, _ in profile.samples):
        raise ValueError(f"The table has none of the columns {reprs(columns)}.")
    state = _planned(replace(state, columns=columns), profile)
    plan, windows = state.plan, state.windows
    state.options.check_names(sorted({*plan.channels, *columns, *left_out}))
    deliveries, last = table.deliveries(plan), profile.ends_without(state.stray_days)
    records, fresh, late = dict(state.records), {}, []
    known, last_rows = {k: records.get(k, Record()) for k in deliveries}, windows.ticks(last[-2:])
    times = [np.union1d(known[k].waiting.ticks, own.loose.ticks) for k, own in deliveries.items()]
    until = finished_until(times, last_rows, windows) if deliveries else 0
    for name, delivery in deliveries.items():
        record, numbers, missed = known[name].with_readings(
            delivery, windows, plan.channels[name], until, overwrite
        )
        late += [f"{name} on {window}" for window in windows.names(missed)] if len(missed) else []
        if len(record.summaries.numbers) + len(record.waiting.ticks):
            records[name], fresh[name] = record, numbers
        else:
            left_out[name] = "no readings"
    news = [(k, why) for k, why in left_out.items() if state.left_out.get(k) != why]
    if dropped := [f"{name!r} ({why})" for name, why in news if why != "no numbers"]:
        warn(f"Not monitored: {listing(dropped)}. Name a sensor in `values` to keep it.", "values")
    left_out = {k: why for k, why in state.left_out.items() if k not in columns} | left_out
    state = replace(
        state,
        records=dict(sorted(records.items())),
        left_out={name: why for name, why in left_out.items() if name not in records},
        unsaved=state.unsaved
        | {k: np.union1d(state.unsaved.get(k, v), v) for k, v in fresh.items()},
    )
    if not state.sensors:
        raise ValueError(f"There are no readings of a sensor in {reprs(columns)}.")
    if late and not overwrite:
        warn(
            f"Left out readings that came after their window was finished: {listing(late)}. "
            "To have them count, pass those windows whole."
        )
    if repeats := int(sum(records[k].summary(own)[:, N_REPEATS].sum() for k, own in fresh.items())):
        warn(f"Left out {counted(repeats, 'reading')} whose time and value were given twice.")
    return judged(state, fresh, max(last_rows.tolist(), default=None), table.run), fresh


def _planned(state: MonitorState, profile: TableProfile) -> MonitorState:
    """The state with the codes, meters, directions and stray days that a table shows."""
    codes, meters, directions = dict(state.codes), set(state.meters), dict(state.directions)
    for (column, key), sample in profile.samples.items():
        if column in state.columns:
            name = sensor_name(column, key, state.columns)
            record = state.records.get(name, Record())
            earlier = record.summaries.rows[:, [PERCENTILES.start, PERCENTILES.stop - 1]]
            if not len(earlier) and (name in meters or sample.is_meter):
                meters.add(name)
            elif not len(earlier) and (period := sample.period):
                directions[name] = period
            # A meter's percentiles are those of its increments.
            earlier = np.append(
                earlier[~np.isnan(earlier) & (name not in meters)], record.waiting.values
            )
            known = codes.get(name, [])
            found = sample.codes(earlier[~np.isin(earlier, known)], is_meter=name in meters)
            codes[name] = sorted({*known, *found.tolist()})
    state = replace(state, windows=state.windows.following(profile.ends), codes=codes)
    days = _strays(state, profile)
    return replace(state, meters=sorted(meters), directions=directions, stray_days=days)


def _strays(state: MonitorState, profile: TableProfile) -> Integers:
    windows, known, usual = state.windows, NO_WINDOWS, None
    if filled := [own.summaries for own in state.records.values() if own.summaries.totals.any()]:
        edges = windows.starts(np.array([[own.numbers[0], own.numbers[-1] + 1] for own in filled]))
        known = np.arange(edges.min() // DAY, edges.max() // DAY + 1)
        rate = max(np.median(own.totals[own.totals > 0]) for own in filled) / windows.length
        usual = rate * min(DAY, edges.max() - edges.min())
    if len(days := profile.stray_days(known, usual)):
        dates = listing(np.datetime_as_string(days.astype("datetime64[D]")).tolist(), 3)
        count = counted(sum(profile.days[day] for day in days.tolist()), "row")
        warn(f"Left out {count} dated far from all others: {dates}. Check the logger's clock.")
    return days


def _columns(
    state: MonitorState, profile: TableProfile, values: Any
) -> tuple[list[str], dict[str, str]]:
    """The columns of readings, and what the others are."""
    known, names, options = state.columns, profile.columns, state.options
    if known and state.label is not None:  # Another column would rename a long table's sensors.
        later = {} if values else {k: "a column that came later" for k in names if k not in known}
        return known, later
    covariates = [name for name in options.covariates if name in names or name in known]
    if values is not None:
        wanted = [str(name) for name in as_tuple(values)]
        if not known and (absent := [name for name in wanted if name not in names]):
            raise ArgumentError(
                f"values must name columns; got {reprs(absent)}, not {reprs(names)}.", "values"
            )
        return list(dict.fromkeys(wanted + covariates)), {}
    causes = {
        k: None if k in covariates else profile.no_sensor_because(k)
        for k in names
        if k not in known
    }
    left_out = {name: cause for name, cause in causes.items() if cause}
    if not (columns := known + [name for name in causes if name not in left_out]):
        given = listing([f"{name!r} holds {cause}" for name, cause in left_out.items()])
        raise ArgumentError(
            f"The table has no sensor: {given or 'it has no columns'}. Name one in `values`.",
            "values",
        )
    return columns, left_out
