"""From a sensor's episodes to changes: the very readings that each concerns, and its status."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..._numerics import Array, Indices, Mask
from .._finding import Finding, figure
from .._findings._corrections import undone
from .._findings._episodes import Episode, episodes_of
from .._findings._network import MonitorState
from .._intake._channel import wrapped
from .._intake._windows import DAY, Integers, Windows
from ._filling import Filler
from ._given import GivenReadings

APPLIED, PROPOSED, REFUSED = "applied", "proposed", "refused"
#: A reading during a visit, or beside a spike, is far off from so many errors on. Convention.
_FAR_OFF = 6.0
#: An unusual course is where the readings are so many errors off. Convention.
_OFF_COURSE = 3.0
#: The ends of a lasting fault may lie so many cells from where the model has them. Convention.
_REACH = 2
_REASONS = {
    "missing": "no readings",
    "codes": "logger codes",
    "limits": "readings beyond the limits",
    "dropout": "the count leaps away, and then goes on where it was",
}
#: A finding, and the positions of the readings that it concerns.
Part = tuple[Finding, Indices]


class SensorChange(NamedTuple):
    """An episode, with the positions of the readings that each of its findings concerns."""

    episode: Episode
    parts: list[Part]
    status: str

    @property
    def rows(self) -> Indices:
        """All its readings."""
        return np.unique(np.concatenate([rows for _, rows in self.parts]))


def changes_of(
    given: GivenReadings, filler: Filler, state: MonitorState, *, accept_all: bool
) -> list[SensorChange]:
    """The episodes that concern any of these readings, with those that only the readings show."""
    more, changes = _untold(given, state.windows) + _off_during_visits(given, filler), []
    for episode in episodes_of(state, given.name, more):
        parts = [(own, _narrowed(own, given, filler)) for own in episode.findings if own.is_fault]
        if parts := [part for part in parts if len(part[1])]:
            changes.append(SensorChange(episode, parts, _status(episode, accept_all=accept_all)))
    return changes


def _status(episode: Episode, *, accept_all: bool) -> str:
    """The owner decides. Failing that, only what is certain or measured is applied."""
    if episode.is_accepted is not None:
        return APPLIED if episode.is_accepted else REFUSED
    lead = episode.lead
    is_safe = lead.is_certain or lead.is_measured or lead.kind == "missing"
    return APPLIED if is_safe or accept_all else PROPOSED


def _untold(given: GivenReadings, windows: Windows) -> list[Finding]:
    """A finding on each window's lost readings that no stored one covers, such as a short gap."""
    findings = []
    for kind, lost in given.lost.items():
        untold, is_certain = lost.copy(), kind != "missing"
        for own in (
            own for own in given.faults if (own.kind, own.is_certain) == (kind, is_certain)
        ):
            untold[given.concerned(own)] = False
        ticks = given.ticks[untold]
        findings += [
            Finding(kind, own[0], own[-1] + 1, 0.0, reason=_REASONS[kind], is_certain=is_certain)
            for own in np.split(ticks, np.flatnonzero(np.diff(windows.numbers(ticks))) + 1)
            if len(own)
        ]
    return findings


def _off_during_visits(given: GivenReadings, filler: Filler) -> list[Finding]:
    """The readings of each visit that lie far from those before it and after, as out of the water.

    They are certain if the log gives the visit's time, and not just its day.
    """
    ticks, channel, findings = given.ticks, given.channel, list[Finding]()
    if channel.is_meter or not channel.visits:
        return findings
    residuals = wrapped(given.usable - filler.expected, channel.period)
    for first, last in channel.visits:
        own = slice(*np.searchsorted(ticks, [first, last + 1]))
        sides = [residuals[: own.start][-3:], residuals[own.stop :][:3]]
        levels = [float(np.nanmedian(side)) for side in sides if not np.isnan(side).all()]
        apart = np.abs(residuals[own] - residuals[own].clip(min(levels or [0]), max(levels or [0])))
        if len(far := own.start + np.flatnonzero(apart > _FAR_OFF * filler.scales[own])):
            size = float(np.nanmax(apart))
            reason = f"up to {figure(size)} off during a visit"
            span = int(ticks[far[0]]), int(ticks[far[-1]]) + 1
            findings.append(
                Finding("visit", *span, 0.0, size, reason, is_certain=last - first < DAY - 1)
            )
    return findings


def _narrowed(finding: Finding, given: GivenReadings, filler: Filler) -> Indices:
    """The readings that a finding concerns. The model knows only their cells and windows."""
    rows, usable, channel = given.concerned(finding), given.usable, given.channel
    if channel.is_meter:  # The leap back from a dropout is no fault of its own.
        return rows[:0] if finding.sound and given.lost["dropout"][rows - 1].any() else rows
    is_exact = finding.is_certain or finding.is_loss or finding.sound or finding.level is not None
    if is_exact or len(rows) < 5 or np.isnan(filler.expected[rows]).any():
        return rows
    residuals = wrapped(usable[rows] - filler.expected[rows], channel.period)
    if finding.kind == "spikes":
        jumps = np.abs(residuals - median_filter(residuals, 5, mode="mirror"))
        least = np.maximum(_FAR_OFF * filler.scales[rows], jumps.max() / 10)
        is_far: Mask = np.abs(residuals - np.median(residuals)) > least
        return np.extract(is_far | (jumps > jumps.max() / 3), rows)
    if finding.kind == "shape":
        is_off = maximum_filter1d(np.abs(residuals) > _OFF_COURSE * filler.scales[rows], 5)
        return rows[is_off] if is_off.any() else rows
    if finding.is_lasting and finding.correction and not finding.correction.lag:
        versions = usable, undone(finding, given.ticks, usable, channel.period)
        raw, mended = (wrapped(own - filler.expected, channel.period) for own in versions)
        # A jump that a visit measures lies anywhere within that visit.
        away = max((last - first for first, last in channel.visits), default=0)
        reach = _REACH * filler.cell + finding.is_measured * away
        first = _true_start(rows[0], given.ticks, raw, mended, reach)
        last = len(usable) - 1 - rows[-1]
        last = _true_start(last, -given.ticks[::-1], raw[::-1], mended[::-1], reach)
        return first + np.flatnonzero(~np.isnan(usable[first : len(usable) - last]))
    return rows


def _true_start(row: int, times: Integers, given: Array, mended: Array, reach: float) -> int:
    """The reading near a ``row`` from which the ``mended`` residuals fit better than the given."""
    low, high = np.searchsorted(times, times[row] + np.array([-reach, reach]))
    # The residuals' own level there is that of the sound readings just before.
    before = given[:low][-5:]
    if np.isnan(before).all():
        return row
    errors = [np.abs(own[low:high] - np.nanmedian(before)) for own in (given, mended)]
    totals = np.r_[0, np.nancumsum(errors[0] - errors[1])]
    best = low + np.flatnonzero(totals <= totals.min() + 1e-9 * np.ptp(totals))
    return int(best[np.abs(best - row).argmin()])
