"""Why a joint density is an outlier, in the readings' units and beside what is usual."""

from typing import Any

import numpy as np

from .._core import Collection, JointCollection
from .._numerics import Array, cell_edges, largest_rectangles, map_blocks, nearest_rows
from ..outliers import N_SIMILAR, beside_usual, join_clauses, surplus_clause

#: A point counts as a surplus where it has this many times the mass that the others have there.
_RATIO = 2
#: A penalty per point, as a share of the density's largest mass. It excludes empty regions.
_PENALTY = 0.01


class JointReasonWriter:
    """Describes z-scores. A clause whose figures contradict its z-score is left out."""

    def __init__(
        self, examples: JointCollection, residuals: list[Collection], correlations: Array
    ) -> None:
        """The examples are normal densities, and the residuals and correlations are theirs."""
        self._plane, self._correlation = examples.plane, float(np.median(correlations))
        self._usual = [np.median(_level_and_scatter(each), axis=1) for each in residuals]
        self._masses, outlines = examples.masses(), _outlines(examples)
        # In units of each variable's usual spread, which do not depend on its domain.
        self._units = np.median(outlines[..., -1] - outlines[..., 0], axis=0)[:, None]
        self._outlines = (outlines / self._units).reshape(len(examples), -1)

    def variable(self, k: int, reason: str) -> str:
        """The reason of a marginal, under the name of its variable."""
        return f"{self._plane.quantities[k]} ({('first', 'second')[k]} variable): {reason}"

    def relation(self, clauses: list[str], surplus: Array | None) -> str:
        """Clauses on the relation, and where the density has more mass than similar ones."""
        if surplus is not None:
            first, second = (
                f"{name} {axis.format(start)} to {axis.format(stop)}"
                for name, axis, (start, stop) in zip(
                    self._plane.quantities, self._plane, surplus[:4].reshape(2, 2), strict=True
                )
            )
            clauses = [
                *clauses,
                surplus_clause(f"the mass lies at {first} and {second}", *surplus[4:]),
            ]
        return "relation: " + join_clauses(clauses, "another pattern")

    def dependence(self, scores: Array, correlation: float) -> str:
        """A clause on the dependence, given its traits' signed scores, which are odd beyond 1."""
        decimals = 3 if min(abs(correlation), abs(self._correlation)) > 0.97 else 2
        own, usual = (round(value, decimals) + 0.0 for value in (correlation, self._correlation))
        if abs(scores[0]) > 1 and (own - usual) * scores[0] > 0:
            aside = "" if self._plane.smooth.all() else "point masses aside, "
            aside += "circular " * any(self._plane.circular)
            statement = f"{aside}rank correlation {own:.{decimals}f}"
            return beside_usual(statement, f"{usual:.{decimals}f}")
        if any(self._plane.circular):  # A circle has no extremes.
            return ""
        if abs(scores[1]) > 1:
            return f"their extremes coincide {'more' if scores[1] > 0 else 'less'} than usual"
        return "another pattern" if scores[2] > 1 else ""

    def residual(self, k: int, line: Collection, z_scores: Any, threshold: float) -> str:
        """A clause on variable ``k`` at the same value of the other, given its traits' z-scores."""
        axis, (name, other) = self._plane[k], self._plane.quantities[:: -1 if k else 1]
        level, scatter = _level_and_scatter(line)[:, 0]
        usual_level, usual_scatter = self._usual[k]
        shift, spread = z_scores["position"], z_scores["width"]
        shifted = abs(shift) > threshold and (level - usual_level) * shift > 0
        scattered = abs(spread) > threshold and (scatter - usual_scatter) * spread > 0

        def length(size: float) -> str:
            return axis.format_length(abs(size) / axis.width)

        if shifted and not (scattered and abs(scatter - usual_scatter) > abs(level - usual_level)):
            side = "higher" if shift > 0 else "lower"
            return f"{name} is {length(level - usual_level)} {side} than usual at the same {other}"
        if scattered:
            return beside_usual(
                f"at the same {other}, the middle half of {name} spans {length(scatter)}",
                length(usual_scatter),
            )
        return f"at the same {other}, {name} is distributed otherwise"

    def surpluses(self, densities: JointCollection) -> Array:
        """A row per density: a rectangle on the unit square, its mass there, and the others'."""
        outlines = (_outlines(densities) / self._units).reshape(len(densities), -1)
        edges = [cell_edges(axis.unit) for axis in densities.plane]

        def of_block(rows: slice) -> Array:
            nearest = nearest_rows(outlines[rows], self._outlines, N_SIMILAR)
            own, similar = densities.unclipped(rows), self._masses[nearest].mean(axis=1)
            gains = own - _RATIO * similar - _PENALTY * own.max(axis=(1, 2), keepdims=True)
            found = []
            for i, corners in enumerate(largest_rectangles(gains).astype(int)):
                top, bottom, left, right = corners + np.array([0, 1, 0, 1])
                shares = (each[i, top:bottom, left:right].sum() for each in (own, similar))
                found.append([*edges[0][[top, bottom]], *edges[1][[left, right]], *shares])
            return np.array(found)

        return map_blocks(of_block, len(densities), densities.raw[0].size)


def _level_and_scatter(residuals: Collection) -> Array:
    """The medians and the interquartile ranges, in the units of the grid."""
    _, low, median, high, _ = residuals.axis.from_unit(residuals.outline).T
    return np.array([median, high - low])


def _outlines(densities: JointCollection) -> Array:
    return np.stack([marginal.outline for marginal in densities.marginals], axis=1)
