"""From a sensor's episodes to changes: the very readings that each concerns, and its status."""

from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..._numerics import Array, Indices, Mask
from .._finding import Finding, figure
from .._findings._corrections import undone
from .._findings._episodes import Episode, episodes_of
from .._findings._network import MonitorState
from .._intake._channel import Channel, wrapped
from .._intake._windows import DAY, Integers, Windows
from ._filling import Filler
from ._given import GivenReadings
from ._meters import dropouts

APPLIED, PROPOSED, REFUSED = "applied", "proposed", "refused"
#: A reading during a visit, or beside a spike, is far off from so many errors on. Convention.
_FAR_OFF = 6.0
#: An unusual course is where the readings are so many errors off. Convention.
_OFF_COURSE = 3.0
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


class MarkedReadings(NamedTuple):
    """What the findings say of a sensor's readings, before anything is expected of them.

    Attributes:
        lost: By the kind of finding, the readings that are plainly no measurement.
        usable: The readings, with NaN for those.
        sound: The readings, with NaN for all that a finding concerns, and for those of visits.
        more: The findings that only the readings show, such as short gaps.
    """

    given: GivenReadings
    lost: dict[str, Mask]
    usable: Array
    sound: Array
    more: list[Finding]

    @classmethod
    def of(cls, name: str, given: GivenReadings, state: MonitorState) -> Self:
        """Lay a sensor's findings on its readings."""
        channel, windows = state.channel(name), state.windows
        lost = _lost_readings(given.values, channel)
        usable = np.where(np.any(list(lost.values()), axis=0), np.nan, given.values)
        sound, more = np.where(channel.are_visited(given.ticks), np.nan, usable), []
        told = {kind: np.zeros(len(sound), dtype=bool) for kind in lost}
        for finding in standing(state, name):
            rows = concerned(finding, given, lost, usable)
            sound[rows] = np.nan
            if finding.kind in lost:
                told[finding.kind][rows] = finding.is_certain or finding.kind == "missing"
        for kind, chosen in lost.items():
            like = Finding(kind, 0, 0, 0.0, reason=_REASONS[kind], is_certain=kind != "missing")
            more += _findings_on(chosen & ~told[kind], like, given, windows)
        return cls(given, lost, usable, sound, more)


def standing(state: MonitorState, name: str) -> list[Finding]:
    """A sensor's faults, less the lasting ones that the owner has refused: these are its new self.

    A refused flood is kept in the data, and still is nothing to learn from.
    """
    return [
        finding
        for own in episodes_of(state, name)
        for finding in own.findings
        if finding.is_fault and not (finding.is_lasting and own.is_accepted is False)
    ]


def status_of(episode: Episode, *, accept_all: bool) -> str:
    """The owner decides. Failing that, only what is certain or measured is applied."""
    if episode.is_accepted is not None:
        return APPLIED if episode.is_accepted else REFUSED
    lead = episode.lead
    is_safe = lead.is_certain or lead.is_measured or lead.kind == "missing"
    return APPLIED if is_safe or accept_all else PROPOSED


def _lost_readings(values: Array, channel: Channel) -> dict[str, Mask]:
    """By the kind of finding, the readings that tell by themselves that they are no measurement."""
    codes = channel.are_codes(values)
    lost = {
        "missing": np.isnan(values),
        "codes": codes,
        "limits": channel.are_beyond(values) & ~codes,
    }
    if channel.is_meter:
        lost["dropout"] = dropouts(np.where(codes, np.nan, values))
    return lost


def _findings_on(
    chosen: Mask, like: Finding, given: GivenReadings, windows: Windows
) -> list[Finding]:
    """A finding ``like`` this one on the chosen readings of each window."""
    ticks = given.ticks[chosen]
    parts = (
        np.split(ticks, np.flatnonzero(np.diff(windows.numbers(ticks))) + 1) if len(ticks) else []
    )
    return [like._replace(start=int(own[0]), stop=int(own[-1]) + 1) for own in parts]


def off_during_visits(
    ticks: Integers, usable: Array, channel: Channel, filler: Filler
) -> list[Finding]:
    """The readings of each visit that lie far from those before it and after, as out of the water.

    They are certain if the log gives the visit's time, and not just its day.
    """
    residuals, findings = wrapped(usable - filler.expected, channel.period), []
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
    if finding.level is not None:
        return _whole_run(rows, usable, finding.level)
    if finding.sound is not None:
        is_far = (values < finding.sound[0]) | (values > finding.sound[1])
        if is_far.any() or finding.is_certain:
            return rows[is_far]
    return rows[~np.isnan(values)]


def _whole_run(rows: Indices, usable: Array, level: float) -> Indices:
    """The run of a value in these rows, which may go on into a cell that holds other values too."""
    is_level = np.isclose(usable, level, rtol=1e-9, atol=0)
    if not len(rows := rows[is_level[rows]]):
        return rows
    others = np.r_[-1, np.flatnonzero(~is_level), len(usable)]
    before, after = others[np.searchsorted(others, rows[[0, -1]]) - [1, 0]]
    return np.arange(before + 1, after)[is_level[before + 1 : after]]


def narrowed(
    finding: Finding, rows: Indices, ticks: Integers, usable: Array, filler: Filler, reach: float
) -> Indices:
    """The readings that a finding of the model concerns, which knows only cells and windows.

    A lasting fault's true ends may lie up to ``reach`` cells from its finding's.
    """
    is_exact = finding.is_certain or finding.sound or finding.level is not None
    if is_exact or len(rows) < 5 or np.isnan(filler.expected[rows]).any():
        return rows
    residuals = wrapped(usable[rows] - filler.expected[rows], filler.period)
    if finding.kind == "spikes":
        jumps = np.abs(residuals - median_filter(residuals, 5, mode="mirror"))
        least = np.maximum(_FAR_OFF * filler.scales[rows], jumps.max() / 10)
        is_far: Mask = np.abs(residuals - np.median(residuals)) > least
        return np.extract(is_far | (jumps > jumps.max() / 3), rows)
    if finding.kind == "shape":
        is_off = maximum_filter1d(np.abs(residuals) > _OFF_COURSE * filler.scales[rows], 5)
        return rows[is_off] if is_off.any() else rows
    if finding.is_lasting and finding.correction and not finding.correction.lag:
        versions = usable, undone(finding, ticks, usable, filler.period)
        given, mended = (wrapped(own - filler.expected, filler.period) for own in versions)
        first = _true_start(rows[0], filler.times, given, mended, reach)
        last = len(usable) - 1 - rows[-1]
        last = _true_start(last, -filler.times[::-1], given[::-1], mended[::-1], reach)
        return first + np.flatnonzero(~np.isnan(usable[first : len(usable) - last]))
    return rows


def _true_start(row: int, times: Array, given: Array, mended: Array, reach: float) -> int:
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
