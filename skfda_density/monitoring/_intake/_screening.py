"""All that can be found in a sensor's windows without a model, and what is left for the model."""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .._finding import Finding, check_score, duration
from . import _checks
from ._channel import Channel
from ._envelope import Envelope
from ._excursions import excursions
from ._runs import stuck_runs
from ._summaries import (
    CODE,
    CURVATURE,
    ENVELOPE,
    FIRST,
    FIRST_LOST,
    LAST,
    LAST_LOST,
    MEANS,
    N_BEYOND,
    N_CODES,
    N_PARTS,
    PERCENTILES,
    ROUNDING,
    RUN,
    SIZE,
    SPIKE,
    Summaries,
    totals_of,
)
from ._windows import Windows


class Screened(NamedTuple):
    """What the checks make of one sensor.

    Attributes:
        findings: Those of all its windows.
        surprises: For each cell, how far it stands out, as a multiple of the usual spikes.
        start: The time at which the first of those cells starts.
    """

    findings: list[Finding]
    surprises: Array
    start: int


def screen(summaries: Summaries, n_finished: int, channel: Channel, windows: Windows) -> Screened:
    """Check consecutive windows, of which the first ``n_finished`` are over."""
    finished = Summaries(summaries.numbers[:n_finished], summaries.rows[:n_finished])
    findings = _lost_readings(summaries, channel, windows)
    findings += _thin_windows(finished, channel, windows) if n_finished else []
    envelope = Envelope.of(summaries, n_finished, windows)
    surprises = np.zeros(len(summaries.numbers) * N_PARTS)
    if len(envelope.cells):
        findings += stuck_runs(envelope, may_freeze=not (channel.period or channel.is_meter))
        if may_spike(summaries, channel):
            found, surprises = excursions(envelope)
            # A leap in a meter's increments may be a true burst, or a count that was held back.
            findings += [own._replace(is_certain=not channel.is_meter) for own in found]
    return Screened(findings, surprises, int(envelope.edges[0]))


def may_spike(summaries: Summaries, channel: Channel) -> bool:
    """Whether a jump can be a spike, as it cannot in a direction or in rain."""
    return not (channel.period or _checks.is_intermittent(summaries.rows))


def without(summaries: Summaries, findings: list[Finding], windows: Windows) -> Summaries:
    """The windows less the cells of stuck runs and impossible readings, which teach nothing."""
    numbers, rows = summaries.numbers, summaries.rows.copy()
    starts = windows.cell_ticks(numbers, N_PARTS).ravel()
    blank = np.zeros(len(starts), dtype=bool)
    for own in findings:
        if own.sound is not None or own.level is not None:
            blank[slice(*np.searchsorted(starts, [own.start, own.stop]))] = True
    known = ~np.isnan(rows[:, MEANS])
    blank = blank.reshape(known.shape) & known
    hit, lost = blank.any(axis=1), rows[:, SIZE] * blank.sum(axis=1) / known.sum(axis=1).clip(min=1)
    rows[:, SIZE] -= lost
    rows[:, N_BEYOND] += lost
    rows[:, MEANS][blank], rows[:, ENVELOPE][np.repeat(blank, 2, axis=1)] = np.nan, np.nan
    rows[np.ix_(hit, np.r_[CURVATURE, SPIKE, RUN, PERCENTILES])] = np.nan
    return Summaries(numbers, rows)


def silence(summaries: Summaries, now: int, windows: Windows) -> Finding | None:
    """The finding on a sensor whose last reading is too long ago.

    That is a quarter of a window beyond its usual pause between two windows, such as a night; for
    irregular readings, a whole window.
    """
    last, rows = summaries.last_reading(windows)[0], summaries.rows[summaries.totals > 0]
    pauses = 1 - rows[:-1, LAST] + rows[1:, FIRST]
    usual = np.quantile(pauses, 0.75) if len(pauses) else 1
    share = (now - last) / windows.length
    if share < (usual + _checks.LOST_SHARE if _checks.is_even(rows) else max(usual, 1)):
        return None
    step = np.nan_to_num(_checks.intervals(rows)[-1]) * windows.length
    reason = f"no readings for {duration(now - last)}"
    return Finding(
        "missing", last + max(round(step), 1), now + 1, check_score(min(share, 1)), reason=reason
    )


def codes_reason(rows: Array) -> str:
    """The logger codes in these windows, and how many readings they replace."""
    names = ", ".join(f"{code:g}" for code in np.unique(rows[rows[:, N_CODES] > 0, CODE]))
    count, total = rows[:, N_CODES].sum(), totals_of(rows).sum()
    return f"logger codes ({names}) in place of {count:,.0f} of {total:,.0f} readings"


def _lost_readings(summaries: Summaries, channel: Channel, windows: Windows) -> list[Finding]:
    """The codes and the readings beyond the limits, each window's from the first to the last."""
    low, high = channel.limits
    sides = " or ".join(
        [f"below {low:g}"] * (low > -np.inf) + [f"above {high:g}"] * (high < np.inf)
    )
    findings = []
    for number, row in zip(*summaries.where(summaries.rows[:, FIRST_LOST] >= 0), strict=True):
        first, last = windows.starts(number) + np.rint(
            row[[FIRST_LOST, LAST_LOST]] * windows.length
        )
        total = totals_of(row[None])[0]
        beyond = f"{row[N_BEYOND]:,.0f} of {total:,.0f} readings {sides}"
        findings += [
            Finding(kind, int(first), int(last) + 1, check_score(n / total), size, reason)
            for kind, n, size, reason in [
                ("codes", row[N_CODES], row[CODE], codes_reason(row[None])),
                ("limits", row[N_BEYOND], np.nan, beyond),
            ]
            if n > 0
        ]
    return [own._replace(is_certain=True) for own in findings]


def _thin_windows(summaries: Summaries, channel: Channel, windows: Windows) -> list[Finding]:
    """The windows with too few readings, with too coarse ones, or with a new logging interval."""
    (numbers, rows), findings = summaries, []
    starts, steps = windows.starts(numbers), _checks.intervals(rows) * windows.length

    def add(kind: str, k: int, score: float, size: float, reason: str) -> None:
        start = int(starts[k])
        findings.append(Finding(kind, start, start + windows.length, score, size, reason))

    # A sensor may start late, and be away for a visit.
    shares = _checks.missing(rows)
    is_lost = shares - channel.visited_shares(windows, numbers) >= _checks.LOST_SHARE - 1e-9
    for k in np.flatnonzero(is_lost & (numbers > numbers[0])).tolist():
        reason = f"{shares[k]:.0%} of the readings are missing" if shares[k] < 1 else "no readings"
        add("missing", k, check_score(shares[k]), np.nan, reason)
    for k in np.flatnonzero(_checks.coarse(rows)).tolist():
        reason = f"readings in steps of {rows[k, ROUNDING]:.2g}, coarser than usual"
        add("rounding", k, check_score(1), rows[k, ROUNDING], reason)
    for k in np.flatnonzero(_checks.interval_changes(rows)).tolist():
        change = f"from {duration(steps[k - 1])} to {duration(steps[k])}"
        add("interval", k, 0.0, np.nan, f"the logging interval changed {change}")
    return findings
