"""Traits: numbers that describe a density, each with its resolution and its words.

They are computed from its profile. Ten describe the curve, and the others its readings. Lengths
enter as logarithms and distances as square roots, which makes both nearly symmetric.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from .._core import LEVELS, Axis, Collection, Facts, Rows, select_facts
from .._numerics import Array, Indices, column_medians, distances, principal_components, quantiles
from ._clauses import write_share

#: The coarse LQD is the logarithm of the length that a tenth of the mass takes up, at every
#: other percentile. Noise in the estimate of a density hardly reaches it.
_SPAN, _STRIDE = 10, 2
#: A logarithm that differs by less than this, 2%, differs by rounding or by the choice of grid.
LOG_RESOLUTION = 0.02
#: The same for a position, in interquartile ranges.
_POSITION_RESOLUTION = 0.005
#: With the default threshold, a share must differ by 3%: the level at which the tails are measured.
_SHARE_RESOLUTION = 0.01
#: In interquartile ranges. With the default threshold, a step must grow by a third of one.
_ROUNDING_RESOLUTION = 0.1
#: Fewer readings often skip every other step of their scale by chance.
_FEWEST_ROUNDED = 15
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


@dataclass(frozen=True, eq=False)
class Profiles(Rows):
    """A row per density, on [0, 1]. Nothing here depends on the other densities.

    Attributes:
        percentiles: The percentiles 1 to 99.
        spacings: The coarse LQD.
        slopes: The slope on each cell of the grid.
        facts: The densities' facts.
        steps: The widths of the cells, which all rows share.
        unit: The length of the axis, by which facts in the readings' units are divided.
    """

    percentiles: Array
    spacings: Array
    slopes: Array
    facts: Facts
    steps: Array
    unit: float

    @classmethod
    def of(cls, densities: Collection) -> Self:
        """Measure densities."""
        axis, q = densities.axis, densities.map(quantiles, LEVELS)
        spacings = np.log(q[:, 1 + _SPAN :: _STRIDE] - q[:, 1:-_SPAN:_STRIDE])
        slopes = densities.slopes()
        return cls(q, spacings, slopes, densities.facts, np.diff(axis.unit), axis.width)

    def __len__(self) -> int:
        return len(self.percentiles)

    def take(self, rows: Indices) -> Self:
        """Select rows."""
        arrays = {name: getattr(self, name)[rows] for name in ("percentiles", "spacings", "slopes")}
        return replace(self, **arrays, facts=select_facts(self.facts, rows))

    @property
    def sizes(self) -> Array:
        """The number of readings behind each curve, which leaves out those of point masses."""
        return self.curve_sizes

    def band(self, first: int, last: int) -> Array:
        """The mean of some percentiles, which moves smoothly where one alone would jump a gap."""
        count = last - first + 1
        average: Array = self.percentiles[:, first - 1 : last] @ np.full(count, 1 / count)
        return average


class Figure(NamedTuple):
    """A number that a reason gives beside its usual value: how it reads, and how it is written."""

    template: str
    value: Callable[[Profiles], Array]
    write: Callable[[Axis, float], str]


@dataclass(frozen=True)
class Trait:
    """One number per density, and how to judge and to describe a departure in it.

    Attributes:
        name: Its column in ``explain``.
        measure: From profiles to the numbers. If there is a ``learn``, its result comes second.
        resolution: The least standard deviation, which keeps rounding from being evidence; or a
            function that gives it for the reference profiles.
        words: For too little and for too much. Too little is no fault if it has no words.
        learn: From the reference profiles to what ``measure`` compares with.
        figure: What a reason states in numbers.
        implied_by: The traits whose words make these needless.
        end: The percentile that must have moved, more than the median, for the words to be true.
        strict: Whether the scale is a little narrow, and asymmetric only under marked skew.
        noise: For a trait of the readings rather than of the curve, the standard deviation that
            so many readings give it. Such a trait is ordinary wherever it is common.
        stated: From such a trait's measure to its figure.
    """

    name: str
    measure: Callable[..., Array]
    resolution: float | Callable[[Profiles], float]
    words: tuple[str | None, str]
    learn: Callable[[Profiles], Any] | None = None
    figure: Figure | None = None
    implied_by: tuple[str, ...] = ()
    end: int | None = None
    strict: bool = False
    noise: Callable[[Array], Array] | None = None
    stated: Callable[[float], float] = float


def log_width(profiles: Profiles) -> Array:
    """The logarithm of a smoothed interquartile range."""
    return np.log(profiles.band(70, 80) - profiles.band(20, 30))


def _widths(share: float, reference: Profiles) -> float:
    return share * float(np.exp(np.median(log_width(reference))))


def position_resolution(reference: Profiles) -> float:
    """The least standard deviation of a place on the axis."""
    return _widths(_POSITION_RESOLUTION, reference)


def _fact(name: str, profiles: Profiles) -> Array:
    return profiles.fact(name, 0)


def _rounding(profiles: Profiles) -> Array:
    return profiles.fact("rounding", 0) / profiles.unit * (profiles.sizes >= _FEWEST_ROUNDED)


def _angle(name: str, profiles: Profiles) -> Array:
    """The arcsine of the root of a share, whose noise does not depend on the share."""
    return np.arcsin(np.sqrt(np.clip(profiles.fact(name, 0), 0, 1)))


def _share_of_angle(angle: float) -> float:
    return float(np.sin(np.clip(angle, 0, np.pi / 2)) ** 2)


def _angle_noise(sizes: Array) -> Array:
    return 0.5 / np.sqrt(sizes)


def _write_share(axis: Axis, share: float) -> str:
    return write_share(share)


def _write_step(axis: Axis, step: float) -> str:
    return f"{step * axis.width:.2g}" if step else "finer"


def reading_traits(
    axis: Axis, peaks: Iterable[float] = (), far: Iterable[float] = (), given: Axis | None = None
) -> tuple[Trait, ...]:
    """The traits that come from the facts: shares beyond the domain and at each point mass.

    So are the shares of ``peaks`` that trade, and those beyond the two ``far`` limits of a long
    tail. These places are given on [0, 1]. The axis may be wider than the ``given`` one, whose ends
    alone are called the domain's.
    """
    sides = ("below", "above")
    moved = axis.points[[0, -1]] != (given or axis).points[[0, -1]]
    ends = np.where(moved, "", "the domain, which ends at ")
    beyond = [
        _excess_trait(f"{side}_domain", side, f"{side} {ends[k]}{axis.format(k)}")
        for k, side in enumerate(sides)
    ]
    tails = [
        _excess_trait(f"far_{side}", f"far {side}", f"{side} {axis.format(limit)}")
        for side, limit in zip(sides, far, strict=False)
    ]
    rounding = Trait(
        "rounding",
        _rounding,
        partial(_widths, _ROUNDING_RESOLUTION),
        (None, ""),
        figure=Figure("the readings come in steps of {}", _rounding, _write_step),
        noise=np.zeros_like,
    )
    values = axis.to_unit(np.array([mass.value for mass in axis.meaning.point_masses]))
    masses = (
        _share_trait("point_mass", f"mass {k}", k, f"the readings are {axis.format(value)}")
        for k, value in enumerate(values)
    )
    shares = (
        _share_trait("peak_share", f"peak {k}", k, f"the mass is in the peak at {axis.format(top)}")
        for k, top in enumerate(peaks)
    )
    return (*beyond, rounding, *masses, *shares, *tails)


def _excess_trait(name: str, fact: str, where: str) -> Trait:
    """The trait of a share of the readings that is usually about 0."""
    measure = partial(_fact, fact)
    figure = Figure(f"{{}} of the readings lie {where}", measure, _write_share)
    return Trait(name, measure, _SHARE_RESOLUTION, (None, ""), figure=figure, noise=np.reciprocal)


def _share_trait(name: str, fact: str, k: int, statement: str) -> Trait:
    """The trait of the ``k``-th share of its kind."""
    return Trait(
        f"{name}_{k + 1}" if k else name,
        partial(_angle, fact),
        _SHARE_RESOLUTION,
        ("", ""),
        figure=Figure(f"{{}} of {statement}", partial(_fact, fact), _write_share),
        noise=_angle_noise,
        stated=_share_of_angle,
    )


class FittedTraits:
    """Traits with what they have learned from some reference profiles."""

    def __init__(self, traits: tuple[Trait, ...], reference: Profiles) -> None:
        self.traits = traits
        self._learned = [() if each.learn is None else (each.learn(reference),) for each in traits]
        least = (trait.resolution for trait in traits)
        self.resolutions = np.array([r(reference) if callable(r) else r for r in least])

    def measure(self, profiles: Profiles) -> Array:
        """A row per density and a column per trait."""
        pairs = zip(self.traits, self._learned, strict=True)
        return np.column_stack([trait.measure(profiles, *learned) for trait, learned in pairs])


def excesses(traits: tuple[Trait, ...], z_scores: Array) -> Array:
    """How far each z-score lies on a side that is a fault."""
    return np.where([trait.words[0] is not None for trait in traits], np.abs(z_scores), z_scores)


def _position(profiles: Profiles) -> Array:
    return profiles.band(40, 60)


def _median(profiles: Profiles) -> Array:
    return profiles.facts.get("median", profiles.percentiles[:, 49])


def _middle_half(profiles: Profiles) -> Array:
    return profiles.facts.get("iqr", profiles.percentiles[:, 74] - profiles.percentiles[:, 24])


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
    """The distance from the usual derivative, relative to the norms of the two derivatives.

    A plain distance would grow as a density narrows, and judge its width a second time.
    """
    gaps = distances(profiles.slopes, usual, profiles.steps)[:, 1]
    norm = np.hypot(np.sqrt(usual**2 @ profiles.steps), _LEAST_STEEPNESS)
    return np.sqrt(gaps / norm / np.cbrt(np.exp(_steepness(profiles)) / norm))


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
        LOG_RESOLUTION,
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
