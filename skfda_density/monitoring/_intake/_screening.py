"""All that can be found in a sensor's windows without a model, and what is left for the model."""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .._finding import Finding, check_score, duration
from . import _checks
from ._channel import Channel
from ._envelope import Envelope, extremes_of
from ._excursions import excursions, may_jump, unexpected_spikes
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
    ROUGHNESS,
    ROUNDING,
    RUN,
    SIZE,
    SPIKE,
    Summaries,
    totals_of,
)
from ._windows import Windows

#: An update checks its windows beside so many earlier ones that vary: a running quantile's span.
_CONTEXT = 91


class Screened(NamedTuple):
    """What the checks make of one sensor.

    Attributes:
        findings: Those of the windows to check, and perhaps of some before.
        envelope: The cells of these windows.
        left: All its windows, less the cells of stuck runs and impossible readings.
    """

    findings: list[Finding]
    envelope: Envelope
    left: Summaries


def screen(
    summaries: Summaries,
    n_finished: int,
    channel: Channel,
    windows: Windows,
    since: int,
    known: list[Finding],
) -> Screened:
    """Check a sensor's latest windows.

    Args:
        summaries: All its windows, which are consecutive.
        n_finished: How many of them are over.
        channel: Its settings.
        windows: The windows' times.
        since: The number of the first window to check. Some before it show what is usual.
        known: The stored findings, which stand for the checks of the earlier windows.
    """
    numbers, rows = summaries
    varying = np.flatnonzero((numbers < since) & (rows[:, ROUGHNESS] > 0))
    first = int(varying[-_CONTEXT]) if len(varying) > _CONTEXT else 0
    start = windows.starts(np.array([since]))[0]
    left = without(summaries, [own for own in known if own.stop <= start], windows)
    latest, n_finished = summaries.where(slice(first, None)), n_finished - first
    findings = _lost_readings(latest.where(latest.numbers >= since), channel, windows)
    if n_finished:
        findings += _thin_windows(latest.where(slice(n_finished)), channel, windows)
    earlier = extremes_of(left.rows[:first])
    envelope = Envelope.of(latest, earlier, since - numbers[first], n_finished, windows)
    if len(envelope.cells):
        findings += stuck_runs(envelope, None, may_freeze=not (channel.period or channel.is_meter))
        # A leap in a meter's increments may be a true burst, or a count that was held back.
        found = excursions(envelope) if may_spike(envelope, channel) and may_jump(envelope) else []
        findings += [own._replace(is_certain=not channel.is_meter) for own in found]
    return Screened(findings, envelope, without(left, findings, windows))


def ruled_out(
    screened: Screened, curves: Array, channel: Channel, windows: Windows
) -> list[Finding]:
    """The spikes and frozen runs that only the expected ``curves`` of the checked windows show."""
    envelope, found = screened.envelope, list[Finding]()
    if channel.period or channel.is_meter or not len(envelope.cells):
        return found
    told = {own.start for own in screened.findings if own.kind == "stuck" and own.is_certain}
    runs = stuck_runs(envelope, curves, may_freeze=True)
    found += [own for own in runs if own.is_certain and own.start not in told]
    if may_spike(envelope, channel) and may_jump(envelope):
        left = screened.left.where(slice(len(envelope.earlier), None))
        cells = Envelope.of(left, envelope.earlier, 0, 0, windows)
        found += unexpected_spikes(cells, (left.rows[:, MEANS] - curves[:, 0]).ravel())
    return found


def may_spike(envelope: Envelope, channel: Channel) -> bool:
    """Whether a jump can be a spike, as it cannot in a direction or in rain."""
    return not (channel.period or _checks.is_intermittent(envelope.rows))


def without(summaries: Summaries, findings: list[Finding], windows: Windows) -> Summaries:
    """The windows less the cells of stuck runs and impossible readings, which teach nothing."""
    if not (findings := [own for own in findings if own.sound or own.level is not None]):
        return summaries
    numbers, rows = summaries.numbers, summaries.rows.copy()
    starts = windows.cell_ticks(numbers, N_PARTS).ravel()
    blank = np.zeros(len(starts), dtype=bool)
    for own in findings:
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
