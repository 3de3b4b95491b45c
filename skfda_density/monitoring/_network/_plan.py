"""A sensor's fitted expectations for some windows: enough to judge them without its history."""

import json
from typing import Any, NamedTuple, Self

import numpy as np

from ... import __version__
from ..._numerics import Array
from .._baseline import Forecast
from .._clock import Clock
from .._history import History
from .._measuring import Measured
from .._outlook import Outlook
from .._views import Source, View, sources_of
from .._wording import Wording
from ._evidence import WATCHED, Ruler, without_outages
from ._windows import Integers, Windows

#: Expectations are made for up to so many windows ahead, and for a thirtieth of the history at
#: most. The moving level spans 31 windows or more, so it hardly ages in that time.
_AHEAD, _AHEAD_SHARE = 7, 1 / 30


class Case(NamedTuple):
    """What one sensor is fitted on."""

    windows: Windows
    numbers: Integers
    ruler: Ruler
    measured: Measured
    neighbors: dict[str, tuple[Ruler, Array]]
    rate: float


class Plan(NamedTuple):
    """The outlook for the windows ``numbers``, with the rulers of the sensor and its neighbours."""

    numbers: Integers
    ruler: Ruler
    neighbors: dict[str, Ruler]
    outlook: Outlook
    threshold: float
    wording: Wording
    drifts: list[bool]

    @classmethod
    def fit(cls, case: Case) -> Self:
        """Fit a history, and look at its windows and a few beyond."""
        windows, numbers, ruler, measured, neighbors, rate = case
        sources = [Source(name, values, True) for name, (_, values) in neighbors.items()]
        times, measured = windows.days(numbers), without_outages(measured)
        periods = Clock("dates", times).periods("auto", measured.values)
        history = History(times, measured, sources, WATCHED, ruler.floors(measured), periods)
        names = tuple(windows.names(numbers))
        covered = np.arange(
            numbers[0], numbers[-1] + 1 + min(_AHEAD, int(_AHEAD_SHARE * len(numbers)))
        )
        return cls(
            covered,
            ruler,
            {name: own for name, (own, _) in neighbors.items()},
            history.outlook(windows.days(covered)),
            history.threshold(rate),
            Wording.of(history, ruler.axis, names, list(neighbors), dated=True),
            [change.is_drift for change in history.regimes.starts],
        )

    def after(self, last: int) -> "Plan":
        """The part that lies ahead."""
        rows = np.flatnonzero(self.numbers > last)
        return self._replace(numbers=self.numbers[rows], outlook=self.outlook.take(rows))

    @property
    def useful(self) -> list[str]:
        """The neighbours that serve some trait."""
        return sources_of(self.outlook.views, list(self.neighbors))

    def to_text(self) -> str:
        """As JSON, which only this version reads. Another fits the history again."""
        said = self.wording
        words = [said.contexts, said.cycles, said.starts, said.episodes]
        return json.dumps(
            [_stamp(), [*self[:-2], self.drifts], words], default=lambda array: array.tolist()
        )

    @classmethod
    def from_text(cls, text: str) -> Self | None:
        """Undo :meth:`to_text`, or give None for the work of another version."""
        stamp, *rest = json.loads(text)
        if stamp != _stamp():
            return None
        (numbers, ruler, neighbors, outlook, threshold, drifts), words = rest
        views, alone, beside, usual, spreads, episodes, shifts, starts = outlook
        outlook = Outlook(
            [
                View(trait, tuple(sources), columns, np.array(slopes), kind)
                for trait, sources, columns, slopes, kind in views
            ],
            Forecast(*map(_floats, alone)),
            Forecast(*map(_floats, beside)),
            _floats(usual),
            _floats(spreads),
            np.array(episodes, dtype=np.intp),
            _floats(shifts),
            np.array(starts, dtype=np.intp),
        )
        rulers = {name: Ruler(*own) for name, own in neighbors.items()}
        wording = Wording(WATCHED, Ruler(*ruler).axis, *words)
        return cls(
            np.array(numbers, dtype=np.int64),
            Ruler(*ruler),
            rulers,
            outlook,
            threshold,
            wording,
            drifts,
        )


def _stamp() -> list[str]:
    return [
        __version__,
        *(each.trait.name for each in WATCHED),
        *Outlook._fields,
        *Plan._fields,
        *View._fields,
    ]


def _floats(rows: Any) -> Array:
    return np.array(rows, dtype=float)
