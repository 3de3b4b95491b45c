"""Structural time-series models, and the curves on whose coordinates they run."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core import Axis, Collection, choose_space
from .._numerics import Array, Indices, mix, unmix

#: Up to the hours of a day, each step of a season has a value of its own. A longer season is a
#: sum of so many harmonics.
_MOST_SLOTS, _N_HARMONICS = 24, 3
#: Forecasts can start from the last so many observations.
N_ORIGINS = 60
#: The correlation of successive deviations from the level.
_PERSISTENCE = 0.5
#: The share of uniform density under each logarithm. Without it, empty cells would dominate.
_ALPHAS = {"bayes": 0.01, "hazard": 1e-4, "lqd": None}


class Variances(NamedTuple):
    """Those of a model's disturbances. Only their ratios matter. Without a slope there is none."""

    level: float
    slope: float | None = None
    deviation: float = 0.0
    noise: float = 0.0


#: The variances are per step. All were chosen in benchmarks.forecasting.
MODELS = {
    "random walk": Variances(level=1),
    "fixed level": Variances(level=0, deviation=1),
    "moving level": Variances(level=0.1, deviation=1),
    "fixed trend": Variances(level=1, slope=0, noise=0.1),
    "slow trend": Variances(level=1, slope=0.03, noise=1),
    "fast trend": Variances(level=1, slope=3, noise=0.1),
}


def curves_in(geometry: str, densities: Collection) -> tuple[Array, Callable[[Array], Array]]:
    """A curve per density, and the function that turns any such curves into densities.

    ``"hazard"`` is log(-log(1 - F)) of the distribution function F. Sums have no empty cells, so
    it stays smooth in small counts; and it moves steadily when all hazards fall by one factor.
    """
    if geometry != "hazard":
        space = choose_space(geometry, densities, _ALPHAS[geometry])
        return space.embed(densities), space.restore
    axis, alpha = densities.axis, _ALPHAS[geometry] or 0.0
    masses = mix(densities.values(), alpha) * axis.weights
    below, above = masses.cumsum(axis=1)[:, :-1], masses[:, ::-1].cumsum(axis=1)[:, -2::-1]
    return np.log(np.log1p(below / above)), partial(_from_hazards, axis, alpha)


def _from_hazards(axis: Axis, alpha: float, curves: Array) -> Array:
    """The densities with these log cumulative hazards."""
    survival = np.exp(-np.exp(np.sort(np.minimum(curves, 50), axis=1)))
    return unmix(-np.diff(survival, prepend=1, append=0) / axis.weights, axis.unit, alpha)


def n_harmonics(period: float) -> int:
    """How many harmonics make up a season of so many steps."""
    return int(period / 2) if period <= _MOST_SLOTS else _N_HARMONICS


class KalmanFilter:
    """The Kalman filter of one model, for observations at some increasing positions.

    Its gains do not depend on the observed values, so statsmodels computes them once, and they
    serve all coordinates in all geometries.

    Args:
        variances: The model.
        periods: The lengths of the seasons, in steps.
        positions: Those of the observations.
        stride: The number of positions in a step.
    """

    def __init__(
        self, variances: Variances, periods: Array, positions: Indices, stride: int
    ) -> None:
        # Imported late, since it takes a second.
        from statsmodels.tsa.statespace.structural import UnobservedComponents

        series = np.full(positions[-1] + 1, np.nan)
        series[positions] = 0
        seasons = [{"period": stride * each, "harmonics": n_harmonics(each)} for each in periods]
        slope = [] if variances.slope is None else [variances.slope / stride**3]
        persistence = _PERSISTENCE ** (1 / stride)
        deviation = variances.deviation * (1 - persistence**2) / (1 - _PERSISTENCE**2)
        result = UnobservedComponents(
            series,
            "local linear trend" if slope else "local level",
            autoregressive=1,
            freq_seasonal=seasons,
            stochastic_freq_seasonal=[False] * len(seasons),
            tolerance=0,
        ).filter(
            [variances.noise, variances.level / stride, *slope, deviation, persistence],
            return_ssm=True,
        )
        self._transition, self._design = result.transition[..., 0], result.design[0, :, 0]
        # From one observation to the next, state = carry @ state + gain * observation.
        gains, gaps = result.kalman_gain.T[positions, 0], np.diff(positions, prepend=-1)
        carries = (self._transition - gains[..., None] * self._design) @ self._powers(gaps - 1)
        # The state before the first origin is a weighted sum of the early observations.
        size, first = len(self._design), max(len(positions) - N_ORIGINS, 0)
        self._early, product = np.empty((size, first)), np.eye(size)
        for row in reversed(range(first)):
            self._early[:, row] = product @ gains[row]
            product = product @ carries[row]
        # The state at each origin is a weighted sum of that state and the later observations.
        state, states = np.eye(size, size + len(positions) - first), []
        for column, row in enumerate(range(first, len(positions)), size):
            states.append(state := carries[row] @ state)
            state[:, column] = gains[row]
        self._states = np.array(states)

    def forecast(self, curves: Array, origins: Indices, leads: Indices) -> Array:
        """A curve for each of the origins, among the last rows, at its lead in positions."""
        # The prior is centred on the first curve, so that the units do not matter.
        first = self._early.shape[1]
        state = self._early @ curves[:first] - np.outer(self._early.sum(axis=1), curves[0])
        ahead = self._design @ self._powers(leads - 1)
        weights = (ahead[:, None] @ self._states[origins - first])[:, 0]
        forecasts: Array = weights @ np.vstack([state, curves[first:] - curves[0]]) + curves[0]
        return forecasts

    def _powers(self, exponents: Indices) -> Array:
        """The transition over each of these numbers of positions."""
        distinct, which = np.unique(exponents, return_inverse=True)
        powers: Array = np.array([np.linalg.matrix_power(self._transition, k) for k in distinct])
        return powers.take(which, axis=0)
