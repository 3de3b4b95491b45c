"""``skfda-density restore``: a run of ``monitor`` whose output is the restored table."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from .._core import check_number, counted, is_dask, write_csv
from ..monitoring import Restoration, SensorMonitor
from ._flags import printable
from ._monitor import monitor
from ._network_input import load_rows
from ._restored_table import restored_table
from ._results import aligned
from ._summary import MOST_SHOWN, never_judged, titled

_ACTIONS = ["kept", "corrected", "filled", "left empty"]
_COUNTS = [*_ACTIONS, "kept but suspect"]
_SUSPECT = 3
#: A step in time of so many usual ones is a gap without rows.
_HOLE = 2


def restore(options: Namespace, notes: list[str]) -> int:
    """Run the command, and return its exit status. ``notes`` fills with the warnings."""
    check_number("--coverage", options.coverage, 0, 1, ends="()")
    return monitor(options, notes, _write_restored)


def _write_restored(options: Namespace, model: SensorMonitor, table: Any, _: Any) -> list[str]:
    if is_dask(table):
        table = table.compute()
        table = table if model.sensor is None else table.set_index(model.sensor, append=True)
    restoration = model.restore(table, coverage=options.coverage)
    rows = load_rows(options, model.sensor, list(table.columns))
    write_csv(restored_table(rows, table, restoration), options.output, index=False)
    counts = _counts(restoration, model.sensors_)
    total = ", ".join(f"{counts[action].sum():,} {action}" for action in _ACTIONS)
    lines = ["", printable(f"{options.output}: {total}.")]
    changed = counts[counts[_COUNTS[1:]].any(axis=1)].sort_values("kept", kind="stable")
    if len(changed):
        shown = changed[_COUNTS].head(MOST_SHOWN).reset_index()
        lines += ["", aligned(shown, **dict.fromkeys(_COUNTS, ","))]
    if len(changed) > MOST_SHOWN:
        lines.append(f"and {counted(len(changed) - MOST_SHOWN, 'more sensor')}")
    gaps = _gaps(counts, model, table.index)
    return lines + [""] * bool(gaps) + gaps


def _counts(restoration: Restoration, sensors: list[str]) -> pd.DataFrame:
    """A row per sensor: the counts of its actions, and the time of its last empty reading."""
    counts, index = {}, restoration.actions.index
    groups = {"": slice(None)} if index.nlevels == 1 else _groups(index)
    for column, actions in restoration.actions.items():
        suspect = ((actions == "kept") & (restoration.flags[column] == _SUSPECT)).to_numpy()
        for key, rows in groups.items():
            name = key if key in sensors else f"{key} {column}".strip()
            found = actions.iloc[rows].value_counts().reindex(_ACTIONS, fill_value=0)
            empty = index.get_level_values(0)[rows][(actions.iloc[rows] == "left empty").to_numpy()]
            counts[name] = [*found, suspect[rows].sum(), empty.max()]
    table = pd.DataFrame.from_dict(counts, orient="index", columns=[*_COUNTS, "last empty"])
    return table[table.index.isin(sensors)].rename_axis("sensor")


def _groups(index: "pd.Index[Any]") -> dict[str, Any]:
    rows = pd.Series(0, index).groupby(level=-1, observed=True).indices
    return {str(key): own for key, own in rows.items()}


def _gaps(counts: pd.DataFrame, model: SensorMonitor, index: "pd.Index[Any]") -> list[str]:
    """Why gaps stayed empty."""
    causes: dict[str, list[str]] = {}
    young = never_judged(model)
    for name in counts.index[counts["left empty"] > 0]:
        last, known = counts["last empty"][name], model.readings(name).dropna().index
        # Clock times are compared, since only one of the two may have a zone.
        if len(known) and last.tz_localize(None) <= known.min().tz_localize(None):
            cause = "as the sensor had not started yet"
        elif name in model.meters_:
            cause = "as a meter's readings cannot be restored"
        elif name in young:
            cause = "as there are too few readings to fit a model"
        elif not model.neighbors_[name] and not model.covariates:
            cause = "as the gap is longer than a window and there is no neighbour"
        else:
            cause = "as the neighbours have no sound readings there either"
        causes.setdefault(f"Left empty, {cause}", []).append(name)
    times = index.get_level_values(0).dropna().unique().sort_values()
    steps = np.diff(times.to_numpy("datetime64[us]"))
    lines = titled(causes)
    if len(steps) and (holes := int(np.sum(steps > _HOLE * np.quantile(steps, 0.9)))):
        lines.append(f"No rows were added where the times skip: {counted(holes, 'place')}.")
    return lines
