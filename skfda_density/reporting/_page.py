"""What the template is given. All of it is plain text or numbers, which the template escapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

#: An event takes under 1 kB in the list and the overview, and its pictures about 10 kB. These
#: limits keep a page under the 10 MB that mail servers commonly accept.
MOST_LISTED, MOST_PICTURED = 3000, 400
#: Sixteen colours cannot be told apart, so related kinds of event share one.
FAMILIES = {
    "level": ("offset", "regime", "drift"),
    "form": ("spread", "shape", "noise", "clock", "sluggish"),
    "signal": ("spikes", "stuck", "rounding"),
    "gap": ("missing", "codes", "limits", "interval"),
    "shared": ("shared",),
}
#: The mark of a weak event is still easy to see. In percent of its lane.
_LEAST_HEIGHT = 25


def family_of(kind: str) -> str:
    """The class in the style sheet that gives a kind of event its colour."""
    return next((family for family, kinds in FAMILIES.items() if kind in kinds), "form")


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
    """Shapes between two axes, over ``strips`` of their width. Without shapes, a ``remark``."""

    caption: str
    shapes: Sequence[Shape] = ()
    x_ticks: Sequence[Tick] = ()
    y_ticks: Sequence[Tick] = ()
    remark: str = ""
    x_label: str = ""
    y_label: str = ""
    strips: Sequence["Lane"] = ()


class Part(NamedTuple):
    """One kind within an event, and from where to where it lasts, in percent of the event."""

    kind: str
    family: str
    runs: Sequence[Sequence[float]]


@dataclass(frozen=True)
class Event:
    """An event of a sensor, or an outlier of a collection, which has nothing from ``kind`` on.

    ``number`` counts from the worst, ``left`` and ``width`` are percentages of the overview, and a
    ``strength`` of 1 fills the lane. ``when`` holds the first window and any other last one, and
    ``days`` the first and the last date.
    """

    number: int
    name: str
    reason: str
    score: float
    left: float
    width: float
    strength: float
    charts: Sequence[Chart]
    family: str = "level"
    kind: str = ""
    parts: Sequence[Part] = ()
    when: Sequence[str] = ()
    days: Sequence[str] = ()
    sensors: Sequence[str] = ()
    n_windows: int = 1
    cost: float = 0
    remarks: Sequence[str] = ()


class Mark(NamedTuple):
    """An event in its lane, with its ``height`` and the ``room`` up to the next, in percent."""

    event: Event
    height: int
    room: float


def marks_of(events: Sequence[Event]) -> list[Mark]:
    """The marks of one lane in the order of time, which is then that of the keyboard."""
    ordered = sorted(events, key=lambda event: (event.left, -event.width, -event.strength))
    stops = [*(event.left for event in ordered), 100][1:]
    return [
        Mark(own, round(_LEAST_HEIGHT + (100 - _LEAST_HEIGHT) * own.strength), stop - own.left)
        for own, stop in zip(ordered, stops, strict=True)
    ]


class Lane(NamedTuple):
    """A row of the overview, or a strip below a chart."""

    name: str
    shapes: Sequence[Shape]
    marks: Sequence[Mark] = ()


class Overview(NamedTuple):
    """Lanes over one axis, with the words for each family of events that occurs."""

    caption: str
    lanes: Sequence[Lane]
    ticks: Sequence[Tick]
    legend: dict[str, str]
    charts: Sequence[Chart] = ()


class Sensor(NamedTuple):
    """A row of the table of sensors. One in trouble has a ``family``, and perhaps an ``event``."""

    name: str
    state: str
    family: str
    since: str
    reason: str
    event: int | None
    last: str
    availability: str
    n_windows: int
    n_flagged: int
    neighbors: str


@dataclass(frozen=True)
class Page:
    """A whole report. ``noun`` is its word for an event, of which ``n_found`` exist.

    ``subject`` heads the column of the events' names.
    """

    title: str
    subtitle: str
    noun: str
    figures: Sequence[tuple[str, str]]
    summary: Sequence[str]
    overview: Overview | None
    events: Sequence[Event]
    n_found: int
    settings: dict[str, str]
    subject: str = "Sensor"
    left_out: Sequence[str] = ()
    sensors: Sequence[Sensor] = ()
    headline: Sequence[str] = ()
    troubles: Sequence[Sequence[Sensor]] = ()
