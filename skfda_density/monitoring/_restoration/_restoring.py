"""A table as its sensors would have read it: their changes, flags, and two versions of values."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._numerics import Array
from .._findings._network import MonitorState
from .._findings._verdicts import INHERITED, MODELLED
from .._intake._windows import Integers
from ._changes import APPLIED, PROPOSED, REFUSED, SensorChange, changes_of
from ._expectation import StoredNetwork
from ._filling import Filler
from ._given import GivenReadings, given_readings
from ._versions import Version, version_of

#: The flags of QARTOD (U.S. Integrated Ocean Observing System).
GOOD, NOT_JUDGED, SUSPECT, BAD, MISSING = 1, 2, 3, 4, 9


class RestoredSensor(NamedTuple):
    """All that ``restore`` says of one sensor, in order of time.

    Attributes:
        restored: Its readings after the applied changes.
        proposed: Its readings after the proposed ones too.
    """

    given: GivenReadings
    changes: list[SensorChange]
    flags: Integers
    restored: Version
    proposed: Array


def restore_sensors(
    state: MonitorState, table: pd.DataFrame, *, coverage: float, accept_all: bool
) -> dict[str, RestoredSensor]:
    """Restore each sensor of a table whose index is its times, and which the state has judged."""
    network, sensors = StoredNetwork(state, given_readings(state, table)), {}
    for name in (name for name in network.given if name in state.sensors):
        given, filler = network.given[name], Filler(network.given[name], network)
        changes = changes_of(given, filler, state, accept_all=accept_all)
        applied, proposed, refused = (
            [part for own in changes if own.status == status for part in own.parts]
            for status in (APPLIED, PROPOSED, REFUSED)
        )
        result = version_of(filler, applied, proposed + refused, coverage)
        full = version_of(filler, applied + proposed, refused, coverage) if proposed else result
        flags = _flags(given, changes, state)
        sensors[name] = RestoredSensor(given, changes, flags, result, full.values)
    return sensors


def _flags(given: GivenReadings, changes: list[SensorChange], state: MonitorState) -> Integers:
    """The worst flag of each reading. The owner's refusal overrules a finding."""
    verdicts = state.records[given.name].verdicts
    tested = [k for k, own in verdicts.items() if own.basis in (MODELLED, INHERITED)]
    is_tested = np.isin(state.windows.numbers(given.ticks), tested)
    flags = np.where(is_tested & ~given.channel.are_visited(given.ticks), GOOD, NOT_JUDGED)
    for change in (own for own in changes if own.status != REFUSED):
        rows = change.rows
        flags[rows] = np.maximum(flags[rows], BAD if change.episode.lead.is_certain else SUSPECT)
    return np.where(np.isnan(given.values), MISSING, flags)
