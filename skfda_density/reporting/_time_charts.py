"""What the pictures of events and of changes have in common: time, visits and neighbours."""

from collections.abc import Mapping, Sequence

from ._drawing import Frame, extent_of
from ._page import Chart, Lane, Shape, family_of
from ._ticks import Range, number_ticks, time_ticks
from ._traces import Traces
from ._words import number

#: So many columns suffice for a band and for the neighbours, and keep the page small.
COARSE = 100
#: A narrow picture has room for few times.
FEW_TIMES = 5
#: A long span gets this share of its length on each side.
_AROUND_SHARE = 0.35
_MOST_NEIGHBORS = 3


def around(span: Range, least: float, limits: Range) -> Range:
    """A span with at least so many seconds on each side, as far as the limits allow."""
    room = max(least, _AROUND_SHARE * (span[1] - span[0]))
    return max(span[0] - room, limits[0]), min(span[1] + room, limits[1])


def over_time(
    traces: Traces,
    sensor: str,
    runs: Mapping[str, Sequence[Range]],
    frame: Frame,
    chart: Chart,
    *most_times: int,
) -> Chart:
    """The chart between axes, over the sensor's visits and the ``runs`` of each kind of fault."""
    stripes = [
        Shape("".join(frame.stripe(*run) for run in own), f"span {family_of(kind)}", kind)
        for kind, own in runs.items()
    ]
    visits = Shape(frame.rules(traces.visits(sensor)), "visit", "visit")
    return chart._replace(
        shapes=[shape for shape in (*stripes, visits, *chart.shapes) if shape.path],
        x_ticks=time_ticks(frame.x, traces.zone, *most_times),
        y_ticks=number_ticks(frame.y, frame.period),
        x_label=f"time ({traces.zone})" if traces.zone else "time",
    )


def neighbor_strips(traces: Traces, seen: Sequence[str], limits: Range, span: Range) -> list[Lane]:
    """The other sensors in ``seen``, then the first one's neighbours, each on its own scale."""
    monitor, strips = traces.monitor, []
    names = dict.fromkeys([*seen[1:], *monitor.neighbors_[seen[0]]])
    others = [name for name in names if monitor.copies_.get(name) != seen[0]]
    for name in [name for name in others if name in traces.windows][:_MOST_NEIGHBORS]:
        own = traces.curves(name, limits)["observed"].dropna()
        values, period = own.to_numpy(), monitor.periods_.get(name, 0)
        sound = values[traces.is_sound(name, own.index)]
        frame, extent = Frame(limits, extent_of(sound, values), period, COARSE), "no readings"
        if len(own):
            extent = "a direction" if period else f"{number(own.min())} to {number(own.max())}"
        shapes = [
            Shape(frame.stripe(*span), "span"),
            Shape(frame.band(own.index.to_numpy(), values, values), "neighbor"),
        ]
        strips.append(Lane(f"{name}, {extent}", shapes))
    return strips
