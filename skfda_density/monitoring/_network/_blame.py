"""One sensor's fresh windows beside those of its neighbours: whose fault, or nobody's."""

import numpy as np

from ..._numerics import Mask
from .._expectation import Shapes
from .._outlook import Judgement, Outlook, Verdicts, verdicts_on
from .._traits import FOLLOWED, SKEW, TAILS
from ._evidence import COARSE, CODES, STUCK, WATCHED, as_neighbor
from ._kinds import explain, late_news
from ._plan import Plan
from ._record import Record, Verdict
from ._summaries import N_CODES, Summaries
from ._windows import Integers, Windows

#: A neighbour saw the same if its own score, by time alone, is at least this.
_SAW_IT = 0.6
#: It is shared if the neighbours leave less than this share of it unexplained.
_UNEXPLAINED = 0.5
#: A shape that all sensors share clears each of them, but is only the weather of a day.
_NEWSWORTHY = ~np.isin(np.arange(len(WATCHED)), [SKEW, TAILS])
#: Logger codes are a certain fault, and all else a guess. So that they come first, the score of
#: a window that is full of them grows by this many times itself.
_CERTAINTY = 2.0
#: The shapes of expected densities come from at least so many of the latest windows.
_RECENT = 60


class Hearing:
    """One sensor's fresh windows, judged with its neighbours and by time alone."""

    def __init__(
        self, records: dict[str, Record], name: str, numbers: Integers, plan: Plan
    ) -> None:
        self._record, self._plan, self.numbers = records[name], plan, numbers
        summaries = self._record.summaries
        self._summaries = _at(summaries, numbers)
        self._measured = measured = plan.ruler.measure(self._summaries, summaries.numbers[0])
        others = (
            as_neighbor(ruler.measure(_at(records[other].summaries, numbers), 0))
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

    def distrust_worse(self, hearings: dict[str, "Hearing"]) -> None:
        """Judge again, without each neighbour in the windows in which it looks faultier."""
        n_aside = np.zeros(len(self.numbers))
        for k, name in enumerate(self._plan.neighbors):
            if (other := hearings.get(name)) is not None:
                _, here, there = np.intersect1d(self.numbers, other.numbers, return_indices=True)
                worse = other.first_scores[there] > np.maximum(self.first_scores[here], 1)
                start = len(WATCHED) + k * len(FOLLOWED)
                self._table[here[worse], start : start + len(FOLLOWED)] = np.nan
                n_aside[here[worse]] += 1
        if not n_aside.any():
            return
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

    def shared_with(self, neighbors: list["Hearing"]) -> Mask:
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
        shared[:, [STUCK, COARSE]] = False
        return shared

    def verdicts(self, shared: Mask, windows: Windows) -> dict[int, Verdict]:
        """A verdict per window."""
        own = self._beside._replace(
            scores=np.where(shared, 0, self._beside.scores),
            absurd=np.where(shared, 0, self._beside.absurd),
        )
        own = self._with_lasting_faults(own)
        coded = self._summaries.rows[:, N_CODES] / np.maximum(self._summaries.totals, 1)
        own.absurd[:, CODES] *= 1 + _CERTAINTY * coded * (own.absurd[:, CODES] > 1)
        together = self.alone._replace(
            scores=self.alone.scores * shared * _NEWSWORTHY,
            absurd=0 * own.absurd,
            starts=0 * own.starts - 1,
            episodes=0 * own.starts - 1,
        )
        scores, joint, shapes = own.overall, together.overall, self._shapes(own)
        is_shared = (scores <= 1) & (joint > 1)
        expected = shapes.percentiles(
            np.where(is_shared[:, None], together.judgement.expected, own.judgement.expected)
        )
        medians = np.column_stack([self._measured.percentiles[:, 49], expected[:, 49]])
        plan, axis, found = self._plan, self._plan.ruler.axis, {}
        for row, number in enumerate(self.numbers.tolist()):
            kind, reason, summary = "", "typical", self._summaries.rows[row]
            if scores[row] > 1:
                kind, reason = explain(own, row, plan, summary, medians[row])
            elif is_shared[row]:
                what = explain(together, row, plan, summary, medians[row])[1]
                kind, reason = "shared", f"seen by its neighbours too: {what}"
            score, shared_score = float(scores[row]), float(joint[row])
            median, usual = axis.from_unit(medians[row]).tolist()
            curve = axis.from_unit(expected[row]) if kind else None
            found[number] = Verdict(score, kind, reason, median, usual, shared_score, curve)
        return found | late_news(found, self._record.verdicts, plan, windows)

    def _shapes(self, verdicts: Verdicts) -> Shapes:
        summaries, ruler, measured = self._record.summaries, self._plan.ruler, self._measured
        if len(self.numbers) < _RECENT:
            measured = ruler.measure(
                summaries.where(np.arange(len(summaries.numbers))[-_RECENT:]), 0
            )
        elif (verdicts.overall <= 1).any():
            measured = measured.take(np.flatnonzero(verdicts.overall <= 1))
        return Shapes(measured.values, np.nan_to_num(measured.percentiles), ruler.floors(measured))


def _at(summaries: Summaries, numbers: Integers) -> Summaries:
    """These windows, empty where the sensor has none."""
    known = summaries.where(np.isin(summaries.numbers, numbers))
    return known.joined(Summaries.empty(numbers))
