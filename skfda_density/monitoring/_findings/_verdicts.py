"""The verdict on each window, as it is stored for good: its worst finding when it was judged."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .._finding import Finding
from .._intake._summaries import MEDIAN, N_VISITED, SIZE, Summaries
from .._intake._windows import Windows
from .._model._judging import Judgement

#: On what a verdict rests: on nothing, on a failed check alone, on the model too, or on the model
#: of an earlier release, whose findings have no corrections.
UNJUDGED, CHECKED, MODELLED, INHERITED = range(4)


class Verdict(NamedTuple):
    """The score, the kind of fault and the reason for one window.

    Attributes:
        basis: ``UNJUDGED``, ``CHECKED``, ``MODELLED`` or ``INHERITED``.
        percentiles: The expected ones, if it has a finding.
        curves: By cell, the expected reading and the ends of its 90% band.
    """

    score: float
    kind: str
    reason: str
    median: float
    expected_median: float
    basis: int
    percentiles: Array | None = None
    curves: Array | None = None


#: How the verdict on a window begins in which a sensor saw what its neighbours did.
_AS_NEIGHBORS = "as its neighbours: "
#: The verdict on each window of a covariate.
COVARIATE = Verdict(0.0, "", "not judged: a covariate", np.nan, np.nan, UNJUDGED)


def verdicts_on(
    fresh: Summaries, checks: list[Finding], judgement: Judgement, first: int, windows: Windows
) -> dict[int, Verdict]:
    """The verdicts on the ``fresh`` windows. The judgement's rows begin with window ``first``.

    A failed check names a window before a finding of the model on that window, and that before a
    lasting one.
    """
    failed = _by_window(checks, windows)
    found = _by_window([*judgement.findings, *judgement.lasting], windows)
    scores, medians = judgement.scores.tolist(), np.median(judgement.curves[:, 0], axis=1).tolist()
    verdicts = {}
    for number, summary in zip(fresh.numbers.tolist(), fresh.rows, strict=True):
        row, is_modelled = number - first, not math.isnan(scores[number - first])
        worst = max(
            failed[number] + found[number],
            key=lambda own: (own.is_fault, own in failed[number], not own.is_lasting, own.score),
            default=None,
        )
        faults = (own for own in failed[number] + found[number] if own.is_fault)
        score = max(
            [
                scores[row] if is_modelled else 0,
                *(own.score for own in faults if not own.is_lasting),
            ]
        )
        basis = MODELLED if is_modelled else CHECKED if score else UNJUDGED
        usual = "typical" if basis else f"not judged: {why_not_judged(summary)}"
        verdicts[number] = Verdict(
            float(score),
            worst.kind if worst else "",
            _AS_NEIGHBORS * (worst.kind == "shared") + worst.reason if worst else usual,
            float(summary[MEDIAN]),
            medians[row],
            basis,
            judgement.percentiles.get(number) if worst else None,
            judgement.curves[row],
        )
    return verdicts


def why_not_judged(summary: Array) -> str:
    """The cause for which neither a check nor the model says anything of a window."""
    return "a visit" if summary[N_VISITED] or not summary[SIZE] else "too few windows or readings"


def numbers_of(finding: Finding, windows: Windows) -> range:
    """The windows that a finding touches."""
    first, last = finding.start - windows.origin, finding.stop - 1 - windows.origin
    return range(first // windows.length, last // windows.length + 1)


def _by_window(findings: Iterable[Finding], windows: Windows) -> dict[int, list[Finding]]:
    table = defaultdict(list)
    for finding in findings:
        for number in numbers_of(finding, windows):
            table[number].append(finding)
    return table
