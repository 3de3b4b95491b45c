"""What the template is given. All of it is plain text or numbers, which the template escapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

#: An event takes under 1 kB in the list and the overview, and its pictures about 10 kB. These
#: limits keep a page under the 10 MB that mail servers commonly accept.
MOST_LISTED, MOST_PICTURED = 3000, 400
#: The mark of a weak event is still easy to click, and that of a plain fault fills its lane.
_LEAST_HEIGHT, _FULL_SCORE = 40, 3.0


class Tick(NamedTuple):
    """A label, so many percent along an axis."""

    at: float
    label: str


class Shape(NamedTuple):
    """An SVG path, its class in the style sheet, and its name in the legend if it has one."""

    path: str
    style: str
    label: str = ""


class Chart(NamedTuple):
    """Shapes between two axes. One without shapes shows its ``remark`` alone."""

    caption: str
    shapes: Sequence[Shape] = ()
    x_ticks: Sequence[Tick] = ()
    y_ticks: Sequence[Tick] = ()
    remark: str = ""


@dataclass(frozen=True)
class Event:
    """An episode of a sensor, or an outlier of a collection, which has only a name and a reason.

    ``number`` counts from the worst, ``family`` picks the colour, ``when`` holds the first window
    and any other last one, and ``left`` and ``width`` are percentages of the overview.
    """

    number: int
    name: str
    reason: str
    score: float
    left: float
    width: float
    charts: Sequence[Chart]
    family: str = "level"
    kind: str = ""
    when: Sequence[str] = ()
    n_windows: int = 1
    remark: str = ""

    @property
    def height(self) -> int:
        """Of its mark, in percent of the lane. A shared event is no stronger for a higher score."""
        strength = 1 if self.family == "shared" else (self.score - 1) / (_FULL_SCORE - 1)
        return round(_LEAST_HEIGHT + (100 - _LEAST_HEIGHT) * min(max(strength, 0), 1))


class Lane(NamedTuple):
    """A row of the overview."""

    name: str
    shapes: Sequence[Shape]
    events: Sequence[Event]


class Overview(NamedTuple):
    """Lanes over one axis, with the words for each family of events that occurs."""

    caption: str
    lanes: Sequence[Lane]
    ticks: Sequence[Tick]
    legend: dict[str, str]
    charts: Sequence[Chart] = ()


class Sensor(NamedTuple):
    """A row of the table of sensors."""

    name: str
    n_windows: int
    n_flagged: int
    neighbors: str


@dataclass(frozen=True)
class Page:
    """A whole report. ``noun`` is its word for an event, of which ``n_found`` exist."""

    title: str
    subtitle: str
    noun: str
    figures: Sequence[tuple[str, str]]
    summary: Sequence[str]
    overview: Overview | None
    events: Sequence[Event]
    n_found: int
    settings: dict[str, str]
    left_out: Sequence[str] = ()
    sensors: Sequence[Sensor] = ()
