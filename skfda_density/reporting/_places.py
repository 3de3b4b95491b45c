"""Where the densities of a collection lie along the overview."""

import re
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core import dates_in
from .._numerics import Array, usual_step
from ._page import Tick
from ._ticks import Range, number_ticks, seconds, ticks_at, time_ticks

#: Names may be long, so fewer of them fit along an axis than numbers do.
_NAMED_TICKS = 3


class Places(NamedTuple):
    """The middle of each density's place, the width of one, and the axis that holds them all."""

    at: Array
    step: float
    limits: Range
    ticks: list[Tick]
    label: str


def places_of(labels: list[str]) -> Places:
    """By date or by number if all labels are such, and otherwise in the order of the rows."""
    if (dates := dates_in(labels)) is not None:
        starts = seconds(dates)
        step = usual_step(starts)
        limits = float(starts.min()), float(starts.max()) + step
        return Places(starts + step / 2, step, limits, time_ticks(limits), "time")
    numbers = pd.to_numeric(pd.Series(labels, dtype=object), errors="coerce").to_numpy(float)
    are_numbers = bool(np.isfinite(numbers).all())
    at = numbers if are_numbers else np.arange(len(labels), dtype=float)
    step = usual_step(at, max(abs(at[0]), 1))
    limits = float(at.min()) - step / 2, float(at.max()) + step / 2
    if are_numbers:
        are_years = all(re.fullmatch(r"(1[6-9]|2[01])\d\d", label) for label in labels)
        return Places(at, step, limits, number_ticks(limits), "year" if are_years else "name")
    rows = np.unique(((np.arange(_NAMED_TICKS) + 0.5) * len(at) / _NAMED_TICKS).astype(int))
    # A label is cut at its end, so it leaves out the words that all names begin with.
    words = re.findall(r"[^\W_]*[\W_]", labels[0])
    common = max(s for s in accumulate(words, initial="") if all(x.startswith(s) for x in labels))
    short = [f"…{labels[k][len(common) :]}" if common else labels[k] for k in rows]
    return Places(at, step, limits, ticks_at(at[rows], short, limits), "name")
