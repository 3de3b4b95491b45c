"""What ``restore`` prints after the events: what it changed, and what it only proposes."""

from contextlib import suppress

import numpy as np
import pandas as pd

from .._core import counted
from ..monitoring import Restoration
from ._flags import printable
from ._results import aligned
from ._summary import MOST_SHOWN, titled

_BAD, _MISSING = 4, 9
#: A step in time of so many usual ones is a gap without rows.
_HOLE = 2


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
        table = aligned(changed.head(MOST_SHOWN).reset_index(), **formats)
        rest = len(changed) - MOST_SHOWN
        parts.append(f"{table}\nand {counted(rest, 'more sensor')}" if rest > 0 else table)
    lines = titled(causes)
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
