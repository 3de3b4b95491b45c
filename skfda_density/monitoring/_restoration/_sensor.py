"""One sensor's readings, restored: its changes, its flags, and two versions of its values."""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .._findings._episodes import Episode, episodes_of
from .._findings._network import MonitorState
from .._findings._verdicts import INHERITED, MODELLED
from .._intake._channel import Channel
from .._intake._summaries import N_PARTS
from .._intake._windows import Integers
from ._changes import (
    APPLIED,
    PROPOSED,
    REFUSED,
    MarkedReadings,
    Part,
    SensorChange,
    concerned,
    narrowed,
    off_during_visits,
    status_of,
)
from ._filling import Filler
from ._given import GivenReadings
from ._possible import Possible
from ._versions import FILLED, Surroundings, Version, meter_version, version_of

#: The flags of QARTOD (U.S. Integrated Ocean Observing System).
GOOD, NOT_JUDGED, SUSPECT, BAD, MISSING = 1, 2, 3, 4, 9
#: The ends of a lasting fault may lie so many cells from where the model has them. Convention.
_REACH = 2


class RestoredSensor(NamedTuple):
    """All that ``restore`` says of one sensor, in order of time."""

    given: GivenReadings
    changes: list[SensorChange]
    flags: Integers
    restored: Version
    proposed: Array
    possible: Possible

    def drawn(self, rng: np.random.Generator) -> Array:
        """The restored values, with a random error on each filled one."""
        values, _, actions, guesses = self.restored
        if guesses is None:
            return values
        is_drawn = (actions == FILLED) & (guesses.scales > 0)
        return np.where(is_drawn, self.possible.nearest(values + guesses.drawn(rng)), values)


def restored(
    name: str,
    marked: MarkedReadings,
    around: Surroundings,
    state: MonitorState,
    *,
    coverage: float,
    accept_all: bool,
) -> RestoredSensor:
    """Make a sensor's changes: once those that are applied, and once the proposed ones too."""
    given, channel, more = marked.given, state.channel(name), marked.more
    if not channel.is_meter:
        more = more + off_during_visits(given.ticks, marked.usable, channel, around.filler)
    changes = [
        SensorChange(own, parts, status_of(own, accept_all=accept_all))
        for own in episodes_of(state, name, more)
        if own.lead.is_fault and (parts := _parts(own, marked, channel, around.filler, state))
    ]
    applied, proposed = (
        [part for own in changes if own.status == status for part in own.parts]
        for status in (APPLIED, PROPOSED)
    )
    if channel.is_meter:
        result = full = meter_version(marked, applied, around)
    else:
        result = full = version_of(marked, applied, proposed, around, coverage)
        if proposed:
            full = version_of(marked, applied + proposed, [], around, coverage)
    flags = _flags(name, given, changes, state)
    return RestoredSensor(given, changes, flags, result, full.values, around.possible)


def _parts(
    episode: Episode, marked: MarkedReadings, channel: Channel, filler: Filler, state: MonitorState
) -> list[Part]:
    """Each finding of an episode with its readings, if the table has any."""
    given, lost, usable, *_ = marked
    parts = []
    for finding in episode.findings:
        rows = concerned(finding, given, lost, usable)
        if channel.is_meter and finding.sound and lost["dropout"][rows - 1].any():
            continue  # The leap back from a dropout is no fault of its own.
        if not (channel.is_meter or finding.kind in lost):
            # A jump that a visit measures lies anywhere within that visit.
            away = max((last - first for first, last in channel.visits), default=0)
            reach = _REACH + finding.is_measured * away / state.windows.length * N_PARTS
            rows = narrowed(finding, rows, given.ticks, usable, filler, reach)
        if len(rows):
            parts.append((finding, rows))
    return parts


def _flags(
    name: str, given: GivenReadings, changes: list[SensorChange], state: MonitorState
) -> Integers:
    """The worst flag of each reading. The owner's refusal overrules a finding."""
    verdicts = state.records[name].verdicts
    tested = [k for k, own in verdicts.items() if own.basis in (MODELLED, INHERITED)]
    is_tested = np.isin(state.windows.numbers(given.ticks), tested)
    flags = np.where(is_tested & ~state.channel(name).are_visited(given.ticks), GOOD, NOT_JUDGED)
    for change in (own for own in changes if own.status != REFUSED):
        rows = change.rows
        flags[rows] = np.maximum(flags[rows], BAD if change.episode.lead.is_certain else SUSPECT)
    return np.where(np.isnan(given.values), MISSING, flags)
