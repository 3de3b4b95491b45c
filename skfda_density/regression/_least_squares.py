"""Least squares for quantile functions: robust F tests and simultaneous confidence bands."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse, special

from .._core import check_number
from .._numerics import Array, Indices, Mask, row_blocks
from ._dependence import NoiseModel, RowDependence
from ._projections import ALIASED, basis_of, beyond
from ._responses import LEVELS, PARTS, directions, name_driver, split_parts

# Draws of the Gaussian process whose maximum gives a band's critical value, to about 1.5%.
_N_DRAWS = 4000
# The least weight of the spread and of the shape in an F test, where the level has 1.
_LEAST_PART_WEIGHT = 0.1


class Leverage:
    """How much of each group's errors a fit takes up: the blocks H of the hat matrix.

    Attributes:
        members: A row for each group, which marks its rows.
    """

    def __init__(self, basis: Array, groups: Indices | None) -> None:
        rows = np.arange(len(basis))
        self.members = sparse.csr_array(
            (np.ones(len(rows)), (rows if groups is None else groups, rows))
        )
        self._vectors, self._values = self.members, np.square(basis).sum(axis=1)
        if groups is not None:
            blocks = np.split(basis[self.members.indices], self.members.indptr[1:-1])
            found = [np.linalg.svd(block, full_matrices=False) for block in blocks]
            vectors = sparse.block_diag([sparse.coo_array(each.U) for each in found], format="csr")
            self._vectors = vectors[self.members.indices.argsort()]
            self._values = np.square(np.concatenate([each.S for each in found]))

    def times(self, values: Array, power: float) -> Array:
        """Multiply columns by a power of I - H. Whatever the fit takes up whole becomes 0."""
        left = 1 - self._values
        factors = np.where(left > ALIASED, np.maximum(left, ALIASED) ** power, 0)
        changes = (factors[:, None] - 1) * (self._vectors.T @ values)
        result: Array = values + self._vectors @ changes
        return result


@dataclass(frozen=True, eq=False)
class Study:
    """The rows of a linear model.

    Attributes:
        design: Its columns, of which the first is constant.
        weights: The weight of each row in the fit.
        dependence: Which rows belong together.
    """

    design: Array
    weights: Array
    dependence: RowDependence

    def coefficient_weights(self) -> Array:
        """A column for each coefficient, with the weight of each response in it."""
        roots = np.sqrt(self.weights)[:, None]
        lengths = np.linalg.norm(roots * self.design, axis=0)
        sums: Array = roots * np.linalg.pinv(roots * self.design / lengths).T / lengths
        return sums


class Sandwich:
    """The errors of weighted sums of the responses, from the residuals of a linear model.

    The error of a sum is a sum of independent scores, one for each row or group, whose variances
    may differ. They are corrected for leverage (HC2, or CR2 for groups), and give Satterthwaite's
    degrees of freedom, as in Bell and McCaffrey (2002). In a time series the scores are those of
    the innovations, under a model of the autocorrelation that is fitted to ``values``.
    """

    def __init__(self, study: Study, values: Array) -> None:
        design, dependence = study.design, study.dependence
        self._roots, self._noise = np.sqrt(study.weights)[:, None], None
        if dependence.order is not None:
            self._roots = np.ones_like(self._roots)
            self._noise = NoiseModel.of_series(dependence.order).fit(basis_of(design), values)
        basis = basis_of(self._scaled(design, -1))
        self.residuals = beyond(self._scaled(values, -1), basis)
        self._leverage = Leverage(basis, dependence.groups)

    def factors(self, sums: Array) -> Array:
        """For sums with these columns of weights, what multiplies each row's residuals."""
        return self._leverage.times(self._scaled(sums, 1), -0.5)

    def scores(self, sums: Array) -> Array:
        """The scores of sums with these columns of weights: by group, sum and response column."""
        products = self.factors(sums)[:, :, None] * self.residuals[:, None, :]
        scores: Array = self._leverage.members @ products.reshape(len(sums), -1)
        return scores.reshape(len(scores), *products.shape[1:])

    def reliability(self, sums: Array, contrasts: Array, *, pooled: bool = False) -> Array:
        """How far the scores can be trusted, for each combination of the sums or for all together.

        Returns:
            A row with the share of the variance that the residuals can show, which is less than 1
            where a group is fitted exactly; and a row with one over the degrees of freedom.
        """

        def squares(columns: Array) -> Array:
            each = np.square(columns @ contrasts.T)
            return each.sum(axis=1, keepdims=True) if pooled else each

        def shares(columns: Array) -> Array:
            """Each group's variance, if half of that of a row is common to its group."""
            members, columns = self._leverage.members, columns * self._roots
            if members.shape[0] == len(columns):
                return squares(columns)
            return np.asarray(members @ squares(columns) + squares(members @ columns))

        scaled = self._scaled(sums, 1)
        seen, raised = (shares(self._leverage.times(scaled, power)) for power in (0, -0.5))
        totals = seen.sum(axis=0) + 1e-100
        doubts = np.einsum("ij,ij->j", seen, raised) / totals**2
        shown = totals / (shares(scaled).sum(axis=0) + 1e-100)
        if self._noise is None:
            return np.array([shown, doubts])
        logs = np.log(self._noise.ratios(squares(self._noise.model.rotate(scaled)).T))
        chances = self._noise.chances
        further = np.square(logs - (logs @ chances)[:, None]) @ chances / 2
        # Student's t expects an estimate that is this much below the geometric mean.
        return np.array([shown * np.exp(further), doubts + further])

    def _scaled(self, values: Array, sign: int) -> Array:
        """Divide columns by the root of the errors' working covariance, or multiply by it."""
        noise = self._noise
        return values * self._roots**-sign if noise is None else noise.times(values, sign / 2)


class FTests:
    """Tests that some columns of the design have no effect on the moments, given the others.

    The sum of squares S that they explain is a weighted sum of chi-squared variables. With V the
    covariance of their scores, F = S / tr V has (tr V)² / tr V² degrees of freedom.
    """

    def __init__(self, study: Study, curves: Array, moments: Array) -> None:
        self._study, self._curves = study, curves
        self._parts = split_parts(moments)
        self._sandwiches = [Sandwich(study, part) for part in self._parts]

    def __call__(self, tested: Mask) -> dict[str, Any]:
        """The row of :attr:`FrechetSummary.tests` for these columns."""
        roots = np.sqrt(self._study.weights)[:, None]
        design = roots * self._study.design
        sums = roots * basis_of(design[:, tested], basis_of(design[:, ~tested]))
        explained = np.array([np.square(sums.T @ part).sum() for part in self._parts])
        scores = [each.scores(sums) for each in self._sandwiches]
        together = np.eye(sums.shape[1])
        trust = np.hstack([s.reliability(sums, together, pooled=True) for s in self._sandwiches])
        traces = np.array([np.square(each).sum() for each in scores]) + 1e-100
        # Heavy tails would drown a shift, so a part that is noisier than the level counts less.
        weights = np.clip(traces[0] / traces, _LEAST_PART_WEIGHT, 1)
        joined = np.dstack([each * np.sqrt(w) for each, w in zip(scores, weights, strict=True)])
        ratio, freedom, p_value = self._test(
            weights @ explained, joined, *trust @ (weights * traces) / (weights @ traces)
        )
        apart = np.array([*map(self._test, explained, scores, *trust)])[:, 2]
        return {
            "sum_of_squares": np.square(sums.T @ self._curves).sum() / len(LEVELS),
            "F": ratio,
            "df": freedom,
            "p_value": p_value,
            **{f"p_{part}": each for part, each in zip(PARTS, apart, strict=True)},
            "driver": name_driver(p_value, -apart),
        }

    def _test(self, explained: float, scores: Array, seen: float, doubt: float) -> list[float]:
        """F, its degrees of freedom, and the p-value, which is NaN if no residual can tell."""
        count, flat = scores.shape[1], scores.reshape(len(scores), -1)
        if not explained:
            return [0.0, count, 1.0]
        if seen < ALIASED:
            return [np.nan, count, np.nan]
        trace = np.square(flat).sum() + 1e-100 * explained
        products = (flat.T @ flat if flat.shape[1] < len(flat) else flat @ flat.T) / trace
        freedom = 1 / max(np.square(products).sum(), 1 / flat.size)
        ratio = explained * seen / trace
        return [ratio, freedom, special.fdtrc(freedom, max(freedom / count / doubt, 1), ratio)]


class ConfidenceBands:
    """Bands for weighted sums of quantile functions, each of which holds at all levels at once.

    A band reaches a multiple of the standard error. The multiple is a quantile of the largest
    standardised error of a Gaussian process with the estimated correlations, as Student's t.
    """

    def __init__(self, study: Study, curves: Array, coverage: float) -> None:
        # In a series, the level, the spread and the shape each have their own autocorrelation.
        parts = directions(np.ones(curves.shape[1]), curves)
        self._directions = [np.hstack(parts)] if study.dependence.order is None else parts
        self._sandwiches = [Sandwich(study, curves @ each) for each in self._directions]
        self._curves, self._ungrouped = curves, study.dependence.groups is None
        self._coverage = check_number("coverage", coverage, 0, 1, ends="()")

    def apart(self, sums: Array) -> tuple[Array, Array]:
        """The standard errors and the half widths of each sum, a column of weights in ``sums``."""
        found = [self._errors(weights[:, None], np.ones((1, 1))) for weights in sums.T]
        errors, freedom, _ = map(np.concatenate, zip(*found, strict=True))
        return errors, self._widened(np.array([*map(self._multiple, sums.T)]), freedom) * errors

    def around(self, pieces: Iterable[tuple[Array, Array]], n_probes: int) -> tuple[Array, Array]:
        """The centres and half widths of many bands, from three simulations.

        The multiple grows with the roughness of the error. It is simulated for the smoothest, the
        median and the roughest probe, and interpolated for the rest.

        Args:
            pieces: Pairs of sums, as columns of weights, and of their combinations, as rows.
            n_probes: The number of leading combinations that serve only as probes.
        """
        found, probes = [], None
        for sums, contrasts in pieces:
            probes = contrasts[:n_probes] @ sums.T if probes is None else probes
            found.append((contrasts @ (sums.T @ self._curves), *self._errors(sums, contrasts)))
        assert probes is not None
        centers, errors, freedom, roughness = map(np.concatenate, zip(*found, strict=True))
        chosen = roughness[:n_probes].argsort()[[0, n_probes // 2, -1]]
        multiples = np.interp(roughness, roughness[chosen], [*map(self._multiple, probes[chosen])])
        return centers[n_probes:], (self._widened(multiples, freedom) * errors)[n_probes:]

    def _errors(self, sums: Array, contrasts: Array) -> tuple[Array, Array, Array]:
        """Measure the error of each combination of the sums with these columns of weights.

        Returns:
            The standard errors at each level; their degrees of freedom; and the roughness of the
            error, which is the sum of the angles between the scores of adjacent levels.
        """
        alone = self._ungrouped and np.array_equal(contrasts, np.eye(sums.shape[1]))
        squares, adjacent, variances = (
            self._row_moments(sums) if alone else self._moments(sums, contrasts)
        )
        errors, variances = np.sqrt(np.maximum(squares, 1e-100)), variances[:, None] + 1e-100
        cosines = adjacent / (errors[:, 1:] * errors[:, :-1])
        blocks, each = row_blocks(len(contrasts), 8 * len(sums)), self._sandwiches
        trust = np.array(
            [np.hstack([x.reliability(sums, contrasts[b]) for b in blocks]) for x in each]
        )
        seen, doubts = (trust * variances).sum(axis=0) / variances.sum(axis=0)
        errors *= np.where(seen > ALIASED, 1 / np.sqrt(seen + 1e-100), np.inf)[:, None]
        return errors, 1 / np.clip(doubts, 1e-9, 1), np.arccos(np.clip(cosines, -1, 1)).sum(axis=1)

    def _moments(self, sums: Array, contrasts: Array) -> tuple[Array, Array, Array]:
        """Each combination's variance by level, covariance with the next, and variance by part."""
        parts, scores = self._scores(sums)
        squares, adjacent = (
            np.einsum("lra,ra->rl", contrasts @ (one.mT @ other), contrasts)
            for one, other in ((scores, scores), (scores[1:], scores[:-1]))
        )
        grams = np.array([np.tensordot(part, part, ([0, 2], [0, 2])) for part in parts])
        return squares, adjacent, (contrasts @ grams * contrasts).sum(axis=2)

    def _row_moments(self, sums: Array) -> tuple[Array, Array, Array]:
        """The same for many single sums of rows without groups, whose scores need not be formed."""
        factors = np.array([each.factors(sums) for each in self._sandwiches])
        first, second = np.triu_indices(len(factors))
        found = (factors[first] * factors[second]).mT @ self._products
        squares, adjacent = np.dsplit(found, [self._curves.shape[1]])
        return squares.sum(axis=0), adjacent.sum(axis=0), squares[first == second].sum(axis=2)

    @cached_property
    def _products(self) -> Array:
        """For each pair of parts and each row, the residuals' products at equal and next levels."""
        each = [s.residuals @ d.T for s, d in zip(self._sandwiches, self._directions, strict=True)]
        found = [
            np.c_[2 * a * b, a[:, 1:] * b[:, :-1] + b[:, 1:] * a[:, :-1]] / (1 + (a is b))
            for a, b in combinations_with_replacement(each, 2)
        ]
        return np.array(found)

    def _multiple(self, weights: Array) -> float:
        """The multiple for one weighted sum, if its standard errors were known."""
        scores = self._scores(weights[:, None])[1][..., 0]
        scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-100)
        values, vectors = np.linalg.eigh(scores @ scores.T)
        # The symmetric root, so that the signs of the eigenvectors do not matter.
        root = (vectors * np.sqrt(values * (values > ALIASED))) @ vectors.T
        largest = np.abs(root @ _normals()[: len(root)]).max(axis=0)
        return float(np.quantile(largest, self._coverage))

    def _widened(self, multiples: Array, freedom: Array) -> Array:
        """A column of the multiples for estimated standard errors.

        For a single level this is Student's quantile. Its excess over the normal one grows about
        as the square of the multiple.
        """
        upper = (1 + self._coverage) / 2
        excess = special.stdtrit(freedom, upper) - special.ndtri(upper)
        growth = np.square(np.maximum(multiples / special.ndtri(max(upper, 0.95)), 1))
        widened: Array = (multiples + excess * growth)[:, None]
        return widened

    def _scores(self, sums: Array) -> tuple[list[Array], Array]:
        """The scores of each part, and their total by level, group and sum."""
        parts = [each.scores(sums) for each in self._sandwiches]
        return parts, np.tensordot(np.hstack(self._directions), np.dstack(parts), ([1], [2]))


@cache
def _normals() -> Array:
    return np.random.default_rng(0).standard_normal((len(LEVELS), _N_DRAWS))
