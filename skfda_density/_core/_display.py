"""How a collection of densities shows itself in a console and in a notebook."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
from skfda import FDataGrid

from .._numerics import Array, cumulative, interpolate
from ._messages import counted

_MOST_CURVES, _N_POINTS, _STEP, _HEIGHT = 6, 76, 4, 70


def caption(curves: FDataGrid, meaning: Any, facts: Mapping[str, Array]) -> str:
    """One line with the number of densities, their names, domain, scale and bandwidth."""
    quantities = " and ".join(filter(None, curves.argument_names))
    parts = [counted(len(curves), "density", "densities") + (quantities and f" of {quantities}")]
    if len(curves) and curves.sample_names[0] is not None:
        parts += [" to ".join(dict.fromkeys(str(curves.sample_names[k]) for k in (0, -1)))]
    parts += [" x ".join(f"[{low:.4g}, {high:.4g}]" for low, high in curves.domain_range)]
    parts += ["log scale"] * meaning.log + ["a circle"] * (meaning.turn is not None)
    for name, form in ("bandwidth", "bandwidth {:.3g}"), ("size", "median {:,.0f} readings"):
        if np.isfinite(values := facts.get(name, np.empty(0))).any():
            parts += [form.format(np.nanmedian(values))]
    return "; ".join(parts)


def picture(curves: FDataGrid, text: str) -> str:
    """HTML with a caption, and a few of the curves over the central 99% of their mass."""
    if curves.dim_domain > 1 or not len(curves) or not np.isfinite(curves.data_matrix).all():
        return f"<div>{escape(text)}</div>"
    rows = np.unique(np.linspace(0, len(curves) - 1, _MOST_CURVES).astype(int))
    grid, values = curves.grid_points[0], curves.data_matrix[rows, :, 0]
    reached = cumulative(values, grid).mean(axis=0)
    low, high = np.interp(reached[-1] * np.array([0.005, 0.995]), reached, grid)
    heights = interpolate(values, grid, np.linspace(low, high, _N_POINTS))
    # The spike of a point mass may leave the picture, or it would flatten all else.
    top = 1.1 * np.sort(heights)[:, -3].max() or 1.0
    drops = np.rint(_HEIGHT * (1 - np.minimum(heights / top, 1))).astype(int)
    path = "".join("M" + " ".join(f"{_STEP * k},{y}" for k, y in enumerate(row)) for row in drops)
    width, foot = _STEP * (_N_POINTS - 1), _HEIGHT + 14
    return (
        f'<div>{escape(text)}</div><svg width="{width}" height="{foot + 2}" font-size="11" '
        f'fill="currentColor"><path d="{path}" fill="none" stroke="#0072b2"/>'
        f'<text y="{foot}">{low:.4g}</text>'
        f'<text x="{width}" y="{foot}" text-anchor="end">{high:.4g}</text></svg>'
    )
