"""Densities whose logarithm is a spline, fitted to grouped masses by penalised likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import entr

from ._runtime import Array, Indices

#: A gain in the loss below this is within the loss's rounding error, so it is not checked.
_ROUNDING = 1e-11
_MOST_STEPS, _MOST_HALVINGS = 100, 40
#: The logarithm of a negligible share of the peak. Below about -708, arithmetic gets slow.
_LOWEST_LOG = -300.0
#: For the start, an empty bin counts as this share of the uniform density.
_EMPTY = 1e-6


@dataclass(frozen=True, eq=False)
class LogSplines:
    """The densities proportional to ``exp(design @ c)``, observed as the masses of bins.

    The loss is the Kullback-Leibler divergence over the bins, plus ``c' penalty c / 2``.

    Attributes:
        design: A row per point of the grid, and a column per basis function.
        weights: The quadrature weight of each point.
        starts: The first point of each bin.
    """

    design: Array
    weights: Array
    starts: Indices

    def _start(self, shares: Array, penalty: Array) -> Array:
        """Rough coefficients: weighted least squares on the logarithms of the bins' heights."""
        widths = self._binned(self.weights[None])
        heights = self._spread(shares / widths + _EMPTY)
        masses = heights * self.weights / (1 + _EMPTY)
        logs = np.log(heights)
        logs -= np.einsum("ij,ij->i", logs, masses)[:, None]
        return _solve(self._covariances(masses) + penalty, (masses * logs) @ self.design)

    def fit(self, shares: Array, penalty: Array, least_gain: float) -> Array:
        """For each row of shares, the c with the least loss: by Fisher scoring, halving steps."""
        result, rows = self._start(shares, penalty), np.arange(len(shares))
        masses, losses = self._evaluate(shares, result, penalty)
        for _ in range(_MOST_STEPS):
            c, p = result[rows], shares[rows]
            gradients = self._gradients(p, masses) - c @ penalty
            steps = _solve(self._information(masses) + penalty, gradients)
            before, gains = losses, np.einsum("ij,ij->i", steps, gradients)
            masses, losses = self._evaluate(p, c + steps, penalty)
            worse = np.flatnonzero(gains > _ROUNDING)
            for _ in range(_MOST_HALVINGS):
                if not len(worse := worse[losses[worse] > before[worse]]):
                    break
                steps[worse] /= 2
                masses[worse], losses[worse] = self._evaluate(p[worse], (c + steps)[worse], penalty)
            result[rows] += steps
            gains[worse] = 0
            if not (going := gains > least_gain).any():
                break
            rows, masses, losses = rows[going], masses[going], losses[going]
        return result

    def assess(self, shares: Array, c: Array, penalty: Array) -> tuple[Array, Array]:
        """Each fit's deviance, and the trace of its hat matrix."""
        masses, cross_entropies = self._evaluate(shares, c, 0 * penalty)
        shrunk = np.linalg.solve(_raised(self._information(masses) + penalty), penalty[None])
        deviances = 2 * (cross_entropies - entr(shares).sum(axis=1))
        return deviances, len(penalty) - np.einsum("ijj->i", shrunk)

    @property
    def _pointwise(self) -> bool:
        """Whether each point is a bin, which allows matrix products in place of sums over bins."""
        return len(self.starts) == len(self.weights)

    def _binned(self, masses: Array) -> Array:
        return masses if self._pointwise else np.add.reduceat(masses, self.starts, axis=1)

    def _spread(self, values: Array) -> Array:
        """Each bin's value at each of its points."""
        return np.repeat(values, np.diff(self.starts, append=len(self.weights)), axis=1)

    def _evaluate(self, shares: Array, c: Array, penalty: Array) -> tuple[Array, Array]:
        """The mass at each point, and the loss plus the entropy of the shares."""
        logs = c @ self.design.T
        logs -= logs.max(axis=1, keepdims=True)
        masses = np.exp(np.maximum(logs, _LOWEST_LOG)) * self.weights
        masses /= masses.sum(axis=1, keepdims=True)
        fits = np.einsum("ij,ij->i", shares, np.log(self._binned(masses)))
        return masses, np.einsum("ij,ij->i", c @ penalty, c) / 2 - fits

    def _gradients(self, shares: Array, masses: Array) -> Array:
        """Of the log-likelihood. Within a bin, its share is spread as the fitted mass is."""
        if not self._pointwise:
            shares = masses * self._spread(shares / self._binned(masses))
        return (shares - masses) @ self.design

    def _information(self, masses: Array) -> Array:
        """Fisher's: the covariance of the bins' means of the basis functions."""
        if self._pointwise:
            return self._covariances(masses)
        ends = zip(self.starts, [*self.starts[1:], None], strict=True)
        sums = np.stack([masses[:, a:b] @ self.design[a:b] for a, b in ends], axis=1)
        fitted = self._binned(masses)[..., None]
        scores = sums / fitted - sums.sum(axis=1, keepdims=True)
        return np.asarray((scores * fitted).swapaxes(1, 2) @ scores)

    def _covariances(self, masses: Array) -> Array:
        """Of the basis functions. Few pairs of them overlap, and only those are multiplied."""
        (first, second), products = self._overlaps
        means, moments = masses @ self.design, masses @ products
        result = means[:, :, None] * -means[:, None]
        result[:, first, second] += moments
        result[:, second, first] = result[:, first, second]
        return result

    @cached_property
    def _overlaps(self) -> tuple[tuple[Indices, ...], Array]:
        pairs = np.nonzero(np.triu(np.abs(self.design).T @ np.abs(self.design)))
        return pairs, self.design[:, pairs[0]] * self.design[:, pairs[1]]


def _raised(curvatures: Array) -> Array:
    """Neither the penalty nor a single bin fixes a tilt, so the diagonal is raised a little."""
    return curvatures * (1 + 1e-12 * np.eye(curvatures.shape[-1]))


def _solve(curvatures: Array, gradients: Array) -> Array:
    return np.asarray(np.linalg.solve(_raised(curvatures), gradients[..., None])[..., 0], float)
