"""What a history expects at some times, as plain numbers, and the verdicts that follow from it."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._core import excesses
from .._numerics import Array, Indices
from ._baseline import Forecast, standardize
from ._traits import SPREAD, Followed
from ._views import View

#: Student's degrees of freedom for a standardised residual, chosen on three real series. It only
#: balances traits and views, since the threshold is fitted afterwards. `_chances` needs it to be 6.
_FREEDOM = 6
#: The odds that a neighbour is faulty when it is just as expected. They grow as its own residual
#: gets less likely, and reach 1 near four and a half standard deviations.
_ODDS = 0.005
#: They are even if it is further off than the sensor, and than one sound row in a hundred.
_SUSPECT = 2.6
#: A neighbour that is so many standard deviations too narrow is stuck, and wrong in every trait.
_STUCK = 6.0
#: So many standard deviations from its whole regime, a trait is wrong whatever neighbours say.
_ABSURD = 8.0
#: A density belongs to a lasting fault if it shows this share of the fault's step.
_SHOWN = 1 / 3
#: A density that belongs to a finding scores this much above 1, and more if it stands out itself.
_FINDING = 0.05


class Outlook(NamedTuple):
    """A row per time. The table that it speaks of has the traits, then the sources' columns.

    Attributes:
        views: The ways to expect a trait from sources.
        alone: Each column of the table, by time alone.
        beside: Each view's difference.
        usual: The traits of the whole regime.
        spreads: Their standard deviations.
        episodes: The lasting fault that covers the time, or -1.
        shifts: That fault's step in its main trait; NaN elsewhere.
        starts: The change that starts at the time, or -1.
    """

    views: list[View]
    alone: Forecast
    beside: Forecast
    usual: Array
    spreads: Array
    episodes: Indices
    shifts: Array
    starts: Indices

    def take(self, rows: Indices) -> "Outlook":
        """Select times."""
        alone, beside = (Forecast(*(part[rows] for part in each)) for each in self[1:3])
        rest: list[Any] = [part[rows] for part in self[3:]]
        return Outlook(self.views, alone, beside, *rest)


class Judgement(NamedTuple):
    """A row per density and a column per trait.

    Attributes:
        p_values: The chance of so large a departure; 1 where the trait is unknown.
        expected: By the view that was most trusted.
        views: The number of that view, or -1 for time alone.
    """

    p_values: Array
    expected: Array
    views: Indices

    def surprises(self, values: Array, followed: tuple[Followed, ...]) -> Array:
        """Minus the logarithm of each p-value over its trait's weight; 0 on a harmless side."""
        p_values = np.where(_harm(values - self.expected, followed) > 0, self.p_values, 1)
        weighted = np.maximum(p_values, 1e-300) / [each.weight for each in followed]
        surprises: Array = np.maximum(-np.log(weighted), 0)
        return surprises


class Verdicts(NamedTuple):
    """The evidence on some densities.

    Attributes:
        values: Their traits.
        judgement: The expectations and the p-values.
        scores: A column per trait, above 1 where it raises an alarm.
        absurd: The same for the departure from the whole regime.
        usual: The regime's usual traits.
        episodes: The lasting fault to which each density belongs, or -1.
        starts: The change that starts with it, or -1.
    """

    values: Array
    judgement: Judgement
    scores: Array
    absurd: Array
    usual: Array
    episodes: Indices
    starts: Indices

    @property
    def z_scores(self) -> Array:
        """The normal scores of the p-values, with the sign of the departure; 0 if unknown."""
        signs = np.sign(np.nan_to_num(self.values - self.judgement.expected))
        z_scores: Array = signs * -ndtri(np.clip(self.judgement.p_values, 1e-300, 1) / 2) + 0.0
        return z_scores

    def by_trait(self, row: int) -> Array:
        """One density's score in each trait, from its context or its regime."""
        scores: Array = np.maximum(self.scores[row], self.absurd[row])
        return scores

    @property
    def overall(self) -> Array:
        """One score per density."""
        scores = np.maximum(self.scores, self.absurd).max(axis=1)
        in_finding = (self.episodes >= 0) | (self.starts >= 0)
        overall: Array = np.where(
            in_finding, np.maximum(scores, 1 + _FINDING * (1 + scores)), scores
        )
        return overall


def verdicts_on(
    table: Array, noise: Array, outlook: Outlook, followed: tuple[Followed, ...], threshold: float
) -> Verdicts:
    """Judge densities. ``noise`` is the variance that few readings add to their traits."""
    values = table[:, : len(followed)]
    judgement = judge(table, noise, outlook.views, outlook.alone, outlook.beside)
    absurd = _harm(values - outlook.usual, followed) / np.sqrt(outlook.spreads**2 + noise) / _ABSURD
    # A lasting fault claims the densities that show it, and not a sound one at such a time.
    shown = ((values - judgement.expected) / outlook.shifts > _SHOWN).any(axis=1)
    scores = judgement.surprises(values, followed) / threshold
    episodes = np.where(shown, outlook.episodes, -1)
    return Verdicts(values, judgement, scores, absurd, outlook.usual, episodes, outlook.starts)


def judge(
    table: Array, noise: Array, views: list[View], alone: Forecast, beside: Forecast
) -> Judgement:
    """Mix the p-values of each trait's views, by the chance that just their sources are sound."""
    count, rows = noise.shape[1], np.arange(len(table))
    z_scores = standardize(table, alone, np.pad(noise, ((0, 0), (0, table.shape[1] - count))))
    p_values, expected = _chances(z_scores[:, :count]), alone.center[:, :count].copy()
    chosen, traits = np.full(noise.shape, -1), [view.trait for view in views]
    for k in sorted(set(traits)):
        own = [number for number, trait in enumerate(traits) if trait == k]
        implied = np.column_stack([views[number].implied(table) for number in own])
        forecast = Forecast(
            implied + beside.center[:, own], beside.below[:, own], beside.above[:, own]
        )
        chances = _chances(standardize(table[:, [k]], forecast, noise[:, [k]]))
        singles = (views[number] for number in own if len(views[number].sources) == 1)
        trust = {view.sources[0]: _trust(view, table, z_scores) for view in singles}
        weights = np.column_stack(
            [
                np.prod([sound if s in subset else 1 - sound for s, sound in trust.items()], axis=0)
                for subset in [(), *(views[number].sources for number in own)]
            ]
        )
        p_values[:, k] = (weights * np.column_stack([p_values[:, k], chances])).sum(axis=1)
        best = weights.argmax(axis=1)
        chosen[:, k] = np.array([-1, *own])[best]
        expected[:, k] = np.column_stack([expected[:, k], forecast.center])[rows, best]
    return Judgement(p_values, expected, chosen)


def _trust(view: View, table: Array, z_scores: Array) -> Array:
    """The chance that a view's one source is sound in each row, judged by its own history."""
    present = ~np.isnan(table[:, view.columns]).any(axis=1)
    if not view.of_neighbors:
        return np.where(present, 1.0, 0.0)
    own, spread = np.nan_to_num(z_scores[:, view.columns[0] + np.array([0, SPREAD - view.trait])]).T
    surprise = (1 + np.where(spread < -_STUCK, spread, own) ** 2 / _FREEDOM) ** ((_FREEDOM + 1) / 2)
    suspect = np.abs(own) > np.maximum(np.abs(np.nan_to_num(z_scores[:, view.trait])), _SUSPECT)
    trust: Array = present / (1 + np.maximum(_ODDS * surprise, suspect))
    return trust


def _chances(z_scores: Array) -> Array:
    """Both tails of Student's t. For 6 degrees of freedom they are a polynomial."""
    rest = _FREEDOM / (_FREEDOM + np.nan_to_num(z_scores) ** 2)
    sine = np.sqrt(1 - rest)
    chances: Array = (rest / (1 + sine)) ** 3 * (3 * sine**2 + 9 * sine + 8) / 8
    return chances


def _harm(gaps: Array, followed: tuple[Followed, ...]) -> Array:
    return np.maximum(excesses(tuple(each.trait for each in followed), np.nan_to_num(gaps)), 0)
