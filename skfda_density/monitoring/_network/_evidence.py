"""The traits of a window's summary: those of a density, and what only its readings show."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import binary_opening
from scipy.special import ndtri

from ..._core import LEVELS, Axis, Profiles, Trait
from ..._numerics import Array
from .._measuring import Measured
from .._robust import column_quantiles, running_medians, spread_of
from .._traits import FOLLOWED, LEVEL, SPREAD, Followed
from ._summaries import N_CODES, PERCENTILES, ROUGHNESS, ROUNDING, RUN, SIZE, SPIKE, STEP, Summaries

#: Differences below this share of a sensor's usual spread are blurred, as a kernel would.
_BLUR = 0.1
#: Rounding finer than this share of that does no harm, and comes and goes with corrections.
_FINE = 0.4
#: Spread and shape need so many readings.
_FEWEST_READINGS = 5
#: The usual number of readings is the median of so many windows.
_USUAL_ROWS = 31
#: Half a window's readings can be off by the window's standard deviation in their mean, and by a
#: third of that in the logarithms and ratios: they may be its cold half. Less missing, less so.
_PART_NOISE = np.array([1.0, 0.5, 0.15, 0.15, 0.4])
#: With under a fifth of the readings, a window has only a level, as uncertain as it gets.
_MOST_LACKING = 4.0
#: An outage lasts so many windows, which a weekend does not. In each, this share of the readings
#: is missing or equal, or the root of the number of codes is above this.
_OUTAGE_ROWS, _MOSTLY, _MANY_CODES = 4, 0.9, 2.0
#: What fills this share of a history, as nights do for a light meter, is no outage.
_WAY_OF_LIFE = 1 / 3
#: A trait is mostly tied, as rainfall's are, if its spread by the median is under this share of
#: that by the higher level. The latter then serves as its least deviation.
_TIED, _HIGHER_LEVEL = 0.2, 0.85


def _fact(name: str, profiles: Profiles) -> Array:
    return profiles.fact(name)


def _spikes(axis: Axis, value: float, expected: float) -> str:
    return f"single readings jump {np.exp(value - expected):.0f} times as far as"


def _stuck(axis: Axis, value: float, expected: float) -> str:
    return f"stuck at one value for {value**2:.0%} of its readings, longer than"


def _rounding(axis: Axis, value: float, expected: float) -> str:
    return f"readings in steps of {np.exp(value) * axis.width:.2g}, coarser than"


def _codes(axis: Axis, value: float, expected: float) -> str:
    return f"logger codes in place of {value**2:,.0f} of its readings, more than"


def _missing(axis: Axis, value: float, expected: float) -> str:
    return f"{1 - (1 - value) / max(1 - expected, 1e-9):.0%} of the readings are missing, more than"


def _of_readings(
    name: str, resolution: float, contrast: Callable[[Axis, float, float], str]
) -> Followed:
    return Followed(Trait(name, partial(_fact, name), resolution, (None, name)), 0.4, contrast)


#: Each resolution is a fifth of the least departure that is worth an alarm: spikes twice as high,
#: a run over a sixth of the window, steps three times as coarse, three codes, a quarter missing.
WATCHED = (
    *FOLLOWED,
    _of_readings("spikes", 0.15, _spikes),
    _of_readings("stuck", 0.06, _stuck),
    _of_readings("rounding", 0.22, _rounding),
    _of_readings("codes", 0.33, _codes),
    _of_readings("missing", 0.05, _missing),
)
SPIKES, STUCK, COARSE, CODES, MISSING = range(len(FOLLOWED), len(WATCHED))


class Ruler(NamedTuple):
    """The units in which a sensor's traits are measured.

    Attributes:
        origin: The reading that counts as 0.
        width: The distance that counts as 1.
        blur: The least difference that matters, in that unit.
        size: The usual number of readings in a window.
        latest_size: The same of late.
    """

    origin: float
    width: float
    blur: float
    size: float
    latest_size: float

    @classmethod
    def of(cls, summaries: Summaries) -> Self:
        """Units that suit these windows."""
        filled = summaries.rows[summaries.rows[:, SIZE] > 0, PERCENTILES]
        sizes = summaries.totals[summaries.totals > 0]
        sizes = sizes if len(sizes) else np.ones(1)
        usual = float(np.median(sizes)), float(np.median(sizes[-_USUAL_ROWS:]))
        if not len(filled):
            return cls(0, 1, _BLUR, *usual)
        low, high = np.quantile(filled[:, 2], 0.05), np.quantile(filled[:, -3], 0.95)
        width = float(max(high - low, 1e-6 * abs(low)) or np.ptp(filled) or 1)
        spreads = filled.std(axis=1) / width
        varying = spreads[spreads > 1e-9]
        spread = float(np.median(varying)) if len(varying) else _BLUR
        return cls(float(low), width, _BLUR * spread, *usual)

    @property
    def axis(self) -> Axis:
        """For writing values in the sensor's units."""
        return Axis(self.origin + np.array([0, self.width]))

    def measure(self, summaries: Summaries, first: int) -> Measured:
        """The traits of windows, of which the one numbered ``first`` may have started late."""
        rows, sizes = summaries.rows, summaries.rows[:, SIZE]
        percentiles = (rows[:, PERCENTILES] - self.origin) / self.width
        profiles = self._profiles(summaries, percentiles)
        values = np.column_stack([each.trait.measure(profiles) for each in WATCHED])
        values[sizes < _FEWEST_READINGS, SPREAD:CODES] = np.nan
        values[summaries.numbers == first, MISSING] = np.nan
        usual = np.full(len(rows), self.latest_size)
        if len(rows) > _USUAL_ROWS and summaries.totals.any():
            totals = np.where(summaries.totals > 0, summaries.totals, np.nan)
            usual = running_medians(totals[:, None], _USUAL_ROWS)[:, 0]
        lacking = np.maximum(usual / np.maximum(sizes, 1) - 1, 0)
        values[lacking > _MOST_LACKING, SPREAD:CODES] = np.nan
        noise = np.zeros_like(values)
        noise[:, : len(FOLLOWED)] = np.minimum(lacking, _MOST_LACKING)[:, None] * _PART_NOISE**2
        noise[:, LEVEL] *= (self.blur / _BLUR) ** 2
        noise[:, SPIKES:CODES] = noise[:, [SPREAD]] * [1, 0.1, 1]
        return Measured(values, noise, percentiles)

    def floors(self, measured: Measured) -> Array:
        """The traits' least standard deviations."""
        given = (each.trait.resolution for each in WATCHED)
        fixed = np.array([self.blur / 10 if callable(least) else least for least in given])
        gaps = measured.values - column_quantiles(measured.values)
        low, high = spread_of(gaps, 0.0), spread_of(gaps, 0.0, _HIGHER_LEVEL)
        tied = (low < _TIED * high) & (np.arange(len(WATCHED)) < CODES)
        return np.where(tied, np.maximum(fixed, high), fixed)

    def _profiles(self, summaries: Summaries, percentiles: Array) -> Profiles:
        rows, none = summaries.rows, np.empty((len(summaries.rows), 0))
        least = _BLUR * self.blur * self.width
        step = rows[:, STEP] + np.nan_to_num(rows[:, ROUNDING]) + least
        facts = {
            "bandwidth": np.full(len(rows), self.blur * self.width),
            "roughness": rows[:, ROUGHNESS],
            # Against the window's own usual step, so that noise or a gain does not count here.
            "spikes": np.log1p(rows[:, SPIKE] / step),
            "stuck": np.sqrt(rows[:, RUN] / np.maximum(rows[:, SIZE], 1)),
            "rounding": np.log(np.maximum(rows[:, ROUNDING] / self.width, _FINE * self.blur)),
            "codes": np.sqrt(rows[:, N_CODES]),
            "missing": 1 - summaries.totals / self.size,
        }
        # A trace of a normal density gives equal readings a shape.
        blurred = percentiles + _BLUR * self.blur * ndtri(LEVELS)
        return Profiles(blurred, none, none, facts, np.empty(0), self.width)


def without_outages(measured: Measured) -> Measured:
    """The traits to learn from: days on end of codes, silence or one value never become normal."""
    values = measured.values.copy()
    for trait, limit in (CODES, _MANY_CODES), (MISSING, _MOSTLY), (STUCK, _MOSTLY**0.5):
        out = binary_opening(values[:, trait] > limit, np.ones(_OUTAGE_ROWS))
        if out.mean() < _WAY_OF_LIFE:
            values[out, trait] = np.nan
            if trait == STUCK:
                values[out, :CODES] = np.nan
    return measured._replace(values=values)


def as_neighbor(measured: Measured) -> Array:
    """A window that lacks a third of its readings, or is stuck, speaks for no other sensor."""
    values, lacking = measured.values, measured.noise[:, SPREAD] / _PART_NOISE[SPREAD] ** 2
    unsound = (lacking > 1 / 2) | (values[:, STUCK] ** 2 > _MOSTLY)
    return np.where(unsound[:, None], np.nan, values[:, : len(FOLLOWED)])
