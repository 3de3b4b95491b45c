"""A permutation test of whether densities depend on predictors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import rankdata

from .._core import (
    FEWEST_DENSITIES,
    Column,
    DensityLike,
    PredictorLike,
    Support,
    check_count,
    listing,
    pair_predictors,
    quoted,
    warn,
)
from .._numerics import Array, Indices, row_blocks
from ._dependence import NoiseModel, RowDependence, group_codes, times_of
from ._features import Encoder, Variable
from ._least_squares import Leverage
from ._projections import basis_of, beyond, group_sums
from ._responses import ROUNDING, Responses, name_driver, split_parts

# Up to so many strata, of at least this mean size, enter a model of the noise as predictors.
_MOST_STRATA, _LEAST_STRATUM = 100, 10


class AssociationResult(NamedTuple):
    """The outcome of :func:`association_test`, whose docstring has the fields."""

    statistic: float
    p_value: float
    n_samples: int
    driver: str | None
    p_level: float
    p_spread: float
    p_shape: float


def association_test(
    X: PredictorLike,
    y: DensityLike,
    *,
    given: PredictorLike | None = None,
    strata: PredictorLike | None = None,
    groups: ArrayLike | None = None,
    n_permutations: int = 999,
    block_size: int | None = None,
    random_state: int | np.random.Generator | None = None,
    matrix: str = "auto",
) -> AssociationResult:
    r"""Test whether densities depend on predictors. With one category, compare groups.

    The statistic is that of the analysis of variance, for quantile functions :math:`Q_i` and
    their least-squares fits:

    .. math:: R^2 = \sum_i \|\hat Q_i - \bar Q\|^2 \Big/ \sum_i \|Q_i - \bar Q\|^2.

    The test takes it on up to eight L-moments, whose means do not depend on the number of
    readings: on the first, which is the level, and on the rest, so that neither hides the other.
    It takes both again with cubics in the predictors' ranks, for nonlinear effects. The smallest of
    these p-values is compared with its own permutations, so it is exact for exchangeable rows.

    With ``given`` or ``strata``, :math:`\bar Q` is the fit to those alone, and its residuals are
    permuted (Freedman and Lane, 1983). With ``given`` the level is approximate, and rests on a
    linear model of those predictors.

    Rows that are not exchangeable are made so. Those with fewer readings are weighted down. Rows
    that have times, or that resemble their neighbours, are freed of their autocorrelation and
    shuffled in short blocks. The shuffles allow for the error of these estimates.

    Args:
        X: Predictors, as for :class:`DensityRegressor`. Rows that lack one are left out, with a
            warning.
        y: A response density per row.
        given: Further predictors, which are held fixed: the test is of what ``X`` adds to them.
        strata: A label per row, or a table of labels. Rows are compared and shuffled only within
            their stratum, as in a paired or a blocked design.
        groups: The subject or cluster of each row. Whole groups are permuted. Where a predictor or
            the stratum varies within them, the signs of their residuals are flipped instead.
        n_permutations: The number of shuffles. The least p-value is one over one more than this.
        block_size: Shuffle runs of so many consecutive rows, with no model of the autocorrelation.
            With 1, rows are independent whatever their times.
        random_state: A seed or a NumPy generator.
        matrix: As in :class:`DensityRegressor`, for ``X`` and ``given``.

    Returns:
        The ``statistic`` :math:`R^2`, of what ``given`` and ``strata`` leave unexplained; the
        ``p_value``; and ``n_samples``, the number of rows. ``p_level``, ``p_spread`` and
        ``p_shape`` test a shift, a stretch and any other change alone. ``driver`` names the one
        with the most evidence, or is None if the p-value exceeds 5%.

    Examples:
        >>> from skfda_density.datasets import make_beta_pairs
        >>> G, F, _ = make_beta_pairs(30, random_state=0)
        >>> association_test(G, F, random_state=0).p_value < 0.01
        True
    """
    count = check_count("n_permutations", n_permutations)
    size = 1 if block_size is None else check_count("block_size", block_size)
    if groups is not None and block_size is not None:
        raise ValueError("Pass groups or block_size, not both: groups allows for any dependence.")
    if not isinstance(random_state, np.random.Generator | None):
        check_count("random_state (if not a generator or None)", random_state, 0)
    table, responses = pair_predictors(X, y, matrix=matrix)
    held, labels = _beside("given", given, y, matrix), _beside("strata", strata, y, "numbers")
    complete = np.all([column.present for column in (*table.columns, *held, *labels)], axis=0)
    if lacking := [quoted(table.names, row) for row in np.flatnonzero(~complete)]:
        warn(f"Left out {len(lacking)} densities that lack a predictor: {listing(lacking)}.")
    responses.take(complete).require(
        max(FEWEST_DENSITIES, 2 * size), f"association_test in blocks of {size}"
    )
    rows, layers = _by_stratum(np.flatnonzero(complete), labels)
    observed = Responses.of(responses.take(rows), Support.of(responses.take(rows)))
    tested, fixed = (_designs(columns, rows) for columns in (table.columns, held))
    sample = _Sample(observed.moments, 1 / observed.sizes, tested, fixed, layers)
    nuisance, basis = sample.bases(0)
    if (held or labels) and not basis.size:
        raise ValueError(
            "The predictors do not vary once given and strata are held fixed, so nothing can be "
            "tested."
        )
    residuals = beyond(sample.centered(observed.curves), nuisance)
    rounding = residuals.size * (ROUNDING * np.abs(observed.curves).max()) ** 2
    if (total := np.square(residuals).sum()) <= rounding:
        return AssociationResult(0.0, 1.0, len(rows), None, 1.0, 1.0, 1.0)
    share = float(np.square(basis.T @ residuals).sum() / total)

    codes, times, dependence = group_codes(groups, table), times_of(table), RowDependence()
    if block_size is None:
        dependence = sample.dependence(
            None if codes is None else codes[rows], None if times is None else times[rows]
        )
    shuffler = _Shuffler(sample, dependence, size, count, np.random.default_rng(random_state))
    # By part, design and shuffle, the sums of squares that are explained and that are left.
    explained, left = np.stack([*map(shuffler.sums_of_squares, shuffler.parts)], axis=1)
    both = explained + left + 1e-300
    level, spread, shape = shares = explained / both
    centered = explained[1:].sum(axis=0) / both[1:].sum(axis=0)
    p_value = _p_value(np.vstack([level, centered]))
    apart = np.array([_p_value(level), _p_value(spread), _p_value(shape)])
    evidence = (shares[..., 0] / (shares[..., 1:].mean(axis=2) + 1e-100)).max(axis=1)
    driver = name_driver(p_value, np.where(apart == apart.min(), evidence, 0))
    return AssociationResult(share, p_value, len(rows), driver, *apart.tolist())


def _p_value(statistics: Array) -> float:
    """Combine statistics, each a row with its value for the data and then for the shuffles."""
    # Rounded, since a shuffle within groups must tie with the data, whatever the order of sums.
    ranks = np.sort(rankdata(-statistics.T.round(10), "max", axis=0), axis=1)
    # The best rank decides, and among equals the next best.
    first = (ranks != ranks[0]).argmax(axis=1)
    return float(np.mean(ranks[np.arange(len(ranks)), first] <= ranks[0, first]))


@dataclass(frozen=True, eq=False)
class _Sample:
    """The rows to be tested, sorted by stratum.

    Attributes:
        moments: The responses' coordinates.
        noise: One over the number of readings.
        tested: The linear and the cubic design of the predictors.
        fixed: The same for those that are given.
        strata: The number of each row's stratum.
    """

    moments: Array
    noise: Array
    tested: tuple[Array, ...]
    fixed: tuple[Array, ...]
    strata: Indices

    @property
    def large_strata(self) -> bool:
        """Whether the strata are few and large enough to show the noise within them."""
        return bool(self.strata[-1] < np.clip(len(self.strata) // _LEAST_STRATUM, 1, _MOST_STRATA))

    def centered(self, values: Array) -> Array:
        """Each column less its mean in the stratum. It is exactly 0 if it is constant in each."""
        shifted = values - values[np.searchsorted(self.strata, self.strata)]
        means = group_sums(shifted, self.strata) / np.bincount(self.strata)[:, None]
        centered: Array = shifted - means[self.strata]
        return centered

    def bases(self, design: int) -> tuple[Array, Array]:
        """Orthonormal columns for what is held fixed, and for what the tested design adds."""
        held = basis_of(self.centered(self.fixed[design]))
        basis = basis_of(self.centered(self.tested[design]), held)
        if not design and basis.shape[1] + held.shape[1] >= len(basis) - self.strata[-1] - 1:
            raise ValueError(
                f"The predictors fit any {len(basis)} densities exactly, so nothing can be tested. "
                "Use fewer predictors, categories or strata. A group counts as one density."
            )
        if self.large_strata:
            held = np.hstack([basis_of(np.eye(self.strata[-1] + 1)[self.strata]), held])
        return held, basis

    def dependence(self, groups: Indices | None, times: Array | None) -> RowDependence:
        """Which rows belong together. Small strata in time go whole into blocks."""
        moments = self.centered(self.moments)
        if groups is not None or self.large_strata:
            return RowDependence.of(groups, times, np.hstack(self.bases(1)), moments)
        if times is None:
            return RowDependence()
        middles = group_sums(times, self.strata) / np.bincount(self.strata)
        held, basis = self.bases(0)
        return RowDependence.in_blocks(middles[self.strata], basis, beyond(moments[:, :3], held))

    def group_means(self, groups: Indices) -> "_Sample | None":
        """A row for each group, or None if anything but the responses varies within one."""
        firsts, counts = np.unique(groups, return_index=True, return_counts=True)[1:]
        columns = np.column_stack([self.strata, self.tested[0], self.fixed[0]])
        if (columns != columns[firsts][groups]).any():
            return None
        moments = group_sums(self.moments, groups) / counts[:, None]
        tested, fixed = (tuple(x[firsts] for x in each) for each in (self.tested, self.fixed))
        noise = group_sums(self.noise, groups) / counts**2
        return _Sample(moments, noise, tested, fixed, self.strata[firsts])


class _Shuffler:
    """Rearranges the residuals of a sample in ways that the null hypothesis cannot tell apart.

    Attributes:
        parts: The level, the spread and the shape of the responses.
    """

    def __init__(
        self,
        sample: _Sample,
        dependence: RowDependence,
        size: int,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        groups, rows = dependence.groups, dependence.order
        if groups is not None and (means := sample.group_means(groups)) is not None:
            sample, models = means, [NoiseModel.of_means(means.noise, 1 / np.bincount(groups))]
            groups = None
        else:
            models = [NoiseModel.of_means(sample.noise)]
        if groups is not None:
            models.append(NoiseModel.of_groups(groups))
        if rows is not None:
            models.append(NoiseModel.of_series(rows))
            size = round(np.cbrt(len(rows) / (sample.strata[-1] + 1)) / 1.5)
        unequal = [model for model in models if np.ptp(model.candidates, axis=1).any()]
        self._models, self._groups, self._rng = unequal if sample.large_strata else [], groups, rng
        self._bases = [sample.bases(0), sample.bases(1)]
        self.parts = [sample.centered(part) for part in split_parts(sample.moments)]
        if groups is None:
            self._moves = _shuffles(sample.strata, rows, max(size, 1), count, rng)
        else:
            self._moves = rng.choice([-1, 1], (count, groups.max() + 1))

    def sums_of_squares(self, part: Array) -> Array:
        """What each design explains and what it leaves: in the data, and then in each shuffle."""
        draws = self._rng.random((len(self._models), len(self._moves)))
        return np.stack([self._explained(part, *bases, draws) for bases in self._bases], axis=1)

    def _explained(self, part: Array, held: Array, basis: Array, draws: Array) -> Array:
        """The same for one design. ``draws`` picks each shuffle's covariance, for each model."""
        residuals, factors = beyond(part, held), np.ones(len(self._moves))
        total = np.square(residuals).sum()
        for model, chance in zip(self._models, draws, strict=True):
            noise = model.fit(np.hstack([held, basis]), residuals)
            held = basis_of(noise.times(held, -0.5))
            basis = basis_of(noise.times(basis, -0.5), held)
            residuals = beyond(noise.times(residuals, -0.5), held)
            # Each shuffle has a covariance of its own, drawn from those that are likely.
            ratios = noise.ratios(np.square(model.rotate(basis)).sum(axis=1))
            factors *= np.quantile(ratios, chance, weights=noise.chances, method="inverted_cdf")
        residuals *= np.sqrt(total / (np.square(residuals).sum() + 1e-300))
        explained = np.square(basis.T @ residuals).sum()
        if self._groups is not None:
            leverage = Leverage(held, self._groups)
            scores = basis[:, :, None] * leverage.times(residuals, -0.5)[:, None, :]
            flipped = self._moves @ (leverage.members @ scores.reshape(len(basis), -1))
            # Flipping all groups or none gives the data again, whatever their leverage.
            moved = np.ptp(self._moves, axis=1) > 0
            found = np.append(explained, np.where(moved, np.square(flipped).sum(axis=1), explained))
            return np.array([found, np.full(len(found), total)])
        both, blocks = np.hstack([basis, held]), row_blocks(len(self._moves), residuals.size + 1)
        squares = np.vstack([np.square(both.T @ residuals[self._moves[b]]).sum(2) for b in blocks])
        found = np.append(explained, squares[:, : basis.shape[1]].sum(axis=1))
        left = total - np.append(explained, squares.sum(axis=1))
        return np.array([found * np.append(1, factors), np.maximum(left, 0)])


def _beside(
    name: str, data: PredictorLike | None, y: DensityLike, matrix: str
) -> tuple[Column, ...]:
    """The columns of an optional argument, checked against the responses."""
    try:
        return () if data is None else pair_predictors(data, y, matrix=matrix)[0].columns
    except ValueError as error:
        raise ValueError(f"In {name}: {error}") from None


def _by_stratum(rows: Indices, labels: tuple[Column, ...]) -> tuple[Indices, Indices]:
    """The rows, sorted by stratum, and the number of each one's stratum."""
    keys = np.column_stack([np.zeros(len(rows)), *(column.values[rows] for column in labels)])
    strata = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = strata.argsort(stable=True)
    return rows[order], strata[order]


def _shuffles(
    strata: Indices, order: Indices | None, size: int, count: int, rng: np.random.Generator
) -> NDArray[np.integer]:
    """Rows of random permutations that move whole blocks of ``order`` within each stratum."""
    rows = np.arange(len(strata))
    order = rows if order is None else order[strata[order].argsort(stable=True)]
    blocks = np.cumsum((rows - np.searchsorted(strata, strata)) % size == 0) - 1
    found, back = np.empty((count, len(rows)), np.int32), order.argsort()
    for some in (found[each] for each in row_blocks(*found.shape)):
        keys = strata + rng.random((len(some), blocks[-1] + 1))[:, blocks]
        some[:] = order[keys.argsort(axis=1, stable=True)][:, back]
    return found


def _designs(columns: tuple[Column, ...], rows: Indices) -> tuple[Array, Array]:
    """The linear model's columns, and the same with nonlinear terms."""
    linear, terms = [np.empty((len(rows), 0))], []
    for column in columns:
        variables = [Variable.of(column.take(rows))]
        features = Encoder(variables, trend=True)(variables)
        if column.kind == "categories":
            linear.append(features.location)
            continue
        # The further terms of a time are its cycles.
        line, cycles = np.hsplit(features.location, [1])
        ranks = rankdata(line, axis=0) / len(rows) - 0.5
        linear.append(features.points if column.kind == "densities" else line)
        terms += [ranks, ranks**2, ranks**3, cycles, features.location_extra]
    return np.hstack(linear), np.hstack(linear + terms)
