"""Why a density is an outlier, in the user's units and beside what is usual."""

from typing import NamedTuple

import numpy as np

from .._core import Collection
from .._numerics import (
    Array,
    Indices,
    Mask,
    cumulative,
    interpolate,
    largest_surpluses,
    nearest_rows,
)
from ._clauses import LEAST_SURPLUS, N_SIMILAR, beside_usual, join_clauses, surplus_clause
from ._traits import Profiles, Trait, excesses

#: Beside a far larger departure, one under this share of it is not named.
_LEAST_OF_WORST = 0.25
#: A trait is implied by another unless it departs this many times as far, or the other way.
_STANDS_OUT = 1.5
#: Readings beyond the domain are clipped to its end. From this share on, they move the quartiles.
_DISTORTS = 0.25
#: Under this share, they lead a reason only if they are the main surplus.
_DETAIL = 0.1


class Surplus(NamedTuple):
    """An interval on [0, 1], and the mass in it: a density's own, the usual, and similar ones'."""

    start: float
    stop: float
    own: float
    usual: float
    similar: float


class ReasonWriter:
    """Describes z-scores. A clause whose figures contradict its z-score is left out."""

    def __init__(
        self, traits: tuple[Trait, ...], fitted: Profiles, bulk: Mask, examples: Collection
    ) -> None:
        """The examples are the densities of the first rows in the bulk of the fitted profiles."""
        self._traits, self._axis = traits, examples.axis
        self._values, self._cdfs = examples.values(), examples.map(cumulative)
        with_curves = fitted.take(np.flatnonzero(bulk))
        self._examples = with_curves.percentiles[: len(examples)]
        self._percentiles = np.median(with_curves.percentiles, axis=0)
        self._usual = {
            trait.name: float(np.median(trait.figure.value(fitted if trait.noise else with_curves)))
            for trait in traits
            if trait.figure is not None
        }

    def spans(self, values: Array, percentiles: Array) -> Array:
        """A row per density: the two ends of its largest surplus over similar ones, on [0, 1]."""
        similar = self._values[self._similar(percentiles)].mean(axis=1)
        return largest_surpluses(values, similar, self._axis.unit)

    def _similar(self, percentiles: Array) -> Indices:
        return nearest_rows(percentiles, self._examples, N_SIMILAR)

    def _surplus(self, values: Array, percentiles: Array) -> Surplus:
        span = self.spans(values, percentiles)[0]
        own, others = (
            np.diff(interpolate(cdf, self._axis.unit, span))[:, 0]
            for cdf in (cumulative(values, self._axis.unit), self._cdfs)
        )
        similar = others[self._similar(percentiles)].mean()
        return Surplus(span[0], span[1], own[0], float(np.median(others)), similar)

    def reason(self, values: Array, own: Profiles, z_scores: Array, threshold: float) -> str:
        """The reason for one density, which is the only row of ``values`` and of ``own``."""
        surplus = self._surplus(values, own.percentiles)
        names = [trait.name for trait in self._traits]
        signed = dict(zip(names, z_scores, strict=True))
        sizes = dict(zip(names, excesses(self._traits, z_scores), strict=True))
        # The z-score of the slopes is unbounded at a narrow peak, and would suppress the rest.
        worst = max(sizes[t.name] for t in self._traits if not t.noise and t.name != "slopes")
        least = max(threshold, _LEAST_OF_WORST * worst)
        exceeding = [t for t in self._traits if sizes[t.name] > (threshold if t.noise else least)]
        exceeding.sort(key=lambda trait: -sizes[trait.name])
        clipped = {side: float(own.fact(side, 0)[0]) for side in ("below", "above")}
        at_end = [side for side, share in clipped.items() if _is_clipped(side, share, own, surplus)]
        exceeding += [t for t in self._traits if t.name.removesuffix("_domain") in at_end]
        z_of = {trait.name: signed[trait.name] for trait in exceeding}
        of_readings = [self._figure(t, own, z_of) for t in self._traits if t.noise]
        beyond = sum(clipped.values())
        if self._is_stuck(own):
            narrow = " (narrower)" if signed["width"] < -threshold and not beyond else ""
            at = own.fact("least")[0]
            clauses = [f"all readings are {10**at if self._axis.meaning.log else at:.6g}{narrow}"]
        elif beyond < _DISTORTS and (of_curve := [trait for trait in exceeding if not trait.noise]):
            clauses = self._of_curve(of_curve, own, z_of, None if at_end else surplus)
        else:
            clauses = []
        # A few readings far out are the end of a long tail, so they are named last.
        far = beyond + own.fact("far below", 0)[0] + own.fact("far above", 0)[0]
        is_detail = 0 < far < _DETAIL and not at_end
        clauses = clauses + of_readings if is_detail else of_readings + clauses
        return join_clauses(clauses, "another shape")

    def _of_curve(
        self, exceeding: list[Trait], own: Profiles, z_of: dict[str, float], surplus: Surplus | None
    ) -> list[str]:
        """Figures, then the surplus, then words. Clipped readings count as no surplus."""
        figures = [self._figure(t, own, z_of) for t in self._traits if not t.noise]
        if "rest" in own.facts:
            figures = [figure and f"of the other readings, {figure}" for figure in figures]
        plain = [t for t in exceeding if not t.figure and self._applies(t, own, z_of)]
        plain.sort(key=lambda trait: trait.words[0] is None)  # "Another shape" says least.
        words = [str(t.words[int(z_of[t.name] > 0)]) for t in plain if t.end or surplus]
        mass = self._mass(surplus, own) if surplus else ""
        clauses = list(filter(None, [*figures, mass, ", ".join(list(dict.fromkeys(words))[:2])]))
        if clauses and "peak 0" in own.facts:
            clauses[0] = f"with its peaks at their usual shares, {clauses[0]}"
        return clauses

    def _figure(self, trait: Trait, own: Profiles, z_of: dict[str, float]) -> str:
        if trait.figure is None or trait.name not in z_of:
            return ""
        (template, measure, write), z_score = trait.figure, z_of[trait.name]
        value, usual = float(measure(own)[0]), self._usual[trait.name]
        if not trait.noise and (value - usual) * z_score <= 0:
            return ""
        statement = template.format(write(self._axis, value))
        return beside_usual(statement, write(self._axis, usual), trait.words[int(z_score > 0)])

    def _applies(self, trait: Trait, own: Profiles, z_of: dict[str, float]) -> bool:
        for other in z_of.keys() & set(trait.implied_by):
            comparable = other == "width" and trait.name != "steepness" and not trait.learn
            if not comparable or 0 < z_of[trait.name] / z_of[other] < _STANDS_OUT:
                return False
        if trait.end is None:
            return True
        # A tail is measured from the middle, so it also changes when only the middle moves.
        moved = own.percentiles[0] - self._percentiles
        outwards = moved[trait.end - 1] * np.sign((trait.end - 50) * z_of[trait.name])
        return bool(outwards > abs(moved[49]))

    def _mass(self, surplus: Surplus, own: Profiles) -> str:
        start, stop = self._axis.format(surplus.start), self._axis.format(surplus.stop)
        whole = "the other readings lie" if "rest" in own.facts else "the mass lies"
        where = f"{whole} between {start} and {stop}"
        return surplus_clause(where, surplus.own, surplus.similar, surplus.usual)

    def _is_stuck(self, own: Profiles) -> bool:
        beside = own.fact("rest", 1)[0] > 0 and own.fact("size", 0)[0] > 1
        return bool(beside and own.fact("least")[0] == own.fact("greatest")[0])


def _is_clipped(side: str, share: float, own: Profiles, surplus: Surplus) -> bool:
    """Whether a surplus is mostly the readings from beyond one end of the domain."""
    gap = surplus.start if side == "below" else 1 - surplus.stop
    near = gap <= own.fact("bandwidth", 0)[0] / own.unit + own.steps.max()
    return bool(near and share > max(LEAST_SURPLUS, (surplus.own - surplus.similar) / 2))
