"""Why a joint density is an outlier, in the readings' units and beside what is usual."""

from typing import Any

import numpy as np

from .._core import Collection, Plane
from .._numerics import Array
from ..outliers import beside_usual, excesses, join_clauses, surplus_clause
from ._dependence import TRAITS


class JointReasonWriter:
    """Describes z-scores. A clause whose figures contradict its z-score is left out."""

    def __init__(self, plane: Plane, residuals: list[Collection], correlations: Array) -> None:
        self._plane, self._correlation = plane, float(np.median(correlations))
        self._usual = [np.median(_level_and_scatter(each), axis=1) for each in residuals]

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
        for trait, score, size in zip(TRAITS, scores, excesses(TRAITS, scores), strict=True):
            if size <= 1:
                continue
            if trait.name == "correlation" and (own - usual) * score > 0:
                aside = "" if self._plane.smooth.all() else "point masses aside, "
                aside += "circular " * any(self._plane.circular)
                return beside_usual(
                    f"{aside}rank correlation {own:.{decimals}f}", f"{usual:.{decimals}f}"
                )
            if trait.name != "correlation":
                # A circle has no extremes.
                return "" if any(self._plane.circular) else str(trait.words[int(score > 0)])
        return ""

    def residual(self, k: int, line: Collection, z_scores: Any, threshold: float) -> str:
        """A clause on variable ``k`` at the same value of the other, given its traits' z-scores."""
        axis, (name, other) = self._plane[k], self._plane.quantities[:: -1 if k else 1]
        (level, scatter), (usual_level, usual_scatter) = (
            _level_and_scatter(line)[:, 0],
            self._usual[k],
        )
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


def _level_and_scatter(residuals: Collection) -> Array:
    """The medians and the interquartile ranges, in the units of the grid."""
    _, low, median, high, _ = residuals.axis.from_unit(residuals.outline).T
    return np.array([median, high - low])
