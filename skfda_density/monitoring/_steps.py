"""Steps and bends in one series, told apart from its trend and its wandering.

The statistic is Tsay's (1988) for a level shift: generalised least squares under an
autoregression, at every row at once. A step that is not in the model makes the series look
persistent and so hides itself. The search therefore adds a few steps on trial, fits the noise
again, and keeps those that then stand.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from .._numerics import Array
from ._wander import Wander, least_error, whiten

#: The fewest rows between two steps, and before the first or after the last.
LEAST_ROWS = 4
#: An excursion has come back if less than this share of its largest move remains.
RETURNED = 0.5
#: Steps added on trial in each round: enough to see both ends of an excursion, and one more.
_TRIALS = 3
#: A trial needs this z-score with the wandering ignored, which any step that stands has.
_LEAST_PLAIN = 3.0
#: A jump of this z-score under the wandering is tried first. Chance seldom gives one in a block.
_CLEAR_JUMP = 3.5
_MOST_ROUNDS = 12
#: A step must beat a wandering level by this multiple of its critical squared z-score. Chosen on
#: simulated slow wandering under noise, which a lower one often takes for steps.
_GAIN = 1.1
#: A step with this z-score stands whatever the tails. Those of a trait that is mostly constant are
#: so heavy that none would. It adds no change to the clean real series.
_CERTAIN = 9.0
#: Where a series keeps more than this of its past, plain least squares misjudges a step's size.
_PERSISTENT = 0.9
#: The search for a bend counts as so many tests. Simulated sound networks then keep the rate.
_BEND_TESTS = 10
#: The drop in the squared z-score that bounds a 95% interval for the time (Siegmund, 1988).
_INTERVAL_DROP = 7.35


class Term(NamedTuple):
    """A step, or with ``is_bend`` the start of a steady drift, whose first row is ``row``."""

    row: int
    is_bend: bool


class Step(NamedTuple):
    """A term that stands, its size (per row for a bend), and the evidence for each other row."""

    term: Term
    size: float
    squares: Array


def interval(squares: Array) -> tuple[int, int]:
    """The first and the last row at which a change may lie."""
    rows = np.flatnonzero(squares >= squares.max() - _INTERVAL_DROP)
    return int(rows[0]), int(rows[-1])


class Search:
    """The search in one stretch of a series.

    Args:
        times: Increasing, in usual steps.
        values: Without gaps or lone outliers.
        floor: The least standard deviation.
        bends: Whether a drift is a change. Otherwise a linear trend is part of the model.
    """

    def __init__(self, times: Array, values: Array, floor: float, *, bends: bool) -> None:
        self._values, self._floor, self._bends = values - np.median(values), floor, bends
        self._rows = np.arange(len(values))
        self._base = [np.ones(len(values))] + ([] if bends else [times - times.mean()])
        self._gaps = np.maximum(np.diff(times, prepend=times[0]) - 1, 0)

    def run(self, level: float) -> list[Step]:
        """The steps whose p-value is below ``level``."""
        steps: list[Step] = []
        for _ in range(_MOST_ROUNDS):
            terms = [step.term for step in steps]
            for _ in range(_TRIALS):
                if (trial := self._propose(terms)) is None:
                    break
                terms.append(trial)
            kept = self._prune(terms, level) if len(terms) > len(steps) else steps
            steps, grew = kept, len(kept) > len(steps)
            if not grew:
                break
        return sorted(steps, key=lambda step: step.term)

    def _design(self, terms: list[Term]) -> Array:
        since = [self._rows - row + 1 for row, _ in terms]
        columns = [
            np.clip(s, 0, None if t.is_bend else 1) for s, t in zip(since, terms, strict=True)
        ]
        return np.column_stack(self._base + columns)

    def _residuals(self, terms: list[Term], kernel: Array) -> Array:
        design = self._design(terms)
        fit = np.linalg.lstsq(whiten(design, kernel), whiten(self._values, kernel))[0]
        residuals: Array = self._values - design @ fit
        return residuals

    def _wander(self, terms: list[Term]) -> Wander:
        n_fitted = len(self._base) + 2 * len(terms)
        wander = Wander.of(self._residuals(terms, np.ones(1)), n_fitted, self._floor)
        if terms and wander.filter.sum() < 1 - _PERSISTENT:
            # The plain fit lends a step part of a season, and leaves a false shock at its row.
            return Wander.of(self._residuals(terms, wander.filter), n_fitted, self._floor)
        return wander

    def _gains(self, terms: list[Term], wander: Wander) -> Array:
        """Twice the log-likelihood that each term adds, against a wandering level without it."""
        sets = [terms, *(terms[:k] + terms[k + 1 :] for k in range(len(terms))), []]
        errors = [least_error(self._residuals(each, wander.filter), wander.filter) for each in sets]
        logs = np.log(np.array(errors) + len(self._rows) * self._floor**2)
        gains = len(self._rows) * (logs[1:] - logs[0])
        # Steps that trace a wander prop each other up, so each counts for its share of all at most.
        shares: Array = np.minimum(gains[:-1], gains[-1] / len(terms) + 1e-6 * gains[:-1])
        return shares

    def _propose(self, terms: list[Term]) -> Term | None:
        """The best further term: by the jump it makes if that is clear, else by the plain fit."""
        kinds = (False, True) if self._bends else (False,)
        wander = self._wander(terms)
        white = wander._replace(filter=np.ones(1))
        for noise, least in (wander, _CLEAR_JUMP), (white, _LEAST_PLAIN):
            squares = np.array([self._scan(terms, noise, is_bend=kind)[0] for kind in kinds])
            if squares.max() > least**2:
                kind, row = np.unravel_index(squares.argmax(), squares.shape)
                return Term(int(row), kinds[kind])
        return None

    def _prune(self, terms: list[Term], level: float) -> list[Step]:
        """Move each term to its best row, and drop the weakest until all stand."""
        while terms:
            wander, steps, chances = self._wander(terms), [], []
            for k, term in enumerate(terms):
                others = terms[:k] + terms[k + 1 :]
                squares, sizes = self._scan(others, wander, is_bend=term.is_bend)
                # A term stays between its neighbours, so that two never trade places.
                before = max((row for row, _ in others if row < term.row), default=0)
                after = min((row for row, _ in others if row > term.row), default=len(squares))
                squares[:before] = squares[after:] = 0
                # Rows are compared on one scale, or a strong step would slide to a calmer one.
                squares *= wander.scales**2
                terms[k] = term = term._replace(row=int(squares.argmax()))
                squares /= wander.scales[term.row] ** 2
                steps.append(Step(term, float(sizes[term.row]), squares))
                chances.append(self._chance(squares[term.row], term, wander))
            # Bends at nearby rows are much the same, so they count as few tests.
            levels = level * np.where([t.is_bend for t in terms], len(self._rows) / _BEND_TESTS, 1)
            # The end of an excursion is looked for once its start stands, and not at every row.
            ends = [_undoes(step, steps, chances, level) for step in steps]
            shortfalls = chances / levels / np.where(ends, len(self._rows), 1)
            if shortfalls.max() < 1:
                shortfalls = _GAIN * ndtri(levels / 2) ** 2 - self._gains(terms, wander)
                if shortfalls.max() < 0:
                    return steps
            del terms[shortfalls.argmax()]
        return []

    def _scan(self, terms: list[Term], wander: Wander, *, is_bend: bool) -> tuple[Array, Array]:
        """For a further term at each row: its squared z-score, and its size."""
        kernel, count = wander.filter, len(self._rows)
        vectors, lengths, _ = np.linalg.svd(
            whiten(self._design(terms), kernel), full_matrices=False
        )
        basis, shocks = vectors[:, lengths > 1e-9], whiten(self._values, kernel)
        # Filtering backwards and summing gives the products with the term at every row.
        products = np.column_stack([shocks - basis @ (basis.T @ shocks), basis])[::-1]
        products = whiten(np.vstack([0 * products[:1], products]), kernel)[1:].cumsum(axis=0)
        products = (products.cumsum(axis=0) if is_bend else products)[::-1]
        whole = np.square(_response(kernel, count, is_bend=is_bend)).cumsum()[::-1]
        norms = np.maximum(whole - np.square(products[:, 1:]).sum(axis=1), 1e-9 * whole)
        # Across a gap, a persistent series has had time to move.
        gaps = np.convolve(self._gaps, np.ones(len(kernel) - 1 or 1))[:count]
        slack = 1 + gaps * kernel[1:].sum() ** 4
        squares = products[:, 0] ** 2 / norms / wander.scales**2 / slack
        squares[count - LEAST_ROWS + 1 :] = squares[: 1 if is_bend else LEAST_ROWS] = 0
        for row, _ in terms:
            squares[max(row - LEAST_ROWS + 1, 0) : row + LEAST_ROWS] = 0
        return squares, products[:, 0] / norms

    def _chance(self, square: float, term: Term, wander: Wander) -> float:
        """A statistic that rests on one shock has that shock's tails; one on many is normal."""
        if square > _CERTAIN**2:
            return 0.0
        left = len(self._rows) - term.row
        span = left if term.is_bend else min(term.row, left)
        weights = np.square(_response(wander.filter, max(span // 2, 1), is_bend=term.is_bend))
        freedom = wander.freedom * weights.sum() ** 2 / np.square(weights).sum()
        return float(2 * stdtr(min(freedom, len(self._rows) / 2), -np.sqrt(square)))


def _undoes(step: Step, steps: list[Step], chances: list[float], level: float) -> bool:
    """Whether a step and another one, which stands by itself, about cancel."""
    return not step.term.is_bend and any(
        chance < level and abs(step.size + other.size) < RETURNED * abs(other.size)
        for other, chance in zip(steps, chances, strict=True)
    )


def _response(kernel: Array, count: int, *, is_bend: bool) -> Array:
    """What the filter makes of a term, from its first row on."""
    response = np.pad(kernel, (0, count))[:count].cumsum()
    return response.cumsum() if is_bend else response
