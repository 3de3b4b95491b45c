"""A table's numbers become the heights of curves: from classes, accumulated, or on a log axis."""

import numpy as np
from skfda import FDataGrid

from ..._core import (
    LOG_PREFIX,
    ArgumentError,
    Axis,
    Meaning,
    closed_bins,
    histogram_curves,
    quoted,
    unpack,
)
from ..._numerics import Array
from .._bytes.reports import either, report
from .arrangements import RawCurves

#: Steps that differ by less than this share are even ones whose points were rounded.
_ROUNDED_STEP = 0.1
#: Rounding moves an accumulated curve, or the integral of a density, by less than this share.
_ROUNDED_TOTAL = 0.01
#: On fewer points than this, curves often rise throughout and steps often grow by chance.
_FEWEST_POINTS = 6


def as_curves(
    curves: RawCurves,
    scale: str | None,
    domain: tuple[float, float] | None,
    cumulative: bool | None,
) -> FDataGrid:
    """Multiples of the densities. A likely log scale or accumulation must be stated, or fails."""
    order, names, log = np.argsort(curves.grid.places), tuple(curves.names), scale == "log"
    low, high, values = curves.grid.low[order], curves.grid.high[order], curves.values[:, order]
    if domain is not None and np.isfinite([low, high]).all():
        report("The grid has no open class, so `domain_range` was not used.", "domain_range")
    points = _points(low, high, domain)
    places = _edges(low, high) if points is None else unpack(values, points)[0].points
    if points is None or not np.allclose(np.trapezoid(values, points), 1, _ROUNDED_TOTAL):
        if cumulative is None and _look_accumulated(values):
            raise either("The curves look accumulated.", "cumulative=True", "cumulative=False")
        # Classes and accumulated curves give the share of each interval, on any scale.
        if scale is None and points is not None and not cumulative and _looks_geometric(places):
            doubt = "The grid's steps grow in proportion, as if it held shares of size classes."
            raise either(doubt, "scale='log'", "scale='linear'")
    if cumulative:
        values, rising = _steps(values, names)
    if points is None:
        values, places = closed_bins(values, places, domain or (-np.inf, np.inf))
        if domain and np.diff(places).min() <= 0:
            inner = f"{places[1]:g} and {places[-2]:g}"
            raise ArgumentError(f"domain_range must reach beyond {inner}.", "domain_range")
    if log and places[0] == 0:
        # Sieves list the pan, which holds all that is finer than the finest of them, as 0.
        places = np.r_[places[1] ** 2 / places[2], places[1:]]
        report(f"0 has no logarithm, so it was put a step below the next, at {places[0]:g}.")
    if log and places[0] < 0:
        raise ValueError(f"On a log scale the grid must be positive, but it has {places[0]:g}.")
    places = np.log10(places) if log else places
    if cumulative and points is not None:
        places, values = _slopes(places, values, rising=rising)
    if len(places) > values.shape[1]:
        places, values = histogram_curves(values, _evened(places), names)
    elif log:
        values = values / np.gradient(_evened(places))
    quantity = LOG_PREFIX + (curves.quantity or "the grid") if log else curves.quantity
    axis = Axis(places, argument_name=quantity, meaning=Meaning(log=log))
    return axis.densities(values * axis.width, names) if log else axis.curves(values, names, None)


def _points(low: Array, high: Array, domain: tuple[float, float] | None) -> Array | None:
    """The points of a sorted grid that has no classes, but perhaps for an open end such as 100+."""
    closed = np.isfinite(low) & np.isfinite(high)
    if (low != high)[closed].any() or closed.sum() < 2 or not closed[1:-1].all():
        return None
    if closed.all() or domain is not None:
        return low if closed.all() else None
    points, inner = np.where(np.isinf(low), high, low), low[closed]
    points[0] -= (inner[1] - inner[0]) * (points[0] == points[1])
    points[-1] += (inner[-1] - inner[-2]) * (points[-1] == points[-2])
    taken = " and ".join(f"{point:g}" for point in points[~closed])
    report(f"Open classes were placed at {taken}. `domain_range` spreads them.", "domain_range")
    return points


def _edges(low: Array, high: Array) -> Array:
    """The edges of sorted classes, which are infinite where open. 1-4 before 5-9 reaches to 5."""
    if np.isinf(low[1:]).any() or np.isinf(high[:-1]).any():
        raise ValueError("An open class lies among the others. Keep one at each end at most.")
    gaps = low[1:] - high[:-1]
    # Inclusive ends leave a gap of one in their last digit. Any other gap is a class that lacks.
    units = gaps[np.isclose(gaps[:, None], 10.0 ** -np.arange(7), atol=0).any(axis=1)]
    # Beside an open class, "<5" and "≤4" say the same, and so do "85+" and ">84".
    loose = np.isinf(low[:-1]) | np.isinf(high[1:])
    gap = float(units.min()) if len(units) and gaps[~loose].all() else 0.0
    if (odd := ~(np.isclose(gaps, gap, atol=0) | (loose & (gaps == 0)))).any():
        k = int(odd.argmax())
        raise ValueError(
            f"One class ends at {high[k]:g} and the next starts at {low[k + 1]:g}, unlike the "
            "others. Classes must follow one another: add the one that lacks, or remove a subtotal."
        )
    last = high[-2] + gap if np.isinf(high[-1]) else low[-1]
    return np.append(low[:-1], [last, high[-1] + gap])


def _evened(places: Array) -> Array:
    steps = np.diff(places)
    even = np.ptp(steps) < _ROUNDED_STEP * steps.mean()
    return np.linspace(places[0], places[-1], len(places)) if even else places


def _steps(values: Array, names: tuple[str | None, ...]) -> tuple[Array, bool]:
    """The shares that were accumulated from below, or else from above, and whether from below."""
    rising = bool(values[:, -1].sum() >= values[:, 0].sum())
    shares = np.diff(values, prepend=0) if rising else -np.diff(values, append=0)
    totals = shares.sum(axis=1)
    if (falling := shares.min(axis=1) < -_ROUNDED_TOTAL * np.abs(totals)).any():
        curve = quoted(names, falling.argmax())
        raise ValueError(f"Curve {curve} both rises and falls, so it is not accumulated.")
    full = next((top for top in (1, 100) if abs(totals.max() / top - 1) < _ROUNDED_TOTAL), 0)
    if (short := totals < full * (1 - _ROUNDED_TOTAL)).any():
        report(
            f"{short.sum():,} curves, first {quoted(names, short.argmax())}, stop short of {full}. "
            "What lies beyond the grid was left out."
        )
    return np.maximum(shares, 0), rising


def _slopes(points: Array, shares: Array, *, rising: bool) -> tuple[Array, Array]:
    """The steps of accumulated curves as classes, or if those are even as heights at their middles.

    A share beyond the grid gets a class like its neighbour.
    """
    if not shares[:, 0 if rising else -1].any():
        shares = shares[:, 1:] if rising else shares[:, :-1]
    else:
        points = np.pad(points, (1, 0) if rising else (0, 1), "reflect", reflect_type="odd")
    steps = np.diff(edges := _evened(points))
    if not np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        return edges, shares
    points = np.r_[edges[0], edges[:-1] + steps / 2, edges[-1]]
    return points, np.pad(shares / steps, ((0, 0), (1, 1)), mode="edge")


def _look_accumulated(values: Array) -> bool:
    """Whether the curves climb from little to a common top, or level off; or the reverse."""
    rising = values[:, -1].sum() >= values[:, 0].sum()
    curves = values if rising else values[:, ::-1]
    steps, tops = np.diff(curves), curves[:, -1]
    climb = (steps.min(axis=1) >= -_ROUNDED_TOTAL * tops) & (curves[:, 0] < tops / 2)
    full = np.isclose(tops[:, None], [1, 100], rtol=5 * _ROUNDED_TOTAL).any(axis=1)
    level = rising & (steps[:, -1] <= _ROUNDED_TOTAL * tops)
    return values.shape[1] >= _FEWEST_POINTS and bool((climb & (full | level)).mean() > 0.5)


def _looks_geometric(places: Array) -> bool:
    """Whether the steps are far more even between the logarithms, over a decade or more."""
    places = places[places > 0]
    if len(places) < _FEWEST_POINTS or places[-1] < 10 * places[0]:
        return False
    linear, log = (np.std(steps) / np.mean(steps) for steps in np.diff([places, np.log(places)]))
    return bool(log < linear / 2)
