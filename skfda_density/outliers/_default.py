"""The recommended detector."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core import (
    COMMON_SHARE,
    Collection,
    DensityLike,
    Evening,
    check_positive,
    dates_in,
    names_as_times,
    tracked,
)
from .._numerics import (
    Array,
    Indices,
    cumulative,
    interpolate,
    map_blocks,
    quantiles,
    shuffled_by_content,
)
from ._bulk import Bulk, ConformalFolds, by_the_calendar
from ._detector import Detector
from ._peaks import TradingPeaks, without_point_masses
from ._reasons import ReasonWriter
from ._sampling_noise import SamplingNoise
from ._traits import Profiles, excesses, reading_traits

#: More densities would change the bulk's standard deviations by under 2%, and slow the fit.
_MOST_FITTED = 2000
#: Enough to hold similar densities for any other.
_MOST_EXAMPLES = 500
#: Programs may read the columns of ``explain`` by position, so further traits go after the span.
_BEFORE_SPAN = 9


class _TraitEvidence(NamedTuple):
    densities: Collection
    profiles: Profiles
    z_scores: Array


class DensityOutlierDetector(Detector[_TraitEvidence]):
    """The recommended detector: it needs no tuning, and is robust to noise and many outliers.

    It measures ten traits of each density, such as its position, width, tails and shape. The
    bulk of the collection starts from the most central two thirds, and grows by the densities
    that are ordinary in every trait. A density is an outlier if one of its traits lies more than
    ``threshold`` standard deviations from the bulk. Up to a third of the densities may be
    outliers.

    For densities from ``estimate_densities`` it also uses what is known of the readings. One
    from few readings is allowed more noise. Point masses are set apart, and their shares are
    traits, as are the readings' rounding and the shares far out in a long tail or beyond
    the domain. Later densities are estimated again with the fitted kernel, on a domain with room
    for them. If the names are dates, a regime that keeps to weekdays or hours is ordinary.

    ``explain`` adds each trait's z-score, and ``surplus_from`` and ``surplus_to``: the interval
    on which the density most exceeds the normal ones that are closest to it.

    Args:
        threshold: The sensitivity, in standard deviations. Lower flags more; the ranking stays.
        progress: Show a progress bar.

    Attributes:
        offset_: -1, which is subtracted from ``score_samples`` in ``decision_function``.

    Examples:
        >>> from skfda_density.datasets import make_beta_pareto
        >>> X, y = make_beta_pareto(n_outliers=25, random_state=0)
        >>> np.array_equal(DensityOutlierDetector().fit_predict(X), y)
        True
    """

    _calibration: ConformalFolds | None
    _coarse = True

    def __init__(self, *, threshold: float = 3.25, progress: bool = False) -> None:
        self.threshold = threshold
        self.progress = progress

    def p_values(self, X: DensityLike, *, trim: bool = False) -> Array:
        """Conformal p-values of new densities, against the fitted ones.

        An alarm at ``p <= a`` goes off for about the share ``a`` of normal densities, or fewer.
        This assumes that new normal densities are exchangeable with the fitted ones: the same
        process, with no drift or season between them. The
        method is five-fold cross-conformal, for which the proven bound is about twice ``a``.
        With n fitted densities, no p-value is below 1 / (n + 1).

        Args:
            X: Densities that were not in the fit.
            trim: Leave the fitted outliers out of the comparison. Otherwise a new density has to
                exceed them too, which costs power. With ``trim``, false alarms rise by the share
                of normal densities that the detector flags.

        Returns:
            A p-value per density.
        """
        profiles = Profiles.of(self._collect(X))
        if self._calibration is None:  # It takes longer than the fit, and few users need it.
            reference = self._reference.take(self._shuffled)
            self._calibration = ConformalFolds(reference, self._new_bulk, progress=self.progress)
        return self._calibration.p_values(profiles, self._normal | (not trim))

    def _prepare(self, densities: Collection, *, fitting: bool) -> Collection:
        if fitting:
            self._wide_axis, self._far = densities.axis, _far_limits(densities)
        if len(self._far):
            below, within = interpolate(densities.map(cumulative), densities.axis.unit, self._far).T
            densities = densities.knowing({"far below": below, "far above": 1 - within})
        densities = without_point_masses(densities)
        if fitting:
            self._peaks = TradingPeaks.of(densities)
            if (dates := dates_in(densities.names)) is not None:
                phases = np.array([dates.day_of_week, dates.hour], dtype=float)
                densities = densities.knowing({"weekday": phases[0], "hour": phases[1]})
            densities = densities.knowing({"dead": _dead(densities)})
        return self._peaks.balanced(densities) if self._peaks else _with_quartiles(densities)

    def _fit(self, densities: Collection) -> _TraitEvidence:
        self._threshold = check_positive("threshold", self.threshold)
        for _ in tracked(range(1), "Traits", show=self.progress):
            profiles = Profiles.of(densities)
        masses = [shares for name, shares in profiles.facts.items() if name.startswith("mass ")]
        shuffled = shuffled_by_content(np.column_stack([profiles.percentiles, *masses]))
        sampling = SamplingNoise(densities, shuffled)
        tops = () if self._peaks is None else self._peaks.tops
        of_readings = reading_traits(self._wide_axis, tops, self._far, self._axis)
        self._new_bulk = partial(Bulk, of_readings=of_readings, sampling=sampling)
        fitted = profiles.take(rows := shuffled[:_MOST_FITTED])
        self._bulk = bulk = self._new_bulk(fitted)
        evidence = _TraitEvidence(densities, profiles, bulk.z_scores(profiles))
        normal = self._score(evidence) <= 1
        self._reference, self._shuffled, self._normal = profiles, shuffled, normal[shuffled]
        self._calibration = None
        examples = densities.take(rows[bulk.members][:_MOST_EXAMPLES])
        self._wording = ReasonWriter(bulk.traits, fitted, bulk.members, examples)
        return evidence

    def _evidence(self, densities: Collection) -> _TraitEvidence:
        profiles = Profiles.of(densities)
        return _TraitEvidence(densities, profiles, self._bulk.z_scores(profiles))

    def _score(self, evidence: _TraitEvidence) -> Array:
        scores: Array = excesses(self._bulk.traits, evidence.z_scores).max(axis=1) / self._threshold
        return scores

    def _reasons(self, evidence: _TraitEvidence, rows: Indices) -> Iterable[str]:
        for row in rows[:, None]:
            own = evidence.densities.values(row), evidence.profiles.take(row)
            yield self._wording.reason(*own, evidence.z_scores[row[0]], self._threshold)

    def _columns(self, evidence: _TraitEvidence) -> Mapping[str, Any]:
        densities, percentiles = evidence.densities, evidence.profiles.percentiles
        spans = map_blocks(
            lambda rows: self._wording.spans(densities.values(rows), percentiles[rows]),
            *densities.raw.shape,
        )
        start, stop = densities.axis.to_readings(spans).T
        names = [trait.name for trait in self._bulk.traits]
        traits = list(zip(names, evidence.z_scores.T, strict=True))
        span = [("surplus_from", start), ("surplus_to", stop)]
        return dict(traits[:_BEFORE_SPAN] + span + traits[_BEFORE_SPAN:])


def _with_quartiles(densities: Collection) -> Collection:
    """Add the readings' own figures, for the reasons. The kernel widens a curve's."""
    if densities.summary is None or densities.axis.is_circle:
        return densities
    low, median, high = densities.quantiles(np.array([0.25, 0.5, 0.75]), "linear").T
    return densities.knowing({"median": median, "iqr": high - low})


def _far_limits(densities: Collection) -> Array:
    """Under a long tail, the places at twice the width of the pooled central 90% beyond it.

    The percentiles hardly see a few percent of the readings that lie further out still.
    """
    if not Evening.of(densities).draws_in:
        return np.empty(0)
    pooled = (1 / densities.mass)[None] @ densities.raw
    low, high = quantiles(pooled, densities.axis.unit, np.array([0.05, 0.95]))[0]
    return np.array([max(low - 2 * (high - low), 0), min(high + 2 * (high - low), 1)])


def _dead(densities: Collection) -> Array:
    """1 for each window that lies wholly at a point mass, if that is a dead sensor's and not idle.

    A machine is idle if it is so most of the time, often for part of a window, or on nearly all
    windows of some weekday or hour. Where the names are no dates, every seventh shares a weekday.
    """
    rest = densities.fact("rest", 1)
    whole, partly = rest < 0.01, (rest >= 0.01) & (rest < 0.97)
    if not 0 < whole.mean() < 0.5 or partly.mean() > COMMON_SHARE / 2:
        return np.zeros(len(whole))
    if "weekday" not in densities.facts:
        numbers = names_as_times(densities.index)
        places = np.arange(len(whole)) if numbers is None else numbers.argsort().argsort()
        densities = densities.knowing({"weekday": np.asarray(places % 7, dtype=float)})
    return np.array(whole & ~by_the_calendar(whole, densities, 3).any(), dtype=float)
