"""The windows of formats 1 and 2, as today's summaries, verdicts and findings."""

from collections import defaultdict
from typing import Any

import numpy as np

from ..._numerics import Array
from .._finding import Family, Finding
from .._findings._episodes import LONGEST_PAUSE, lead_of
from .._findings._verdicts import INHERITED, UNJUDGED, Verdict
from .._intake._summaries import (
    ENVELOPE,
    FIRST,
    FIRST_LOST,
    LAST,
    LAST_LOST,
    LAST_VALUE,
    MEANS,
    N_BEYOND,
    N_CODES,
    N_PARTS,
    Summaries,
)
from .._intake._windows import Windows


def widened(flat: Array, version: int) -> Array:
    """Summaries of today's width. In format 1, the middle of a cell's extremes is its mean."""
    old = flat.reshape(-1, ENVELOPE.stop if version == 1 else MEANS.stop)
    rows = Summaries.empty(np.arange(len(old))).rows
    rows[:, : old.shape[1]] = old
    if version == 1:
        rows[:, MEANS] = old[:, ENVELOPE].reshape(-1, N_PARTS, 2).mean(axis=2)
        cells = np.nan_to_num(old[:, LAST] * N_PARTS + 1e-9).astype(np.intp).clip(max=N_PARTS - 1)
        rows[:, LAST_VALUE] = rows[np.arange(len(old)), MEANS.start + cells]
    lost = rows[:, N_CODES] + rows[:, N_BEYOND] > 0
    rows[lost, FIRST_LOST], rows[lost, LAST_LOST] = rows[lost, FIRST], rows[lost, LAST]
    return rows


def inherited(stored: list[Any], windows: Windows) -> tuple[dict[int, Verdict], list[Finding]]:
    """The verdicts in a sensor's stored rows, and findings that make the same events as then.

    Each marked window becomes a finding. The fourth of its figures was the score of its drift or
    shared event, and its details, which format 1 lacks, began with its cost and its onset.
    """
    verdicts, runs = {}, defaultdict[Family, list[list[Finding]]](list)
    for number, _, kind, reason, cell, *more in stored:
        figures, details = np.frombuffer(cell, "<f8"), np.frombuffer(b"".join(more), "<f8")
        score, median, expected, event_score = figures[:4].tolist()
        cost, onset = details[:2].tolist() or (np.nan, np.nan)
        basis = UNJUDGED if reason.startswith("not judged") else INHERITED
        percentiles = figures[4:] if len(figures) > 4 else None
        curves = details[2:].reshape(-1, N_PARTS) if len(details) > 2 else None
        verdicts[number] = Verdict(
            score, kind, reason, median, expected, basis, percentiles, curves
        )
        if not kind:
            continue
        start, stop = windows.starts(np.array([number, number + 1])).tolist()
        weight = event_score if kind == "shared" else max(score, event_score)
        family = _family(kind, start, is_format_1=bool(np.isnan(cost)))
        own = runs[family]
        last = int(windows.numbers(np.array([own[-1][-1].start]))[0]) if own else -np.inf
        if not (onset < last or (number - last <= 1 + LONGEST_PAUSE and kind != "drift")):
            own.append([])
        # A shared window's reason began with words on the neighbours, which its event did not.
        cost, reason = float(np.nan_to_num(cost)), reason.split(": ", kind == "shared")[-1]
        own[-1].append(Finding(kind, start, stop, weight, reason=reason, cost=cost, family=family))
    findings = [own for family in runs.values() for run in family for own in _pinned(run)]
    return verdicts, sorted(findings, key=lambda own: (own.start, own.kind))


def _family(kind: str, start: int, *, is_format_1: bool) -> Family:
    """With what a window of this kind was joined."""
    if kind == "regime" or (kind == "drift" and is_format_1):
        return Family("change", event=start)
    if is_format_1 and kind != "shared":
        return Family("missing" if kind == "missing" else "other", is_alone=True)
    is_apart = kind in ("missing", "stuck", "codes", "interval", "shared", "drift")
    return Family(kind if is_apart else "other", is_doubtful=kind == "stuck")


def _pinned(run: list[Finding]) -> list[Finding]:
    """The findings of one event, in a family of their own if today's rule would part them.

    A drift was worded as in its last window, and an offset as in most of its windows.
    """
    lead, length = lead_of(run), run[0].stop - run[0].start
    reasons = [own.reason for own in run if own.kind == lead.kind]
    if lead.kind in ("drift", "offset") and not (lead.family and lead.family.is_alone):
        common = max([lead.reason, *reasons], key=reasons.count)
        reason = reasons[-1] if lead.kind == "drift" else common
        run = [own._replace(reason=reason) if own == lead else own for own in run]
    is_parted = (np.diff([own.start for own in run]) > (1 + LONGEST_PAUSE) * length).any()
    if is_parted or run[0].kind == "drift":
        return [own._replace(family=Family("change", event=run[0].start)) for own in run]
    return run
