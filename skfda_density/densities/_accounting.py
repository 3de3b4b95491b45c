"""Readings and groups that do not fit: what becomes of them, and what the user is told."""

import itertools

import numpy as np

from .._core import ArgumentError, Axis, Names, Summary, check_count, listing, quoted, spoken, warn
from .._numerics import Array, Indices, Mask, piece_shares
from ._parts import Readings

_MOST_NAMED = 20


def _tally(readings: Readings, groups: Indices, counts: Array, summary: Summary) -> tuple[str, str]:
    """How many readings are concerned, and in which groups, given their number in each group."""
    counts = np.where(counts > 0, np.maximum(counts, 1), 0)  # A light reading is still one.
    rows = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    named = [f"{quoted(readings.names, groups[row])} ({counts[row]:,.0f})" for row in rows]
    noun = "readings" if readings.quantities[0] is None else f"readings of {readings.quantities[0]}"
    total = f"{counts.sum():,.0f} of {summary.sizes.sum():,.0f} {noun}"
    return total, f"most of them in the groups {listing(named, 5)}"


def report_codes(readings: Readings, groups: Indices, summary: Summary, codes: Array) -> None:
    """Say which logger codes are left out."""
    if len(codes):
        shares = piece_shares(summary.pieces) * np.isin(summary.pieces[..., 0], codes)
        total, where = _tally(readings, groups, shares.sum(axis=1) * summary.sizes, summary)
        warn(
            f"Left out {total} as logger codes ({listing([f'{code:g}' for code in codes])}), "
            f"{where}. If they are readings, give a `domain_range` that holds them.",
            "domain_range",
        )


def report_outside(
    readings: Readings, groups: Indices, beyond: Array, summary: Summary, axis: Axis, outside: str
) -> None:
    """Say what becomes of the readings ``beyond`` each end of the domain, or refuse them."""
    if not beyond.any():
        return
    ends, (low, high) = np.array([summary.least.min(), summary.greatest.max()]), axis.reading_range
    total, where = _tally(readings, groups, beyond.sum(axis=1), summary)
    reach = spoken([f"{end:g}" for end in ends[beyond.any(axis=0)]])
    fact = f"{total} lie outside the domain [{low:g}, {high:g}], as far as {reach}, {where}."
    if outside == "raise":
        message = f"{fact} Widen the domain, or set `outside` to 'clip' or 'drop'."
        raise ArgumentError(message, "outside")
    clipped = "The curves count them at its nearer end; to drop them, set `outside` to 'drop'."
    warn(f"{fact} {clipped if outside == 'clip' else 'They were dropped.'}", "outside")


def report_turned(readings: Readings, groups: Indices, summary: Summary, axis: Axis) -> None:
    """Name the groups with a few readings far from the turn, as unknown logger codes are."""
    far = np.abs(axis.to_unit(summary.pieces[..., 0]) - 0.5) > 1.5
    counts = (piece_shares(summary.pieces) * far).sum(axis=1) * summary.sizes
    if 0 < 2 * counts.sum() < summary.sizes.sum():
        total, where = _tally(readings, groups, counts, summary)
        warn(
            f"{total} lie more than a turn away from the domain and were wrapped onto it, {where}. "
            "If they are logger codes, replace them by NaN."
        )


def require_positive(summary: Summary, quantity: str | None) -> None:
    """Raise an error if some readings have no logarithm."""
    if (least := summary.least.min()) <= 0:
        raise ArgumentError(
            f"`scale='log'` needs readings above zero, but {quantity or 'the input'} has some as "
            f"low as {least:g}. Replace zeros by the detection limit, or use `scale='linear'`.",
            "scale='log'",
            "scale='linear'",
        )


def usable_groups(
    groups: Indices, known: Array, names: Names, min_readings: int, *, may_drop: bool
) -> Mask:
    """Which ``groups``, of ``known`` sizes, are large enough. All other names are reported."""
    least, sizes = check_count("min_readings", min_readings), np.zeros(len(names))
    sizes[groups] = np.rint(known)
    usable: Mask = sizes >= least
    if not usable.any():
        is_effective = bool((known % 1).any())  # Survey weights leave a fractional number.
        raise ArgumentError(
            f"No group has the {least} readings that a density needs; the largest has "
            f"{sizes.max():.0f}. Use larger groups, or lower `min_readings`."
            + " Weights that are frequencies go to `counts`."
            * is_effective,
            "min_readings",
            *["counts"] * is_effective,
        )
    if not usable.all():
        fact = f"fewer than {least} readings: {_sized(sizes, names, ~usable)}."
        if not may_drop:
            message = f"Some groups have {fact} Remove them, or lower `min_readings`."
            raise ArgumentError(message, "min_readings")
        warn(f"Left out the groups with {fact}")
    return usable[groups]


def _sized(sizes: Array, names: Names, chosen: Mask) -> str:
    """Names with their sizes. If they are many, a gap is given by its two ends."""
    rows = np.flatnonzero(chosen)
    firsts = np.ones(len(rows), dtype=bool)
    if len(rows) > _MOST_NAMED:
        firsts[1:] = (np.diff(rows) > 1) | (sizes[rows[1:]] + sizes[rows[:-1]] > 0)
    spans = [
        " to ".join(quoted(names, row) for row in sorted({rows[start], rows[stop - 1]}))
        + f" ({sizes[rows[start]]:.0f})"
        for start, stop in itertools.pairwise([*np.flatnonzero(firsts), len(rows)])
    ]
    return listing(spans, _MOST_NAMED)
