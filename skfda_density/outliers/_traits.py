"""The default detector's ten traits. Each has its measure, resolution and words.

Lengths enter as logarithms and distances as square roots, which makes both nearly symmetric.
"""

import numpy as np

from .._core import Axis
from .._detection import LOG_RESOLUTION, Figure, Profiles, Trait, log_width, position_resolution
from .._numerics import Array, column_medians, distances, principal_components

#: Two components leave next to nothing of a smooth family of curves. What is left counts only
#: from this multiple of the root of the family's own deviation. Chosen on the paper's models.
_PATTERN_RESOLUTION = 0.16
#: A family of densities with two parameters, as most have, varies in about two directions.
_N_COMPONENTS = 2
#: In a smooth family the position all but fixes the peak's width. What is left counts only from
#: this share of that width's own deviation. Chosen on the paper's models, without noise.
_PROPORTION_RESOLUTION = 0.4
#: Keeps the steepness of a uniform density finite.
_LEAST_STEEPNESS = 0.01


def _position(profiles: Profiles) -> Array:
    return profiles.band(40, 60)


def _median(profiles: Profiles) -> Array:
    return profiles.percentiles[:, 49]


def _middle_half(profiles: Profiles) -> Array:
    return profiles.percentiles[:, 74] - profiles.percentiles[:, 24]


def _peak_width(profiles: Profiles) -> Array:
    """Of the shortest interval that holds a quarter of the mass."""
    spans: Array = (profiles.percentiles[:, 25:] - profiles.percentiles[:, :-25]).min(axis=1)
    return np.log(spans)


def _lower_tail(profiles: Profiles) -> Array:
    return np.log(_position(profiles) - profiles.band(2, 4))


def _upper_tail(profiles: Profiles) -> Array:
    return np.log(profiles.band(96, 98) - _position(profiles))


def _steepness(profiles: Profiles) -> Array:
    """Of the L2 norm of the derivative."""
    norms = distances(profiles.slopes, np.zeros_like(profiles.steps), profiles.steps)[:, 1]
    logs: Array = np.log(np.hypot(norms, _LEAST_STEEPNESS))
    return logs


def _shapes(profiles: Profiles) -> Array:
    """The coarse LQDs, less their means, which hold the width."""
    centered: Array = profiles.spacings - profiles.spacings.mean(axis=1, keepdims=True)
    return centered


def _usual_shape(reference: Profiles) -> Array:
    return column_medians(_shapes(reference))


def _shape(profiles: Profiles, usual: Array) -> Array:
    return _root_of_length(_shapes(profiles) - usual)


def _components(reference: Profiles) -> tuple[Array, Array]:
    even = np.ones(reference.spacings.shape[1])
    return principal_components(reference.spacings, even, _N_COMPONENTS)[:2]


def _pattern(profiles: Profiles, usual: tuple[Array, Array]) -> Array:
    """What the principal components of the coarse LQDs leave unexplained."""
    mean, components = usual
    centered = profiles.spacings - mean
    return _root_of_length(centered - centered @ components.T @ components)


def _pattern_resolution(reference: Profiles) -> float:
    deviation = np.sqrt(reference.spacings.var(axis=0, ddof=1).mean())
    return max(LOG_RESOLUTION, _PATTERN_RESOLUTION * float(np.sqrt(deviation)))


def _root_of_length(gaps: Array) -> Array:
    roots: Array = (np.einsum("ij,ij->i", gaps, gaps) / gaps.shape[1]) ** 0.25
    return roots


def _usual_slopes(reference: Profiles) -> Array:
    return column_medians(reference.slopes)


def _slopes(profiles: Profiles, usual: Array) -> Array:
    return np.sqrt(distances(profiles.slopes, usual, profiles.steps)[:, 1])


def _slopes_resolution(reference: Profiles) -> float:
    return LOG_RESOLUTION * float(np.exp(np.median(_steepness(reference)) / 2))


def _bluntness(profiles: Profiles) -> Array:
    """The peak's width, averaged with what the slopes imply: they fall as its power 3/2."""
    return (_peak_width(profiles) - _steepness(profiles) / 1.5) / 2


def _peak_trend(reference: Profiles) -> float:
    """How the peak's width grows with the position, as it does wherever noise follows level."""
    gaps = _position(reference) - _position(reference).mean()
    floor = len(gaps) * position_resolution(reference) ** 2
    return float(gaps @ _bluntness(reference) / (gaps @ gaps + floor))


def _proportion(profiles: Profiles, trend: float) -> Array:
    return _bluntness(profiles) - trend * _position(profiles)


def _proportion_resolution(reference: Profiles) -> float:
    return max(LOG_RESOLUTION, _PROPORTION_RESOLUTION * float(_bluntness(reference).std()))


_OTHER_SHAPE = (None, "another shape")

#: The traits of a density's curve.
TRAITS = (
    Trait(
        "position",
        _position,
        position_resolution,
        ("shifted down", "shifted up"),
        figure=Figure("median {}", _median, Axis.format),
        # A gain shifts skewed readings to their long side, where a wider scale would mask it.
        strict=True,
    ),
    Trait(
        "width",
        log_width,
        LOG_RESOLUTION,
        ("narrower", "wider"),
        figure=Figure("the middle half spans {}", _middle_half, Axis.format_length),
        strict=True,
    ),
    Trait(
        "peak_width",
        _peak_width,
        LOG_RESOLUTION,
        ("a sharper peak", "a flatter peak"),
        implied_by=("width",),
    ),
    Trait(
        "lower_tail",
        _lower_tail,
        LOG_RESOLUTION,
        ("a lighter lower tail", "a heavier lower tail"),
        implied_by=("width",),
        end=3,
    ),
    Trait(
        "upper_tail",
        _upper_tail,
        LOG_RESOLUTION,
        ("a lighter upper tail", "a heavier upper tail"),
        implied_by=("width",),
        end=97,
    ),
    Trait(
        "steepness",
        _steepness,
        LOG_RESOLUTION,
        ("gentler slopes", "steeper slopes"),
        implied_by=("width", "peak_width"),
    ),
    Trait("shape", _shape, LOG_RESOLUTION, _OTHER_SHAPE, _usual_shape),
    Trait(
        "pattern",
        _pattern,
        _pattern_resolution,
        _OTHER_SHAPE,
        _components,
        implied_by=("width", "peak_width", "lower_tail", "upper_tail", "steepness"),
    ),
    Trait(
        "slopes",
        _slopes,
        _slopes_resolution,
        _OTHER_SHAPE,
        _usual_slopes,
        implied_by=("position", "width", "peak_width", "lower_tail", "upper_tail", "steepness"),
    ),
    Trait(
        "proportion",
        _proportion,
        _proportion_resolution,
        ("a sharp peak for its position", "a flat peak for its position"),
        _peak_trend,
        implied_by=(
            "position",
            "width",
            "peak_width",
            "lower_tail",
            "upper_tail",
            "steepness",
            "shape",
        ),
    ),
)
