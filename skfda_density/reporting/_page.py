"""What the template is given. It escapes all text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from ..monitoring import SensorMonitor

#: An event takes under 1 kB in the list and the overview, and its pictures about 10 kB. These
#: limits keep a page under the 10 MB that mail servers commonly accept.
MOST_LISTED, MOST_PICTURED = 3000, 400
#: Changes are all listed, and their pictures take about 6 kB.
MOST_CHANGES_PICTURED = 1000
#: Sixteen colours cannot be told apart, so related kinds of event share one.
FAMILIES = {
    "level": ("offset", "regime", "drift", "outlier"),
    "form": ("spread", "shape", "noise", "clock", "sluggish", "swap"),
    "signal": ("spikes", "stuck", "rounding", "stopped", "visit"),
    "gap": ("missing", "codes", "limits", "interval"),
    "shared": ("shared",),
}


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


@dataclass(frozen=True)
class Event:
    """An event or a change of a sensor, or an outlier, which has nothing from ``kind`` on.

    ``number`` counts from the worst, ``left`` and ``width`` are percentages of the overview, and a
    ``strength`` of 1 fills the lane. ``parts`` holds the runs of each kind, in percent of the
    event, ``when`` the start and any other end, ``days`` the first and the last date, and ``count``
    the windows. A change counts readings, has its size as ``score``, and has the sensor, start and
    end of the ``log_entry`` that would decide it.
    """

    number: int
    name: str
    reason: str
    score: float
    left: float
    width: float
    strength: float
    charts: Sequence[Chart]
    kind: str = "outlier"
    parts: Mapping[str, Sequence[Sequence[float]]] = field(default_factory=dict)
    when: Sequence[str] = ()
    days: Sequence[str] = ()
    sensors: Sequence[str] = ()
    count: int = 1
    cost: float = 0
    remarks: Sequence[str] = ()
    status: str = ""
    log_entry: Sequence[str] = ()


class Lane(NamedTuple):
    """A row of the overview, or a strip below a chart."""

    name: str
    shapes: Sequence[Shape]
    events: Sequence[Event] = ()


class Overview(NamedTuple):
    """Lanes over one axis, and any charts below them."""

    caption: str
    lanes: Sequence[Lane]
    ticks: Sequence[Tick]
    charts: Sequence[Chart] = ()


@dataclass(frozen=True)
class Page:
    """A whole report. ``noun`` is its word for an event, of which ``n_found`` exist.

    ``subject`` heads the column of the events' names. ``sensors`` is the ``monitor``'s status, with
    the counts of windows, the neighbours and the number of the current event or 0.
    """

    title: str
    subtitle: str
    noun: str
    figures: Sequence[tuple[str, str]]
    summary: Sequence[str]
    overview: Overview
    events: Sequence[Event]
    n_found: int
    settings: dict[str, str]
    subject: str = "Sensor"
    sensors: pd.DataFrame | None = None
    monitor: SensorMonitor | None = None
