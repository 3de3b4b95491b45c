"""From a sensor's episodes to changes: the very readings that each concerns, and its status."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..._numerics import Array, Indices, Mask
from .._finding import Finding, figure
from .._findings._corrections import undone
from .._findings._episodes import Episode
from .._intake._channel import Channel, wrapped
from .._intake._summaries import N_PARTS
from .._intake._windows import DAY, Windows
from ._filling import Filler
from ._given import GivenReadings
from ._meters import dropouts

APPLIED, PROPOSED, REFUSED = "applied", "proposed", "refused"
#: A visit's reading is no measurement if it is so many errors off. Convention.
_FAR_OFF = 6.0
#: An unusual course is where the readings are so many errors off. Convention.
_OFF_COURSE = 3.0


class Change(NamedTuple):
    """An episode, with the positions of the readings that each of its findings concerns."""

    episode: Episode
    parts: list[tuple[Finding, Indices]]
    status: str

    @property
    def rows(self) -> Indices:
        """All its readings."""
        return np.unique(np.concatenate([rows for _, rows in self.parts]))


def status_of(episode: Episode, *, accept_all: bool) -> str:
    """The owner decides. Failing that, only what is certain or measured is applied."""
    if episode.is_accepted is not None:
        return APPLIED if episode.is_accepted else REFUSED
    lead = episode.lead
    is_safe = lead.is_certain or lead.is_measured or lead.kind == "missing"
    return APPLIED if is_safe or accept_all else PROPOSED


def lost_readings(given: GivenReadings, channel: Channel, windows: Windows) -> dict[str, Mask]:
    """By the kind of finding, the readings that tell by themselves that they are no measurement."""
    values, absent = given.values, np.isnan(given.values)
    places = np.unique(windows.numbers(given.ticks), return_inverse=True)[1]
    codes = np.zeros(len(values), dtype=bool)
    codes[~absent] = channel.are_codes(values[~absent], places[~absent], len(values))
    lost = {"missing": absent, "codes": codes, "limits": channel.are_beyond(values) & ~codes}
    if channel.is_meter:
        lost["dropout"] = dropouts(np.where(codes, np.nan, values))
    return lost


def findings_on(
    chosen: Mask, like: Finding, given: GivenReadings, windows: Windows
) -> list[Finding]:
    """A finding ``like`` this one on the chosen readings of each window."""
    ticks = given.ticks[chosen]
    parts = (
        np.split(ticks, np.flatnonzero(np.diff(windows.numbers(ticks))) + 1) if len(ticks) else []
    )
    return [like._replace(start=int(own[0]), stop=int(own[-1]) + 1) for own in parts]


def off_during_visits(given: GivenReadings, channel: Channel, filler: Filler) -> list[Finding]:
    """The readings of each visit that lie far from those before it and after, as out of the water.

    They are certain if the log gives the visit's time, and not just its day.
    """
    residuals, findings = wrapped(given.values - filler.expected, channel.period), []
    for first, last in channel.visits:
        own = slice(*np.searchsorted(given.ticks, [first, last + 1]))
        sides = [residuals[: own.start][-3:], residuals[own.stop :][:3]]
        levels = [np.median(side[~np.isnan(side)]) for side in sides if not np.isnan(side).all()]
        apart = np.abs(residuals[own] - residuals[own].clip(min(levels or [0]), max(levels or [0])))
        if len(far := own.start + np.flatnonzero(apart > _FAR_OFF * filler.scales[own])):
            size = float(np.nanmax(apart))
            reason = f"up to {figure(size)} off during a visit"
            span = int(given.ticks[far[0]]), int(given.ticks[far[-1]]) + 1
            findings.append(
                Finding("visit", *span, 0.0, size, reason, is_certain=last - first < DAY - 1)
            )
    return findings


def concerned(
    finding: Finding, given: GivenReadings, lost: dict[str, Mask], usable: Array
) -> Indices:
    """The readings that a finding concerns, as far as their values and times tell.

    ``usable`` are the readings with NaN for the ``lost`` ones.
    """
    own = given.within(finding)
    rows, values = np.arange(own.start, own.stop), usable[own]
    if finding.kind in lost:
        return rows[lost[finding.kind][own]]
    if finding.level is not None and (is_run := np.isclose(values, finding.level, 1e-9, 0)).any():
        # The run may begin or end within a cell that holds other readings too.
        others = np.r_[-1, np.flatnonzero(~np.isclose(usable, finding.level, 1e-9, 0)), len(usable)]
        before, after = others[np.searchsorted(others, rows[is_run][[0, -1]]) - [1, 0]]
        rows = np.arange(before + 1, after)
        return rows[np.isclose(usable[rows], finding.level, 1e-9, 0)]
    if finding.sound is not None and len(
        far := rows[(values < finding.sound[0]) | (values > finding.sound[1])]
    ):
        return far
    return rows[~np.isnan(values) & (not finding.is_certain or finding.kind == "visit")]


def narrowed(
    finding: Finding,
    rows: Indices,
    given: GivenReadings,
    usable: Array,
    filler: Filler,
    reach: Array,
) -> Indices:
    """The readings that a finding of the model concerns, which knows only cells and windows.

    ``reach`` is how far from each reading, in cells, a lasting fault's end may truly lie.
    """
    if (
        len(rows) < 5
        or finding.is_certain
        or finding.sound
        or np.isnan(filler.expected[rows]).any()
    ):
        return rows
    residuals = wrapped(usable[rows] - filler.expected[rows], filler.period)
    if finding.kind == "spikes":
        jumps = np.abs(residuals - median_filter(residuals, 5, mode="mirror"))
        return rows[jumps > jumps.max() / 3]
    if finding.kind == "shape":
        is_off = maximum_filter1d(np.abs(residuals) > _OFF_COURSE * filler.scales[rows], 5)
        return rows[is_off] if is_off.any() else rows
    if finding.is_lasting and finding.correction and not finding.correction.lag:
        return _with_true_ends(finding, rows, given, usable, filler, reach)
    return rows


def _with_true_ends(
    finding: Finding,
    rows: Indices,
    given: GivenReadings,
    usable: Array,
    filler: Filler,
    reach: Array,
) -> Indices:
    """Move each end of a lasting fault to the reading from which its correction fits best."""
    mended = undone(finding, given.ticks, usable, filler.period)
    before, after = (wrapped(own - filler.expected, filler.period) for own in (usable, mended))
    ends = []
    for row, sign in (rows[0], 1), (rows[-1] + 1, -1):
        time, far = filler.times[min(row, len(usable) - 1)], reach[min(row, len(usable) - 1)]
        low, high = np.searchsorted(filler.times, [time - far, time + far])
        low, high = min(low, row), max(high, row)
        # The residuals' own level there is that of the sound readings just outside.
        outside = before[:low][-N_PARTS // 8 :] if sign > 0 else before[high:][: N_PARTS // 8]
        if np.isnan(outside).all():
            ends.append(row)
            continue
        level = np.nanmedian(outside)
        gains = np.nan_to_num(np.abs(before[low:high] - level) - np.abs(after[low:high] - level))
        totals = sign * np.r_[0, np.cumsum(gains)]
        best = np.flatnonzero(totals <= totals.min() + 1e-12) + low
        ends.append(best[np.abs(best - row).argmin()])
    moved = np.arange(*ends)
    return moved[~np.isnan(usable[moved])]
