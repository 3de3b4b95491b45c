"""Verdicts on the new windows of all sensors: who is to blame, and what all saw together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._numerics import Array, Mask
from .._expectation import Shapes
from .._measuring import Measured
from .._outlook import Judgement, Outlook, Verdicts, verdicts_on
from .._traits import FOLLOWED, LEVEL, ROUGHNESS, SKEW, SPREAD, TAILS
from ._evidence import COARSE, CODES, MISSING, SPIKES, STUCK, WATCHED, Ruler
from ._neighbors import find_neighbors
from ._plan import Case, Plan
from ._record import Record, Verdict
from ._summaries import CODE, PERCENTILES, Summaries
from ._windows import Integers, Windows

Runner = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]

#: With fewer finished windows, nothing can be expected of a sensor.
FEWEST_WINDOWS = 10
#: A neighbour saw the same if its own score, by time alone, is at least this.
_SAW_IT = 0.6
#: It is shared if the neighbours leave less than this share of it unexplained.
_UNEXPLAINED = 0.5
#: The shapes of expected densities come from at least so many of the latest windows.
_RECENT = 60
#: A change that is found again may be placed up to so many windows later than before.
_SAME_CHANGE = 10
#: Noise has changed if the logarithm of the roughness has moved this many times as far as that of
#: the spread.
_NOISIER = 1.5
#: The variance that its spread gains when a window lacks a third of its readings; and the trait
#: of a window that is stuck throughout.
_THIN, _ALL_STUCK = 0.125, 0.99
#: These say more than the traits of the density, which they disturb too. The first is plainest.
_PLAINEST = (CODES, MISSING, STUCK, SPIKES, COARSE)


def judge_network(
    records: dict[str, Record],
    fresh: dict[str, Integers],
    windows: Windows,
    rate: float,
    run: Runner,
) -> tuple[dict[str, Record], dict[str, str]]:
    """The records with verdicts on their fresh windows; and the copies, if they were looked for."""
    due = [name for name in fresh if len(fresh[name])]
    ready = [
        name for name in due if np.count_nonzero(records[name].summaries.totals) >= FEWEST_WINDOWS
    ]
    plans = {
        name: plan
        for name in ready
        if (plan := records[name].plan) and np.isin(fresh[name], plan.numbers).all()
    }
    copies: dict[str, str] = {}
    if stale := [name for name in ready if name not in plans]:
        cases, copies = _cases(records, stale, windows, rate)
        plans |= dict(zip(stale, run(Plan.fit, cases, "Sensors"), strict=True))
    evidence = {name: _Evidence(records, name, fresh[name], plans[name]) for name in ready}
    for each in evidence.values():
        each.distrust_worse(evidence)
    records = dict(records)
    for name in due:
        record, own = records[name], evidence.get(name)
        if own is None:
            found = {int(number): _unjudged(record.summaries, number) for number in fresh[name]}
        else:
            shared = own.shared_with(
                [evidence[other] for other in plans[name].useful if other in evidence]
            )
            found = own.verdicts(shared, windows)
        plan = plans[name].after(record.summaries.numbers[-1]) if own else None
        records[name] = replace(record, verdicts=record.verdicts | found, plan=plan)
    return records, copies


def _cases(
    records: dict[str, Record], names: list[str], windows: Windows, rate: float
) -> tuple[list[Case], dict[str, str]]:
    every = [name for name, record in records.items() if len(record.summaries.numbers)]
    own = [records[name].summaries for name in every]
    first, last = min(s.numbers[0] for s in own), max(s.numbers[-1] for s in own)
    rulers = [Ruler.of(summaries) for summaries in own]
    measured = [ruler.measure(s, s.numbers[0]) for ruler, s in zip(rulers, own, strict=True)]
    values = np.full((len(every), len(windows.between(first, last)), len(FOLLOWED)), np.nan)
    for target, summaries, each in zip(values, own, measured, strict=True):
        target[summaries.numbers - first] = _as_neighbor(each)
    neighbors, originals = find_neighbors(values)
    cases = []
    for k in map(every.index, names):
        context = {every[j]: (rulers[j], values[j, own[k].numbers - first]) for j in neighbors[k]}
        cases.append(Case(windows, own[k].numbers, rulers[k], measured[k], context, rate))
    return cases, {every[k]: every[j] for k, j in enumerate(originals) if k != j}


def _as_neighbor(measured: Measured) -> Array:
    """A window that lacks over a third of its readings, or is stuck, speaks for no other sensor."""
    values = measured.values
    unsound = (measured.noise[:, SPREAD] > _THIN) | (values[:, STUCK] > _ALL_STUCK)
    return np.where(unsound[:, None], np.nan, values[:, : len(FOLLOWED)])


def _at(summaries: Summaries, numbers: Integers) -> Summaries:
    """These windows, empty where the sensor has none."""
    known = summaries.where(np.isin(summaries.numbers, numbers))
    return known.joined(Summaries.empty(numbers))


def _unjudged(summaries: Summaries, number: int) -> Verdict:
    median = summaries.rows[number - summaries.numbers[0], PERCENTILES][49]
    return Verdict(
        0.0, "", f"not judged: under {FEWEST_WINDOWS} windows of history", median, np.nan, 0.0
    )


class _Evidence:
    """One sensor's fresh windows, judged with its neighbours and by time alone."""

    def __init__(
        self, records: dict[str, Record], name: str, numbers: Integers, plan: Plan
    ) -> None:
        self._record, self._plan, self.numbers = records[name], plan, numbers
        summaries = self._record.summaries
        self._summaries = _at(summaries, numbers)
        self._measured = measured = plan.ruler.measure(self._summaries, summaries.numbers[0])
        others = (
            _as_neighbor(ruler.measure(_at(records[other].summaries, numbers), 0))
            for other, ruler in plan.neighbors.items()
        )
        self._table = np.hstack([measured.values, *others])
        self._outlook = plan.outlook.take(numbers - plan.numbers[0])
        self._beside = self._judge(self._outlook)
        self.alone = self._judge(self._outlook._replace(views=[]))
        # What the neighbours imply if they are trusted however odd they look.
        credulous = self._outlook.alone._replace(center=np.nan * self._outlook.alone.center)
        self._implied = self._judge(self._outlook._replace(alone=credulous))
        self.first_scores = self._beside.scores.max(axis=1)

    def _judge(self, outlook: Outlook) -> Verdicts:
        return verdicts_on(
            self._table, self._measured.noise, outlook, WATCHED, self._plan.threshold
        )

    def distrust_worse(self, evidence: dict[str, "_Evidence"]) -> None:
        """Judge again, without each neighbour in the windows in which it looks faultier."""
        n_aside = np.zeros(len(self.numbers))
        for k, name in enumerate(self._plan.neighbors):
            if (other := evidence.get(name)) is not None:
                _, here, there = np.intersect1d(self.numbers, other.numbers, return_indices=True)
                worse = other.first_scores[there] > np.maximum(self.first_scores[here], 1)
                start = len(WATCHED) + k * len(FOLLOWED)
                self._table[here[worse], start : start + len(FOLLOWED)] = np.nan
                n_aside[here[worse]] += 1
        before, self._beside = self._beside.scores, self._judge(self._outlook)
        # The threshold allows for neighbours that can each clear a sensor, and now fewer can.
        scores = self._beside.scores - np.log1p(n_aside)[:, None] / self._plan.threshold
        # One that is set aside may have been its witness, and must not be missed for that.
        cleared = (self.first_scores <= 1)[:, None]
        self._beside = self._beside._replace(
            scores=np.where(cleared, np.minimum(before, scores), scores)
        )

    def _with_lasting_faults(self, verdicts: Verdicts) -> Verdicts:
        """Odd weather makes sound neighbours look suspect. That does not end a lasting fault."""
        lasts = (self._implied.episodes >= 0) & (verdicts.episodes < 0)
        parts = zip(self._implied.judgement, verdicts.judgement, strict=True)
        judgement = Judgement(*(np.where(lasts[:, None], *pair) for pair in parts))
        episodes = np.maximum(self._implied.episodes, verdicts.episodes)
        scores = np.where(lasts[:, None], self._implied.scores, verdicts.scores)
        return verdicts._replace(judgement=judgement, episodes=episodes, scores=scores)

    def shared_with(self, neighbors: list["_Evidence"]) -> Mask:
        """For each window and trait, whether this sensor and all its neighbours saw something."""
        seen, present = np.zeros((2, *self.alone.scores.shape))
        for other in neighbors:
            _, here, there = np.intersect1d(self.numbers, other.numbers, return_indices=True)
            seen[here] += other.alone.scores[there] > _SAW_IT
            present[here] += ~np.isnan(other.alone.values[there])
        shared: Mask = (self.alone.scores > _SAW_IT) & (seen == present) & (seen > 0)
        # A sensor far from what even its excited neighbours imply is faulty all the same.
        left, whole = (np.abs(v.values - v.judgement.expected) for v in (self._implied, self.alone))
        served = np.isin(np.arange(len(WATCHED)), [view.trait for view in self._plan.outlook.views])
        shared &= ~(served & (self._beside.scores > 1) & (left > _UNEXPLAINED * whole))
        shared[:, [SKEW, TAILS, STUCK, COARSE]] = False
        return shared

    def verdicts(self, shared: Mask, windows: Windows) -> dict[int, Verdict]:
        """A verdict per window."""
        own = self._beside._replace(
            scores=np.where(shared, 0, self._beside.scores),
            absurd=np.where(shared, 0, self._beside.absurd),
        )
        own = self._with_lasting_faults(own)
        together = self.alone._replace(
            scores=self.alone.scores * shared,
            absurd=0 * own.absurd,
            starts=0 * own.starts - 1,
            episodes=0 * own.starts - 1,
        )
        scores, joint, shapes = own.overall, together.overall, self._shapes(own)
        is_shared = (scores <= 1) & (joint > 1)
        expected = shapes.percentiles(
            np.where(is_shared[:, None], together.judgement.expected, own.judgement.expected)
        )
        medians, axis = (
            np.column_stack([self._measured.percentiles[:, 49], expected[:, 49]]),
            self._plan.ruler.axis,
        )
        found = {}
        for row, (number, figures) in enumerate(
            zip(self.numbers.tolist(), axis.from_unit(medians).tolist(), strict=True)
        ):
            kind, reason = "", "typical"
            if scores[row] > 1:
                kind, reason = self._explained(own, row, medians[row])
            elif is_shared[row]:
                kind, reason = (
                    "shared",
                    "seen by its neighbours too: "
                    + self._explained(together, row, medians[row])[1],
                )
            curve = axis.from_unit(expected[row]) if kind else None
            found[number] = Verdict(
                float(scores[row]), kind, reason, figures[0], figures[1], float(joint[row]), curve
            )
        return found | self._late_news(found, windows)

    def _shapes(self, verdicts: Verdicts) -> Shapes:
        summaries, ruler, measured = self._record.summaries, self._plan.ruler, self._measured
        if len(self.numbers) < _RECENT:
            measured = ruler.measure(
                summaries.where(np.arange(len(summaries.numbers))[-_RECENT:]), 0
            )
        elif (verdicts.overall <= 1).any():
            measured = measured.take(np.flatnonzero(verdicts.overall <= 1))
        return Shapes(measured.values, np.nan_to_num(measured.percentiles), ruler.floors(measured))

    def _explained(self, verdicts: Verdicts, row: int, medians: Array) -> tuple[str, str]:
        """The kind of a window's fault, and the reason."""
        wording, rows = self._plan.wording, self._summaries.rows
        if verdicts.starts[row] >= 0:
            return "drift" if self._plan.drifts[verdicts.starts[row]] else "regime", wording.reason(
                verdicts, row, medians
            )
        scores = np.maximum(verdicts.scores[row], verdicts.absurd[row])
        plain = next((k for k in _PLAINEST if scores[k] > 1), None)
        if plain == MISSING and not self._summaries.totals[row]:
            return "missing", "no readings"
        if plain is not None:
            only = np.arange(len(WATCHED)) == plain
            verdicts = verdicts._replace(
                scores=verdicts.scores * only, absurd=verdicts.absurd * only
            )
        k = int(scores.argmax()) if plain is None else plain
        reason = wording.reason(verdicts, row, medians)
        if k == CODES:
            reason = reason.replace("codes", f"codes ({rows[row, CODE]:g})", 1)
        # A gain makes readings as much noisier as it makes them wider. Noise does more.
        gaps = verdicts.values[row] - verdicts.judgement.expected[row]
        kinds = {
            LEVEL: "offset",
            SPREAD: "spread",
            SKEW: "shape",
            TAILS: "shape",
            ROUGHNESS: "spread",
        }
        if (
            k in (SPREAD, ROUGHNESS)
            and scores[ROUGHNESS] > 1
            and abs(gaps[ROUGHNESS]) > _NOISIER * abs(gaps[SPREAD])
        ):
            return "noise", reason
        return kinds.get(k, WATCHED[k].trait.name), reason

    def _late_news(self, found: dict[int, Verdict], windows: Windows) -> dict[int, Verdict]:
        """A change shows only after some windows. If its own is long judged, a new one tells."""
        plan, known = self._plan, self._record.verdicts
        news = {}
        for row, target in zip(np.flatnonzero(plan.outlook.starts >= 0)[::-1], found, strict=False):
            start, number = plan.outlook.starts[row], int(plan.numbers[row])
            kind = "drift" if plan.drifts[start] else "regime"
            told = any(
                v.kind == kind and when >= number - _SAME_CHANGE for when, v in known.items()
            )
            if number not in found and not told:
                reason = f"looking back to {windows.names(plan.numbers[[row]])[0]}, {plan.wording.starts[start]}"
                news[target] = found[target]._replace(
                    score=max(found[target].score, 1.05), kind=kind, reason=reason
                )
        return news
