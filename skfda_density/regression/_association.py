"""A permutation test of whether densities depend on predictors."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.stats import rankdata

from .._core import (
    FEWEST_DENSITIES,
    Column,
    DensityLike,
    PredictorLike,
    check_count,
    listing,
    pair_predictors,
    quoted,
    warn,
)
from .._numerics import Array, Indices, quantiles
from ._features import Encoder, Variable

_LEVELS = (np.arange(100) + 0.5) / 100
# Directions of the responses with less than this share of their variance are not permuted.
_NEGLIGIBLE_VARIANCE = 1e-10
# Residuals and fitted values that both follow their forerunners this closely break the level.
_SERIAL_CORRELATION = 0.3


class AssociationResult(NamedTuple):
    """The outcome of :func:`association_test`.

    Attributes:
        statistic: The share of the Wasserstein variance that a linear model explains.
        p_value: The chance of evidence as strong, if the densities ignore the predictors.
        n_samples: The number of rows that were tested.
    """

    statistic: float
    p_value: float
    n_samples: int


def association_test(
    X: PredictorLike,
    y: DensityLike,
    *,
    n_permutations: int = 999,
    block_size: int = 1,
    random_state: int | np.random.Generator | None = None,
) -> AssociationResult:
    r"""Test whether densities depend on predictors. With one category, compare groups.

    The statistic is that of the analysis of variance, for quantile functions :math:`Q_i` and
    their least-squares fits:

    .. math:: R^2 = \sum_i \|\hat Q_i - \bar Q\|^2 \Big/ \sum_i \|Q_i - \bar Q\|^2.

    It is also taken with each density's mean removed, where a change of spread or shape shows
    under a noisy level; and both again with cubics in the predictors' ranks, where a bend shows.
    The smallest of these p-values is compared with its own permutations, so the level is exact
    if the rows are exchangeable.

    Args:
        X: Predictors, as for :class:`DensityRegressor`. Rows that lack one are left out, with a
            warning.
        y: A response density per row.
        n_permutations: The number of shuffles. The least p-value is one over one more than this.
        block_size: Shuffle runs of so many consecutive rows. In a time series, choose it several
            times longer than the responses remember.
        random_state: A seed or a NumPy generator.

    Returns:
        The ``statistic`` :math:`R^2`, the ``p_value``, and ``n_samples``.

    Examples:
        >>> from skfda_density.datasets import make_beta_pairs
        >>> G, F, _ = make_beta_pairs(30, random_state=0)
        >>> association_test(G, F, random_state=0).p_value < 0.01
        True
    """
    count = check_count("n_permutations", n_permutations)
    size = check_count("block_size", block_size)
    if not isinstance(random_state, np.random.Generator | None):
        check_count("random_state (if not a generator or None)", random_state, 0)
    table, responses = pair_predictors(X, y)
    complete = (~table.present).sum(axis=1) == 0
    if lacking := [quoted(table.names, row) for row in np.flatnonzero(~complete)]:
        warn(f"Left out {len(lacking)} densities that lack a predictor: {listing(lacking)}.")
    table, responses = table.take(np.flatnonzero(complete)), responses.take(complete)
    responses.require(max(FEWEST_DENSITIES, 2 * size), f"association_test in blocks of {size}")
    straight, bent = zip(*map(_terms, table.columns), strict=True)
    designs = [_basis(np.hstack(terms)) for terms in (straight, straight + bent)]
    if designs[0].shape[1] >= len(table) - 1:
        raise ValueError(
            f"The predictors fit any {len(table)} densities exactly, so nothing can be tested. "
            "Use fewer predictors or categories."
        )
    curves = responses.map(quantiles, _LEVELS)
    views = [_scores(each) for each in (curves, curves - curves.mean(axis=1, keepdims=True))]
    if size == 1:
        _warn_of_memory(designs, views[0])

    def shares(order: Indices) -> list[float]:
        return [np.square(basis[order].T @ view).sum() for basis in designs for view in views]

    rng, rows = np.random.default_rng(random_state), np.arange(len(table))
    blocks = rows // size
    shuffles = (rng.permutation(blocks[-1] + 1)[blocks].argsort(stable=True) for _ in range(count))
    found = np.array([shares(rows), *map(shares, shuffles)])
    # Rounded, since a shuffle within groups must tie with the data, whatever the order of sums.
    ranks = np.sort(rankdata(-found.round(10), "max", axis=0), axis=1)
    # The best rank decides, and among equals the next best.
    first = (ranks != ranks[0]).argmax(axis=1)
    as_strong = ranks[np.arange(len(ranks)), first] <= ranks[0, first]
    return AssociationResult(float(found[0, 0]), float(as_strong.mean()), len(table))


def _terms(column: Column) -> tuple[Array, Array]:
    """A predictor's columns in the linear model, and those that let it bend."""
    variables = [Variable.of(column)]
    features = Encoder(variables, trend=True)(variables)
    if column.kind == "categories":
        return features.location, features.location[:, :0]
    ranks = rankdata(features.location, axis=0) / len(column.values) - 0.5
    bends = np.hstack([ranks, ranks**2, ranks**3, features.location_extra])
    return features.points if column.kind == "densities" else features.location, bends


def _basis(design: Array) -> Array:
    varied = design[:, np.ptp(design, axis=0) > 0]
    basis: Array = orth(varied - varied.mean(axis=0), 1e-9) if varied.size else varied
    return basis


def _scores(curves: Array) -> Array:
    """Fewer columns with the same inner products, scaled to a total sum of squares of 1."""
    vectors, roots, _ = np.linalg.svd(curves - curves.mean(axis=0), full_matrices=False)
    total = np.square(roots).sum()
    # Curves on [0, 1] that differ by rounding alone leave nothing to explain.
    real = np.square(roots) > max(_NEGLIGIBLE_VARIANCE * total, 1e-18 * curves.size)
    scores: Array = vectors[:, real] * (roots[real] / np.sqrt(total or 1))
    return scores


def _warn_of_memory(designs: list[Array], view: Array) -> None:
    fitted, bent = (basis @ (basis.T @ view) for basis in designs)
    least = max(_SERIAL_CORRELATION, 4 / np.sqrt(len(view)))
    if all(
        (x[1:] * x[:-1]).sum() > least * np.square(x).sum() + 1e-6 for x in (fitted, view - bent)
    ):
        warn(
            "Consecutive rows resemble each other beyond what the predictors explain, so the "
            "p-value may be too small. For a time series, set block_size."
        )
