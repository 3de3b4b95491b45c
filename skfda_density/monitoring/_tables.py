"""The table of a history's changes."""

import pandas as pd

from .._core import Axis, Names
from ._history import History
from ._wording import describe_change


def finding_table(history: History, axis: Axis, names: Names, sources: list[str]) -> pd.DataFrame:
    """A row per new regime, drift and lasting fault, in order of time."""
    regimes = history.regimes
    found = [(c.row, len(names), "drift" if c.is_drift else "regime", c) for c in regimes.starts]
    found += [(start, stop, "lasting fault", change) for start, stop, change in regimes.episodes]
    rows = []
    for start, stop, kind, change in sorted(found, key=lambda entry: entry[0]):
        later = [c.row for c in regimes.starts if c.row > start and kind != "lasting fault"]
        rows.append(
            (
                kind,
                names[start],
                names[min(later, default=stop) - 1],
                describe_change(change, history.followed, axis, history.views.views, sources),
            )
        )
    return pd.DataFrame(rows, columns=["kind", "start", "end", "reason"])
