"""How the errors of rows depend on each other: within subjects, in time, and by their size."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.fft import dct, idct
from scipy.special import softmax

from .._core import Predictors, quoted
from .._numerics import Array, Indices
from ._projections import basis_of, beyond, group_sums

_YEAR = r"(1[7-9]|2[01])\d\d"
# Rows without times are a series if their lag-1 autocorrelation exceeds so many standard errors.
_SERIAL_ERRORS = 3
# Rows are sorted if the predictors leave less than this share of the variance of their positions.
# Polynomials of the position up to this degree then count as part of the model.
_UNSORTED, _BEND_DEGREE = 0.2, 7
# Several series side by side have at least so many rows for each time, and so many times.
_PANEL_ROWS, _PANEL_TIMES = 1.5, 16
# A block of such rows is so many times as long as their memory, within these numbers of blocks.
_BLOCK_MEMORIES, _FEWEST_BLOCKS, _MOST_BLOCKS = 10, 8, 30
# A series is a slow AR(1) process plus a fast one. These are the slow one's long-run variances
# over its variances, its shares of the variance, and the fast one's correlations.
_MEMORIES = np.geomspace(1 / 3, 300, 22)
_SLOW_SHARES, _FAST_CORRELATIONS = np.array([1, 0.7, 0.4, 0.15]), np.array([0, 0.6])
# The ratios of one source of variance to another that are tried.
_RATIOS = np.geomspace(0.03, 100, 16)


def group_codes(groups: Any, table: Predictors) -> Indices | None:
    """Check the labels of groups, one or a row of several per density, and number them."""
    if groups is None:
        return None
    labels = np.asarray(table.aligned(groups, "groups"), dtype=object)
    if labels.shape[:1] != (len(table),):
        raise ValueError(f"Got {len(table)} densities but groups of shape {labels.shape}.")
    if (missing := pd.isna(labels).reshape(len(table), -1).any(axis=1)).any():
        raise ValueError(f"groups lacks the density {quoted(table.names, missing.argmax())}.")
    codes, _ = pd.MultiIndex.from_frame(pd.DataFrame(labels)).factorize()
    return codes


def times_of(table: Predictors) -> Array | None:
    """The time of each row, if it has a date or is named after a year."""
    names, dates = pd.Index(map(str, table.names)), table.dates()
    return np.array(names, float) if dates is None and names.str.fullmatch(_YEAR).all() else dates


@dataclass(frozen=True, eq=False)
class RowDependence:
    """Which rows belong together. With neither attribute, all are independent.

    Attributes:
        groups: The number of each row's group, if the groups are independent of each other.
        order: The rows in order of time, if they are one series.
    """

    groups: Indices | None = None
    order: Indices | None = None

    @property
    def words(self) -> str:
        """How the rows are taken, for a summary."""
        if self.groups is not None:
            return f"in {self.groups.max() + 1} independent groups"
        return "as independent rows" if self.order is None else "as a time series"

    @classmethod
    def of(cls, groups: Indices | None, times: Array | None, basis: Array, moments: Array) -> Self:
        """Take given groups, or else let the times and the residuals decide.

        Args:
            groups: The user's groups, if any.
            times: The time of each row, if known.
            basis: The model's orthonormal columns.
            moments: The responses' coordinates.
        """
        if groups is not None:
            # Groups are numbered in the order of their first rows.
            if (codes := pd.factorize(groups)[0]).max() < 1:
                raise ValueError("groups must tell at least 2 groups apart; all rows are in one.")
            return cls(groups=codes)
        moments = moments[:, :3]
        if times is not None:
            count = len(np.unique(times))
            if len(times) < _PANEL_ROWS * count:
                return cls(order=times.argsort(stable=True))
            if count >= _PANEL_TIMES:
                return cls.in_blocks(times, basis, beyond(moments, basis))
        places = np.linspace(-1, 1, len(basis))[:, None]
        if beyond(places, basis).var() < _UNSORTED * places.var():
            # The rows are sorted by a predictor, and a bend that the model misses is no memory.
            bends = np.polynomial.legendre.legvander(places[:, 0], _BEND_DEGREE)
            basis = basis_of(np.hstack([basis, (basis @ (basis.T @ places)) ** [2, 3], bends]))
        residuals = beyond(moments, basis)
        residuals *= residuals.std(axis=0) > 1e-3 * moments.std(axis=0).max()
        serial = _autocorrelation(residuals) > _SERIAL_ERRORS / np.sqrt(len(residuals))
        return cls(order=np.arange(len(residuals)) if serial else None)

    @classmethod
    def in_blocks(cls, times: Array, basis: Array, residuals: Array) -> Self:
        """Group the rows into blocks of time that outlast the memory of their scores."""
        distinct, steps = np.unique(times, return_inverse=True)
        if len(distinct) < _PANEL_TIMES:
            return cls()
        scores = np.einsum("ij,ik->ijk", basis, residuals).reshape(len(basis), -1)
        r = _autocorrelation(group_sums(scores, steps))
        length = max(_BLOCK_MEMORIES * r / (1 - r * r), 1)
        count = int(np.clip(len(distinct) / length, _FEWEST_BLOCKS, _MOST_BLOCKS))
        return cls(groups=pd.factorize(steps * count // len(distinct))[0])


def _autocorrelation(series: Array) -> float:
    """The largest lag-1 autocorrelation of any column."""
    products = (series[1:] * series[:-1]).sum(axis=0)
    return float((products / (np.square(series).sum(axis=0) + 1e-300)).max(initial=0))


def _unchanged(values: Array) -> Array:
    return values


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """Covariances that the errors may have. One rotation of the rows makes each diagonal.

    Attributes:
        candidates: A row of variances for each, up to a factor.
        priors: The weight of each before the data are seen.
        rotate: The rotation, of each column.
        restore: Its inverse.
    """

    candidates: Array
    priors: Array | float = 1.0
    rotate: Callable[[Array], Array] = _unchanged
    restore: Callable[[Array], Array] = _unchanged

    @classmethod
    def of_means(cls, *sources: Array) -> Self:
        """Independent rows whose variance grows with any one source, such as 1 / their size."""
        scaled = np.array([each / (each.mean() or 1) for each in sources])
        growths = np.kron(_RATIOS[:, None], scaled), np.kron(_RATIOS[1::2, None], scaled**2)
        return cls(1 + np.vstack(growths))

    @classmethod
    def of_groups(cls, groups: Indices) -> Self:
        """A random effect for each group. A reflection takes a group's mean to its first row."""
        counts, firsts = np.bincount(groups), np.unique(groups, return_index=True)[1]
        normals = 1 / np.sqrt(counts[groups, None])
        normals[firsts] += 1
        normals /= np.sqrt(group_sums(np.square(normals), groups))[groups]

        def reflect(values: Array) -> Array:
            return values - 2 * normals * group_sums(normals * values, groups)[groups]

        candidates = np.ones((len(_RATIOS), len(groups)))
        candidates[:, firsts] += np.outer(_RATIOS, counts)
        return cls(candidates, 1.0, reflect, reflect)

    @classmethod
    def of_series(cls, order: Indices) -> Self:
        """The sum of two AR(1) processes, whose cosine transform has the spectrum as variances."""
        cosines = np.cos(np.pi * np.arange(len(order)) / len(order))
        slow, fast = (
            (1 - r * r) / (1 + r * r - 2 * r * cosines)
            for r in (((_MEMORIES - 1) / (_MEMORIES + 1))[:, None], _FAST_CORRELATIONS[:, None])
        )
        spectra = [share * slow + (1 - share) * each for share in _SLOW_SHARES for each in fast]
        # No memory is as likely as any, and a short one likelier than a long one.
        priors = np.outer(
            np.repeat(_SLOW_SHARES, len(fast)), 1 / np.maximum(_MEMORIES, 1) ** 0.75
        ).ravel()
        return cls(
            np.vstack([np.ones(len(order)), *spectra]),
            np.append(priors.sum(), priors),
            lambda values: dct(values[order], norm="ortho", axis=0),
            lambda values: idct(values, norm="ortho", axis=0)[order.argsort()],
        )

    def fit(self, basis: Array, values: Array) -> "FittedNoise":
        """Weigh the candidates by the restricted likelihood of the residuals from ``basis``."""
        variances, count = self.candidates, basis.shape[1]
        basis, residuals = self.rotate(basis), self.rotate(beyond(values, basis))
        if len(basis) <= count or not residuals.any():
            return FittedNoise(self, np.ones((1, len(basis))), np.ones(1))
        both = np.hstack([basis, residuals / np.abs(residuals).max()])
        products = np.array([(basis.T / each) @ both for each in variances])
        grams, crosses = products[..., :count], products[..., count:]
        rows = np.square(both[:, count:]).sum(axis=1) / variances
        squares = rows.sum(axis=1) - (crosses * np.linalg.solve(grams, crosses)).sum(axis=(1, 2))
        deviances = np.log(variances).sum(axis=1) + np.linalg.slogdet(grams).logabsdet
        deviances += (len(basis) - count) * np.log(squares)
        # One Gaussian column has a relative variance of 2. Heavy tails say less, and more columns
        # say more.
        best = rows[deviances.argmin()]
        scatter = max(best.var() / best.mean() ** 2, 2 / values.shape[1])
        chances = softmax(np.log(self.priors) - deviances / scatter)
        likely = chances > 1e-3 * chances.max()
        scaled = (variances * squares[:, None])[likely]
        return FittedNoise(self, scaled, chances[likely] / chances[likely].sum())


@dataclass(frozen=True, eq=False)
class FittedNoise:
    """The covariance of some errors, as far as the residuals tell.

    Attributes:
        model: The model that was fitted.
        candidates: The variances of the rotated rows, for each candidate that is still likely.
        chances: The probability of each.
    """

    model: NoiseModel
    candidates: Array
    chances: Array

    @property
    def variances(self) -> Array:
        """The estimate for the rotated rows: the geometric mean of the candidates."""
        variances: Array = np.exp(self.chances @ np.log(self.candidates))
        return variances

    def times(self, values: Array, power: float) -> Array:
        """Multiply columns by a power of the estimated covariance. The power -1/2 whitens."""
        return self.model.restore(self.model.rotate(values) * self.variances[:, None] ** power)

    def ratios(self, squares: Array) -> Array:
        """Each candidate's variance of a weighted sum of whitened errors, over the estimate's.

        Args:
            squares: The squares of the rotated weights, or a row of them for each of many sums.
        """
        shares = (squares + 1e-200) / (squares + 1e-200).sum(axis=-1, keepdims=True)
        ratios: Array = shares @ (self.candidates / self.variances).T
        return ratios
