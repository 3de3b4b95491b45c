"""Reasons that name their context, and descriptions of changes."""

from collections.abc import Sequence

import numpy as np

from .._core import Axis, Names
from .._numerics import Array
from ._changes import Change
from ._history import History, Verdicts
from ._traits import FOLLOWED, LEVEL, Followed, moved

_CYCLES = {1.0: "time of day", 7.0: "weekday", 365.25: "season"}
_MOST_CLAUSES = 2
#: The median tells of a change in level if it has moved by this share of the mean's move.
_AGREES = 0.5
#: From this share on, readings from beyond the domain rule the curve, which then says no more.
_PILED = 0.1


def describe_change(change: Change, followed: Sequence[Followed], axis: Axis, against: str) -> str:
    """What changed, and by how much."""
    if change.is_drift:
        size = change.sizes[LEVEL]
        return f"drifts {'up' if size > 0 else 'down'} by {axis.format_length(abs(size))} per window{against}"
    clauses = [
        f"{each.contrast(axis, size, 0)} before"
        if k < len(FOLLOWED)
        else f"{'more' if size > 0 else 'less'} {each.trait.name.replace('_', ' ')}"
        for k, (each, size) in enumerate(zip(followed, change.sizes, strict=True))
        if size
    ]
    return ", ".join(clauses[:3]) + against


class Wording:
    """Words one history's verdicts."""

    def __init__(
        self, history: History, axis: Axis, names: Names, sources: list[str], *, dated: bool
    ) -> None:
        self._history, self._axis, self._names, self._sources = history, axis, names, sources
        self._dated = dated

    def change(self, change: Change) -> str:
        """A change, and what it was measured against."""
        names = self._history.views.compared_with(np.flatnonzero(change.sizes), self._sources)
        return describe_change(
            change, self._history.followed, self._axis, names and f", against {names}"
        )

    def reason(self, verdicts: Verdicts, row: int, medians: Array) -> str:
        """Why a density is an outlier. ``medians`` holds its own and the expected one."""
        regimes = self._history.regimes
        if verdicts.starts[row] >= 0:
            change = regimes.starts[verdicts.starts[row]]
            return f"{'from here on it' if change.is_drift else 'a new regime starts:'} {self.change(change)}"
        clauses = [self._clause(verdicts, row, k, medians) for k in self.telling(verdicts, row)]
        if verdicts.episodes[row] < 0:
            return "; ".join(clauses)
        start = regimes.episodes[verdicts.episodes[row]].start
        since = f"row {start}" if self._names[start] is None else self._names[start]
        return "; ".join([*clauses, f"part of a departure that has lasted since {since}"])

    def telling(self, verdicts: Verdicts, row: int) -> list[int]:
        """The traits that explain an outlier, worst first."""
        scores = np.maximum(verdicts.scores[row], verdicts.absurd[row])
        order = [int(k) for k in np.argsort(-scores, kind="stable")]
        followed = self._history.followed
        piled = [
            k
            for k in order
            if followed[k].trait.name.endswith("_domain")
            and scores[k] > 1
            and verdicts.values[row, k] > _PILED
        ]
        return piled or [k for k in order[:_MOST_CLAUSES] if scores[k] > 1] or order[:1]

    def _clause(self, verdicts: Verdicts, row: int, k: int, medians: Array) -> str:
        contrast, value = self._history.followed[k].contrast, verdicts.values[row, k]
        if verdicts.scores[row, k] <= 1 < verdicts.absurd[row, k]:
            return f"{contrast(self._axis, value, verdicts.usual[row, k])} usual"
        expected, context = (
            verdicts.judgement.expected[row, k],
            self._context(verdicts.judgement.views[row, k], k),
        )
        if k != LEVEL:
            return f"{contrast(self._axis, value, expected)} {context}"
        agrees = (medians[0] - medians[1]) / (value - expected) > _AGREES
        name, (own, usual) = ("median", medians) if agrees else ("mean", (value, expected))
        figures = f"({self._axis.format(own)}, not {self._axis.format(usual)})"
        return f"{moved(name, self._axis, own, usual)} {context} {figures}"

    def _context(self, view: int, trait: int) -> str:
        views = self._history.views
        if view >= 0:
            names = " and ".join(
                self._sources[source] for source in sorted(views.views[view].sources)
            )
            return f"{names} {'imply' if ' and ' in names else 'implies'}"
        periods = [cycle.period for cycle, used in views.alone.cycles.found if used[trait]]
        words = [_CYCLES.get(p, "phase") if self._dated else "phase" for p in periods]
        return f"expected for its {' and '.join(dict.fromkeys(words)) or 'time'}"
