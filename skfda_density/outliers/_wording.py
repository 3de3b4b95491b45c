"""The names of the nine traits, and what a departure in each means to a user."""

from typing import NamedTuple

import numpy as np

from .._numerics import Array


class Trait(NamedTuple):
    """A trait, and the words for too little and too much of it. Too little may be no fault."""

    name: str
    low: str | None
    high: str


TRAITS = (
    Trait("position", "shifted down", "shifted up"),
    Trait("width", "narrower", "wider"),
    Trait("peak_width", "a sharper peak", "a flatter peak"),
    Trait("lower_tail", "a lighter lower tail", "a heavier lower tail"),
    Trait("upper_tail", "a lighter upper tail", "a heavier upper tail"),
    Trait("steepness", "gentler slopes", "steeper slopes"),
    Trait("shape", None, "another shape"),
    Trait("pattern", None, "another shape"),
    Trait("slopes", None, "another shape"),
)
WIDTH, PEAK, LOWER, UPPER, STEEPNESS, SHAPE, PATTERN, SLOPES = range(1, len(TRAITS))
_TWO_SIDED = np.array([trait.low is not None for trait in TRAITS])


def excesses(z_scores: Array) -> Array:
    """How far each z-score lies on a side that is a fault."""
    return np.where(_TWO_SIDED, np.abs(z_scores), z_scores)


def in_words(z_scores: Array, threshold: float) -> str:
    """Name up to three of an outlier's departures, leaving out those that others imply."""
    sizes = excesses(z_scores)
    telling = (sizes > threshold) & (sizes >= sizes[:SLOPES].max() / 4)
    if telling[WIDTH]:
        for trait in (PEAK, LOWER, UPPER):
            telling[trait] &= not 0 < z_scores[trait] / z_scores[WIDTH] < 1.5
    telling[STEEPNESS] &= not telling[[WIDTH, PEAK]].any()
    telling[SLOPES] &= not telling[:SLOPES].any()
    telling[PATTERN] &= not telling[WIDTH:PATTERN].any()
    worst_first = sorted(np.flatnonzero(telling), key=lambda k: (k >= SHAPE, -sizes[k]))
    words = [str(TRAITS[k].high if z_scores[k] > 0 else TRAITS[k].low) for k in worst_first]
    return ", ".join(list(dict.fromkeys(words))[:3])
