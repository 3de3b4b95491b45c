"""What is kept of the readings behind each density: their number, moments and quantiles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._numerics import Array, Indices, Mask, condense, piece_quantiles, piece_shares

#: NumPy's names of rules for sample quantiles, with their ``stretch`` and ``offset`` of the rank.
_RULES = {"hazen": (0.0, -0.5), "linear": (-1.0, 0.0)}
#: Where lumped readings are needed again, so many evenly spread ones stand for them.
_STAND_INS = 8


@dataclass(frozen=True, eq=False)
class Summary:
    """A row per density, in the readings' own units. It is NaN where the readings are unknown.

    Attributes:
        sizes: The number of readings, or Kish's (1965) effective number of weighted ones. It
            is infinite for a distribution that was given by its quantiles.
        moments: The mean, the standard deviation (with the divisor n) and the skewness.
        pieces: The sorted readings as triples of a low end, a high end and the share of the
            readings so far. Up to 512 distinct values are all kept. Of more, those around each
            percentile and in the far tails are, and the ones between them are lumped together.
    """

    sizes: Array
    moments: Array
    pieces: Array

    @classmethod
    def of(cls, values: Array, starts: Indices, weights: Array | None, sizes: Array) -> Self:
        """Summarise the groups ``values[starts[g]:starts[g + 1]]``, which hold no NaN.

        Both ``values`` and ``weights`` are sorted in place, group by group.
        """
        bounds = np.column_stack([starts[:-1], starts[1:]])
        for start, stop in bounds.tolist():
            if weights is not None:
                weights[start:stop] = weights[start:stop][values[start:stop].argsort()]
            values[start:stop].sort()
        pieces, moments = condense(values, bounds, sizes, weights)
        return cls(sizes, moments, np.ascontiguousarray(pieces))

    @classmethod
    def of_quantiles(cls, curves: Array, levels: Array) -> Self:
        """Exact distributions, whose quantile functions are straight between increasing levels.

        The curves are in the readings' units. Beyond the outer levels they keep their end values.
        """
        ends = np.column_stack([curves[:, 0], curves, curves[:, -1]])
        upto = np.broadcast_to(np.r_[levels, 1.0], ends[:, 1:].shape)
        pieces = np.stack([ends[:, :-1], ends[:, 1:], upto], axis=-1)
        middles, squares = pieces[..., :2].mean(axis=-1), np.diff(ends) ** 2 / 12
        shares = np.diff(levels, prepend=0, append=1)
        gaps = middles - (middles @ shares)[:, None]
        sd, third = np.sqrt((gaps**2 + squares) @ shares), (gaps**3 + 3 * gaps * squares) @ shares
        moments = np.column_stack([middles @ shares, sd, third / np.where(sd > 0, sd**3, np.inf)])
        return cls(np.full(len(curves), np.inf), moments, pieces)

    @classmethod
    def unknown(cls, count: int) -> Self:
        """The summary of so many densities whose readings are unknown."""
        return cls(*(np.full((count, *shape), np.nan) for shape in [(), (3,), (1, 3)]))

    @classmethod
    def joined(cls, parts: Sequence["Summary"]) -> Self:
        """The rows of several summaries in one."""
        width = max(part.pieces.shape[1] for part in parts)
        padded = [p.pieces[:, np.minimum(np.arange(width), p.pieces.shape[1] - 1)] for p in parts]
        sizes, moments = [part.sizes for part in parts], [part.moments for part in parts]
        return cls(*(np.ascontiguousarray(np.concatenate(x)) for x in (sizes, moments, padded)))

    @property
    def known(self) -> Mask:
        """The rows whose readings are known."""
        return ~np.isnan(self.sizes)

    @property
    def least(self) -> Array:
        """The least reading of each row."""
        return self.pieces[:, 0, 0]

    @property
    def greatest(self) -> Array:
        """The greatest reading of each row."""
        return self.pieces[:, -1, 1]

    def take(self, rows: Any) -> "Summary":
        """Select rows."""
        return Summary(self.sizes[rows], self.moments[rows], self.pieces[rows])

    def rescaled(self, change: Callable[[Array], Array]) -> "Summary":
        """The pieces after an increasing change of units. The moments stay as they were."""
        pieces = self.pieces.copy()
        pieces[..., :2] = change(pieces[..., :2])
        return replace(self, pieces=pieces)

    def quantiles(self, levels: Array, method: str) -> Array:
        """The sample quantiles at increasing levels, by one of NumPy's methods."""
        if method == "inverted_cdf":  # With countless readings, no rule interpolates any more.
            return piece_quantiles(self.pieces, np.full_like(self.sizes, np.inf), levels, 0.0, -2.0)
        return piece_quantiles(self.pieces, self.sizes, levels, *_RULES[method])

    def shares_below(self, limits: Array, *, ties: bool = False) -> Array:
        """The share of each row's readings below each limit, with or without those equal to it."""
        low, high, limits = self.pieces[..., :1], self.pieces[..., 1:2], limits[None, None]
        within = (np.clip(limits, low, high) - low) / np.where(high > low, high - low, 1)
        parts = np.where((limits > high) | (ties & (limits == high)), 1, within)
        return np.asarray((piece_shares(self.pieces)[..., None] * parts).sum(axis=1))

    def stand_ins(self) -> tuple[Array, Array, Indices]:
        """Weighted readings that have this summary: their values, their shares and their rows."""
        shares = piece_shares(self.pieces)
        rows, columns = np.nonzero(shares > 0)
        low, high = self.pieces[rows, columns, :2].T
        counts = np.where(high > low, _STAND_INS, 1)
        values = np.repeat(low, counts)
        lumps = np.linspace(low[high > low], high[high > low], 2 * _STAND_INS + 1, axis=1)
        values[np.repeat(high > low, counts)] = lumps[:, 1::2].ravel()
        return values, np.repeat(shares[rows, columns] / counts, counts), np.repeat(rows, counts)

    def turned(self, cuts: Array | float, period: float) -> "Summary":
        """The readings on a circle, laid out on the turn that begins at each row's cut."""
        values, shares, rows = self.stand_ins()
        cuts = np.broadcast_to(cuts, self.sizes.shape)[rows]
        starts = np.r_[np.unique(rows, return_index=True)[1], len(rows)]
        sizes = np.minimum(self.sizes[self.known], 1e9)
        own = Summary.of(cuts + (values - cuts) % period, starts, shares, sizes)
        own = replace(own, sizes=self.sizes[self.known])
        places = np.where(self.known, np.cumsum(self.known) - 1, -1)
        return Summary.joined([own, Summary.unknown(1)]).take(places)

    def unrolled(self, period: float) -> "Summary":
        """The readings on a circle, laid out on the turn around each row's mean direction."""
        waves = np.exp(2j * np.pi * self.pieces[..., :2].mean(axis=-1) / period)
        angles = np.angle((waves * piece_shares(self.pieces)).sum(axis=1))
        return self.turned(period * (angles / (2 * np.pi) - 0.5), period)
