"""Lasting faults, which a local fit would follow, by intervention analysis (Box and Tiao, 1975).

A bias is a size a times a shape h(t), which is a box or a ramp. It enters two kinds of data::

    window mean = b'(the sources' window means) + a (window mean of h) + ARMA(1, 1) noise
    step at either end of h = a (step of h) + error

Shocks and errors have Student's t distribution. The evidence for a bias is its log likelihood
ratio against a = 0 plus its log prior odds, and its z-score is the root of twice that.
Steps are tried from the largest down, and each accepted bias is taken out of the means.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import logsumexp

from ..._numerics import IQR_OF_NORMAL, Array
from .. import _constants as const
from .._intake._summaries import N_PARTS
from ._bias import Bias, total_bias
from ._steps import Steps


class Levels(NamedTuple):
    """The mean of each window, with NaN if it is unsound, and the means of the named sources."""

    means: Array
    predictors: Array
    names: list[str]

    def less(self, biases: Sequence[Bias]) -> "Levels":
        """The same without these biases of the sensor."""
        return self._replace(means=self.means - total_bias(biases, len(self.means)).mean(axis=1))

    def less_those_of(self, biases: Mapping[str, Sequence[Bias]]) -> "Levels":
        """The same without the biases of the sources."""
        count = len(self.means)
        known = [total_bias(biases.get(name, ()), count).mean(axis=1) for name in self.names]
        return self._replace(predictors=self.predictors - np.reshape(known, (-1, count)).T)

    def stays(self, bias: Bias) -> bool:
        """Whether later means leave the relation before a step by its size, give or take half."""
        known = np.flatnonzero(~np.isnan(self.means))
        before, after = known < bias.rows.start, known >= bias.rows.start
        design, means = np.c_[np.ones(len(known)), self.predictors[known]], self.means[known]
        residuals = means - design @ np.linalg.lstsq(design[before], means[before])[0]
        agree = np.abs(residuals[after] - bias.size) < abs(bias.size) / 2
        return bool(before.any() and agree.sum() > const.CERTAIN * after.sum())

    def evidence(
        self, biases: Sequence[Bias], rows: slice, steps: Array, errors: Array
    ) -> tuple[Array, Array]:
        """For each bias, the log likelihood ratio from these rows, and its size by least squares.

        ``steps`` and ``errors`` are further estimates of the size, with a column per bias. The
        likelihood is averaged over the noise models ``LEVEL_NOISE``.
        """
        known = np.flatnonzero(~np.isnan(self.means))
        known = known[(known >= rows.start) & (known < rows.stop)]
        design = np.c_[np.ones(len(known)), self.predictors[known]]
        if len(known) < const.FEWEST + design.shape[1]:
            return np.full(len(biases), -np.inf), np.zeros(len(biases))
        table = np.c_[self.means[known], _window_means(biases, known).T, design]
        # From here on the first axis is the noise model's, and the second the windows'.
        white = np.array([lfilter([1, -ar], [1, -ma], table, 0) for ar, ma in const.LEVEL_NOISE])
        y, x, design = np.split(white, [1, 1 + len(biases)], axis=2)
        unknown_start = np.array([ma ** np.arange(len(known)) for _, ma in const.LEVEL_NOISE])
        design = np.dstack([unknown_start, design])
        weights = _t_weights(design, y)
        y = _residuals(design, y, weights)
        # Beside a step the slopes stay fixed, or a bias could cancel a step of a source.
        x = _residuals(design[..., :2] if len(steps) else design, x, weights)
        weights = weights / (np.mean(weights * y**2, axis=1, keepdims=True) + 1e-12)
        information = np.sum(weights * x**2, axis=1) + np.sum(errors**-2.0, axis=0) + 1e-12
        sizes = (np.sum(weights * y * x, axis=1) + np.sum(steps / errors**2, axis=0)) / information
        shocks = np.dstack([y, y - sizes[:, None] * x])
        scales = np.abs(shocks).mean(axis=1) + 1e-12
        logs = -len(known) * np.log(scales) - _loss(shocks / scales[:, None]).sum(axis=1)
        logs[:, 1:] -= _loss((steps - sizes[:, None]) / errors).sum(axis=1)
        totals = logsumexp(logs, axis=0)
        return totals[1:] - totals[0], np.choose(logs.argmax(axis=0)[1:], sizes)


def stepped_biases(steps: Steps, levels: Levels, critical: float) -> list[Bias]:
    """The biases that begin or end with a step, and whose z-score is above the critical value.

    At a visit a step is expected, so there any positive evidence suffices.
    """
    biases, free = list[Bias](), np.ones(len(steps.z), dtype=bool)
    resets = steps.cells[steps.at_visit | (steps.z > critical)].tolist()
    for k in np.argsort(-np.abs(steps.sizes), kind="stable"):
        if not (free[k] and steps.z[k] > const.LEAST_STEP):
            continue
        step = steps.where(np.array([k]))
        options = _offsets(step, steps.where(free)) + _drifts(int(step.cells[0]), resets)
        bias = _most_probable(step, options, levels)
        if bias and bias.z > (0 if steps.at_visit[k] else critical):
            # A step may have been undone by smaller ones, or within a gap.
            if bias.is_certain and not bias.is_over:
                bias = bias._replace(is_certain=levels.stays(bias))
            biases.append(bias)
            levels = levels.less([bias])
            for cell in [bias.stop] if bias.kind == "drift" else [bias.start, bias.stop]:
                free &= np.abs(steps.cells - cell) > N_PARTS / 2
                resets.append(cell)
    return sorted(biases, key=lambda bias: bias.start)


def gradual_bias(levels: Levels, biases: Sequence[Bias]) -> Bias | None:
    """The best ramp or step that still lasts and shows in the means alone."""
    count = len(levels.means)
    first, end = max(count - const.HISTORY, 0), count * N_PARTS
    ended = [bias.rows.stop for bias in biases if bias.kind == "drift"]
    starts = N_PARTS * np.arange(max([first + 2 * const.FEWEST, *ended]), count - const.FEWEST)
    options = [Bias("drift", k, end, is_over=False) for k in starts[::3].tolist()]
    options += [_open_offset(k, end) for k in starts.tolist()]
    if not options:
        return None
    none = np.empty((0, len(options)))
    logs, sizes = levels.less(biases).evidence(options, slice(first, count), none, none)
    best = int(logs.argmax())
    return _with_evidence(options[best], sizes[best], logs[best] - const.GRADUAL_ODDS, 1)


class _Option(NamedTuple):
    """A bias that would explain a step: its log prior, and the step at its other end, if any."""

    bias: Bias
    prior: float
    other_size: float = 0.0
    other_error: float = np.inf


def _offsets(step: Steps, others: Steps) -> list[_Option]:
    """Those between this step and the likeliest opposite ones. None lasts through a visit.

    The prior falls with the square of the length, unless the other end is a visit.
    """
    cell, size, visits = int(step.cells[0]), step.sizes[0], others.cells[others.at_visit]
    low = max([cell - const.LONGEST_BIAS * N_PARTS, *visits[visits < cell]])
    high = min([cell + const.LONGEST_BIAS * N_PARTS, *visits[visits > cell]])
    near = (
        (others.cells >= low) & (others.cells <= high) & (abs(others.cells - cell) >= N_PARTS / 2)
    )
    others = others.where(near & ((others.sizes * size < 0) | np.isinf(others.errors)))
    lengths = np.maximum(np.abs(others.cells - cell) / N_PARTS, 1)
    priors = _loss(others.z) - 2 * np.log(lengths) * ~others.at_visit
    likely = np.argsort(_loss((others.sizes + size) / others.errors) - priors)[: const.FEWEST]
    return [
        _Option(Bias("offset", min(cell, int(other)), max(cell, int(other))), *rest)
        for other, *rest in np.c_[others.cells, priors, others.sizes, others.errors][likely]
    ]


def _drifts(cell: int, resets: Sequence[int]) -> list[_Option]:
    """Those that a step would end. Half the prior is on a start at the last reset before it."""
    low = max([0, *(k for k in resets if k < cell - N_PARTS)])
    first = max(low, cell - const.LONGEST_BIAS * N_PARTS)
    starts = range(first, cell - const.SHORTEST_DRIFT * N_PARTS, 3 * N_PARTS)
    return [_Option(Bias("drift", k, cell), np.log((k == low) + 1 / len(starts))) for k in starts]


def _most_probable(step: Steps, options: list[_Option], levels: Levels) -> Bias | None:
    """Of these options and a step that stays. Of drifts, that with the posterior median start."""
    cell, end = int(step.cells[0]), len(levels.means) * N_PARTS
    if not step.at_visit[0]:
        age = np.clip((end - cell) / N_PARTS, 1, const.REGIME_AGE)
        options = [*options, _Option(_open_offset(cell, end), -np.log(age))]
    if not options:
        return None
    biases, priors, other_sizes, other_errors = zip(*options, strict=True)
    signs = np.array([1 if bias.start == cell else -1 for bias in biases])
    sizes = signs * np.array(np.broadcast_arrays(step.sizes, np.negative(other_sizes)))
    errors = np.array(np.broadcast_arrays(step.errors, other_errors))
    rows = slice(cell // N_PARTS - const.HISTORY // 2, cell // N_PARTS + const.HISTORY // 2)
    logs, sizes = levels.evidence(biases, rows, sizes, errors)
    logs += np.array(priors) + _loss(step.z)
    if not np.isfinite(total := logsumexp(logs)):
        return None
    chances = np.exp(logs - total)
    drifts = np.cumsum(chances * [bias.kind == "drift" for bias in biases])
    is_drift = drifts[-1] > chances.max()
    best = int(np.searchsorted(drifts, drifts[-1] / 2) if is_drift else chances.argmax())
    evidence = total - const.STEP_ODDS * (not step.at_visit[0])
    return _with_evidence(biases[best], sizes[best], evidence, chances[signs == signs[best]].sum())


def _with_evidence(bias: Bias, size: float, evidence: float, side: float) -> Bias:
    """``side`` is the probability that the readings on this side of the step are the wrong ones."""
    is_certain = side > const.CERTAIN and (bias.is_over or evidence > const.DECISIVE)
    z = np.sqrt(2 * max(evidence, 0))
    return bias._replace(size=float(size), z=float(z), is_certain=bool(is_certain))


def _open_offset(start: int, end: int) -> Bias:
    """A step that has not come back is an offset, until it is old enough to be a regime."""
    kind = "offset" if end - start < const.REGIME_AGE * N_PARTS else "regime"
    return Bias(kind, start, end, is_over=False)


def _residuals(design: Array, columns: Array, weights: Array) -> Array:
    """Of weighted least squares, for each of a stack of designs."""
    weighted, ridge = (design * weights).transpose(0, 2, 1), 1e-10 * np.eye(design.shape[2])
    slopes = np.linalg.solve(weighted @ design + ridge, weighted @ columns)
    residuals: Array = columns - design @ slopes
    return residuals


def _t_weights(design: Array, column: Array) -> Array:
    """Those of a regression with Student's t errors, after three rounds of reweighting."""
    weights = np.ones(column.shape)
    for _ in range(3):
        squares = _residuals(design, column, weights) ** 2
        variances = np.median(squares, axis=1, keepdims=True) / (IQR_OF_NORMAL / 2) ** 2 + 1e-12
        weights = (const.STEP_DEGREES + 1) / (const.STEP_DEGREES + squares / variances)
    return weights


def _loss(errors: Array) -> Array:
    """The negative log density of Student's t, less that at 0."""
    losses: Array = (const.STEP_DEGREES + 1) / 2 * np.log1p(errors**2 / const.STEP_DEGREES)
    return losses


def _window_means(biases: Sequence[Bias], rows: Array) -> Array:
    """The mean of each bias in these windows: its value amid the part that it covers."""
    table = [(bias.kind == "drift", bias.start, bias.stop, bias.size) for bias in biases]
    is_drift, start, stop, size = np.transpose(table)[..., None]
    low, high = (np.clip(N_PARTS * edges, start, stop) for edges in (rows, rows + 1))
    shares = ((low + high) / 2 - start) / (stop - start)
    means: Array = size * np.where(is_drift, shares, 1) * (high - low) / N_PARTS
    return means
