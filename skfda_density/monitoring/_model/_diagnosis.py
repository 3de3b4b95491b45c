"""What kind of fault a window's statistics show, and the sentence that says so."""

import numpy as np
import pandas as pd

from ..._core import counted
from ..._numerics import Array
from .._intake._checks import at_zero, intervals
from .._intake._summaries import (
    CODE,
    MEDIAN,
    N_BEYOND,
    N_CODES,
    N_PARTS,
    ROUNDING,
    RUN,
    SIZE,
    SPIKE,
    totals_of,
)
from .._intake._windows import DAY, Integers, Windows
from ._bias import Bias
from ._network import SensorFit
from ._statistics import BIAS, CLOCK, GAIN, MISFIT, OFFSET, ROUGHNESS, SPIKES, SPREAD

_KINDS = {OFFSET: "offset", BIAS: "offset", GAIN: "spread", SPREAD: "spread", CLOCK: "clock"}
#: A score that is no alarm by itself still tells one kind from another.
_SUPPORTING = 0.6
_UNITS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}


def kind_of(found: SensorFit, row: int) -> str:
    """The kind of fault in a window whose statistics are beyond the critical value.

    Spikes, noise and a sluggish response disturb the other statistics too, so they come first.
    A gain changes the roughness as much as the spread; noise and sluggishness change it far more.
    """
    scores, estimates = np.nan_to_num(found.scores[row]), found.residuals.estimates[row]
    rough, wide = np.log(estimates[[ROUGHNESS, SPREAD]])
    if scores[SPIKES] > min(1, scores.max() / 2):
        return "spikes"
    largest, level = int(scores.argmax()), max(scores[OFFSET], scores[BIAS])
    if scores[ROUGHNESS] > max(_SUPPORTING, level / 2) and abs(rough) > 2 * abs(wide):
        return "noise" if rough > 0 else "sluggish"
    if largest == MISFIT:  # A gain, a lag or an offset leaves a misfit where the swing is unsure.
        other = max(_KINDS, key=lambda k: scores[k])
        largest = other if scores[other] > 1 else MISFIT
    if largest == CLOCK:
        lag, left = lag_of(found, row)
        if left > 0.5 and (scores[MISFIT] > _SUPPORTING or abs(lag) > N_PARTS / 4):
            return "shape"  # It leans on the rate of change, but no shift makes it fit.
    return _KINDS.get(largest, "spread" if largest == ROUGHNESS else "shape")


def offset_at(found: SensorFit, row: int) -> Bias | None:
    """The largest lasting offset of which a window is part."""
    offsets = (bias for bias in found.biases if bias.kind == "offset")
    own = (bias for bias in offsets if bias.rows.start <= row < bias.rows.stop)
    return max(own, key=lambda bias: abs(bias.size), default=None)


def lag_of(found: SensorFit, row: int) -> tuple[float, float]:
    """By how many cells a window is late, and the share of its misfit that this shift leaves."""
    expected, own = found.residuals.fit.expected.ravel(), found.series.cells[row]
    known, lags = np.flatnonzero(~np.isnan(own)), np.arange(-N_PARTS / 2, N_PARTS / 2, 0.5)
    low, high = max(row - 1, 0) * N_PARTS, min((row + 2) * N_PARTS, len(expected))
    shifted = np.interp(row * N_PARTS + known - lags[:, None], range(low, high), expected[low:high])
    gaps = own[known] - shifted
    misfits = 1 - np.abs(np.exp(1j * gaps).mean(axis=1)) if found.series.turn else gaps.var(axis=1)
    best = np.nan_to_num(misfits, nan=np.inf).argmin()
    return float(lags[best]), float(misfits[best] / (misfits[lags == 0][0] + 1e-12))


def reason_for(kind: str, found: SensorFit, row: int, windows: Windows) -> str:
    """A fault of one window, with its size in the sensor's units."""
    series, estimates = found.series, found.residuals.estimates[row]
    summary, total = series.rows[row], int(totals_of(series.rows[[row]])[0])
    unit, share = series.unit, found.failures.get(kind, np.zeros(row + 1))[row]
    match kind:
        case "offset":
            hourly = " an hour" if series.channel.is_meter else ""
            size = (own.size if (own := offset_at(found, row)) else estimates[OFFSET]) * unit
            return f"{'counts' if hourly else 'reads'} {_off(size, hourly)}"
        case "spread":
            by_slope = np.nan_to_num(found.scores[row, GAIN]) >= found.scores[row, SPREAD]
            gain = estimates[GAIN if by_slope else SPREAD]
            if gain <= 0:
                return "moves against the expected curve"
            width = np.exp(series.traits[row, 1]) * unit
            return f"swings {gain:.2g} times as far as expected (standard deviation {_n(width)})"
        case "clock":
            lag = lag_of(found, row)[0] or estimates[CLOCK]
            late = "late" if lag > 0 else "early"
            return f"clock {duration(abs(lag) / N_PARTS * windows.length)} {late}"
        case "sluggish":
            return f"responds slowly, with {estimates[ROUGHNESS]:.0%} of the usual fine detail"
        case "noise":
            size = _n(estimates[MISFIT] * unit)
            return f"{estimates[ROUGHNESS]:.1f} times as noisy as usual, with errors of {size}"
        case "spikes":
            return f"single readings jump by up to {_n(summary[SPIKE])}"
        case "shape":
            return f"departs from the expected curve by {_n(estimates[MISFIT] * unit)} on average"
        case "codes":
            return codes_reason(summary[[CODE]], summary[N_CODES], total)
        case "limits":
            low, high = series.channel.limits
            sides = [f"below {low:g}"] * (low > -np.inf) + [f"above {high:g}"] * (high < np.inf)
            return f"{summary[N_BEYOND]:,.0f} of {total:,} readings {' or '.join(sides)}"
        case "missing":
            return f"{share:.0%} of the readings are missing" if total else "no readings"
        case "stuck" if at_zero(series.rows[[row]])[0]:
            return "stuck at 0 throughout"
        case "stuck":
            if summary[RUN] >= summary[SIZE] - series.channel.is_meter:
                return f"stuck at {summary[MEDIAN]:g} throughout"
            return f"stuck at one value for {share:.0%} of its readings"
        case "rounding":
            return f"readings in steps of {summary[ROUNDING]:.2g}, coarser than usual"
    before, now = intervals(series.rows)[row - 1 : row + 1] * windows.length
    return f"the logging interval changed from {duration(before)} to {duration(now)}"


def codes_reason(codes: Array, count: float, total: float) -> str:
    """Logger codes, and how many readings they replace."""
    names = ", ".join(f"{code:g}" for code in codes)
    return f"logger codes ({names}) in place of {count:,.0f} of {total:,.0f} readings"


def bias_reason(bias: Bias, unit: float, windows: Windows, numbers: Integers) -> str:
    """A drift or a new regime."""
    since, size = windows.names(numbers[[bias.rows.start]])[0], bias.size * unit
    if bias.kind == "regime":
        return f"reads {_n(abs(size))} {'higher' if size > 0 else 'lower'} since {since}"
    days = (bias.stop - bias.start) / N_PARTS * windows.length / DAY
    rate = f"{_n(size / days)} a day since {since}"
    if bias.is_over:
        return f"drifted by {rate}, and read {_off(size)} when it jumped back"
    return f"drifting by {rate}, and now reads {_off(size)}"


def shared_reason(found: SensorFit, row: int) -> str:
    """What the neighbours saw too."""
    z, estimates = np.abs(np.nan_to_num(found.alone.z[row])), found.alone.estimates[row]
    if found.series.turn:
        return "as its neighbours: an unusual direction"
    if z[OFFSET] < z[[GAIN, SPREAD]].max():
        return f"as its neighbours: swings {estimates[SPREAD]:.2g} times as far as usual"
    level = estimates[OFFSET] * found.series.unit
    return f"as its neighbours: {_n(abs(level))} {'higher' if level > 0 else 'lower'} than usual"


def duration(microseconds: float) -> str:
    """A length of time in its largest unit."""
    seconds = pd.Timedelta(microseconds, "us").total_seconds()
    name = next((name for name, size in _UNITS.items() if seconds >= 0.995 * size), "second")
    count = float(f"{seconds / _UNITS[name]:.2g}")
    return counted(int(count), name) if count.is_integer() else f"{count:g} {name}s"


def _off(size: float, per: str = "") -> str:
    words = ("little", "much") if per else ("low", "high")
    return f"{_n(abs(size))}{per} too {words[int(size > 0)]}"


def _n(value: float) -> str:
    """Two significant digits, without an exponent for the sizes that people write out."""
    return f"{float(f'{value:.2g}'):,g}"
