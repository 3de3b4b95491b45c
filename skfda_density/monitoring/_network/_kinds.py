"""The kind and the reason of a flagged window."""

import numpy as np

from ..._numerics import Array
from .._outlook import Verdicts
from .._traits import LEVEL, ROUGHNESS, SKEW, SPREAD, TAILS
from ._evidence import COARSE, CODES, MISSING, SPIKES, STUCK, WATCHED
from ._plan import Plan
from ._record import Verdict
from ._summaries import CODE, N_CODES, SIZE
from ._windows import Windows

#: The traits of the readings are their own kinds.
_KINDS = {LEVEL: "offset", SPREAD: "spread", SKEW: "shape", TAILS: "shape", ROUGHNESS: "spread"}
#: These say more than the traits of the density, which they disturb too. The first is plainest.
_PLAINEST = (CODES, MISSING, STUCK, SPIKES, COARSE)
#: A gain makes readings as much noisier as it makes them wider. Noise moves the logarithm of the
#: roughness at least this many times as far.
_NOISIER = 1.5
#: A change that is found again may be placed up to so many windows later than before.
_SAME_CHANGE = 10
#: The least score of a window that carries late news: just an outlier.
_NEWS = 1.05


def explain(
    verdicts: Verdicts, row: int, plan: Plan, summary: Array, medians: Array
) -> tuple[str, str]:
    """The kind of a window's fault, and the reason."""
    if (start := verdicts.starts[row]) >= 0:
        return _change_kind(plan, start), plan.wording.reason(verdicts, row, medians)
    if not summary[SIZE] + summary[N_CODES]:
        return "missing", "no readings"
    scores = verdicts.by_trait(row)
    trait = next((k for k in _PLAINEST if scores[k] > 1), int(scores.argmax()))
    if trait in _PLAINEST:
        only = np.arange(len(WATCHED)) == trait
        verdicts = verdicts._replace(scores=verdicts.scores * only, absurd=verdicts.absurd * only)
    reason = plan.wording.reason(verdicts, row, medians)
    if trait == CODES:
        reason = reason.replace("codes", f"codes ({summary[CODE]:g})", 1)
    gaps = np.abs(verdicts.values[row] - verdicts.judgement.expected[row])
    noisy = scores[ROUGHNESS] > 1 and gaps[ROUGHNESS] > _NOISIER * gaps[SPREAD]
    kind = _KINDS.get(trait, WATCHED[trait].trait.name)
    return "noise" if kind == "spread" and noisy else kind, reason


def late_news(
    fresh: dict[int, Verdict], known: dict[int, Verdict], plan: Plan, windows: Windows
) -> dict[int, Verdict]:
    """A change shows only after some windows. If its own is long judged, a fresh one tells."""
    untold = []
    for row in np.flatnonzero(plan.outlook.starts >= 0):
        start, number = plan.outlook.starts[row], int(plan.numbers[row])
        kind, since = _change_kind(plan, start), number - _SAME_CHANGE
        if number not in fresh and not any(v.kind == kind and k >= since for k, v in known.items()):
            name = windows.names(plan.numbers[[row]])[0]
            untold.append((kind, f"looking back to {name}, {plan.wording.starts[start]}"))
    return {
        number: verdict._replace(score=max(verdict.score, _NEWS), kind=kind, reason=reason)
        for (number, verdict), (kind, reason) in zip(fresh.items(), untold[::-1], strict=False)
    }


def _change_kind(plan: Plan, start: int) -> str:
    return "drift" if plan.drifts[start] else "regime"
