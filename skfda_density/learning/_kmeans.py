"""Trimmed k-means of densities."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.stats import binom
from sklearn.base import ClusterMixin
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score
from sklearn.neighbors import NearestNeighbors
from sklearn.utils.extmath import randomized_svd
from sklearn.utils.validation import check_is_fitted

from .._core import DensityLike, Estimator, check_count, check_number, choose_space, collect
from .._numerics import Array, Indices, Mask, distances
from ..densities import describe
from ._seeds import generator

#: The numbers of clusters that are tried run from 2 to this.
_MOST_CLUSTERS = 10
#: The search runs on so many principal components, and its last steps on the whole curves.
_N_COMPONENTS = 50
#: A silhouette takes time in the square of the number of densities, so it takes at most so many.
_MOST_SAMPLED = 2000
_MOST_NEIGHBORS, _MOST_ROUNDS, _MOST_STARTS = 100, 100, 10_000
#: Shared among the tests for valleys, which are cautious: about one smooth cloud in 20 is split.
_VALLEY_LEVEL = 0.2

#: From a centre and curves to the curves as they are compared with that centre.
SeenFrom = Callable[[Array, Array], Array]


class DensityKMeans(ClusterMixin, Estimator):  # type: ignore[misc]
    r"""Group densities around centres that are densities too.

    The centres :math:`c_k` and the set :math:`H` of all but a share ``trim`` of the densities
    minimise

    .. math:: \sum_{i \in H} \min_k d^2(f_i, c_k).

    Each centre is the mean of its cluster in the geometry, as from ``geometry.mean``.

    Args:
        n_clusters: The number of clusters, or None for that from 2 to 10 with the highest mean
            silhouette; or 1, if no valley parts those clusters.
        geometry: ``"wasserstein"``, ``"bayes"`` or ``"lqd"``.
        trim: The share of the densities, furthest from their centres, that join no cluster.
        alpha: The share of uniform density mixed in and taken out again, as for ``geometry.mean``.
        n_init: The number of random starts, up to 10,000.
        random_state: Their seed.

    Attributes:
        cluster_centers_: A density per cluster, in the order of their means.
        labels_: The cluster of each density, or -1 if it was trimmed.
        n_clusters_: The number of clusters.
        silhouettes_: The mean silhouette of each number of clusters that was compared.
        explained_variance_ratio_: The share of the Fréchet variance of the densities in :math:`H`
            that lies between the clusters.

    Examples:
        >>> from scipy.stats import beta
        >>> modes = np.array([2, 2.2, 2.4, 7, 7.2, 7.4])[:, None]
        >>> X = beta.pdf(np.linspace(0, 1, 101), 1 + modes, 11 - modes)
        >>> DensityKMeans().fit_predict(X)
        array([0, 0, 0, 1, 1, 1])

    References:
        Cuesta-Albertos, Gordaliza and Matrán (1997), "Trimmed k-means: an attempt to robustify
        quantizers". R's HistDAWass has the untrimmed Wasserstein case as ``WH_kmeans``.
    """

    def __init__(
        self,
        *,
        n_clusters: int | None = None,
        geometry: str = "wasserstein",
        trim: float = 0.0,
        alpha: float | None = None,
        n_init: int = 10,
        random_state: Any = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.geometry = geometry
        self.trim = trim
        self.alpha = alpha
        self.n_init = n_init
        self.random_state = random_state

    def fit(self, X: DensityLike, y: None = None) -> Self:
        """Find the clusters.

        Args:
            X: The densities.
            y: Ignored.

        Returns:
            The estimator itself.
        """
        densities, n_init = collect(X), check_count("n_init", self.n_init, most=_MOST_STARTS)
        self._space = space = choose_space(self.geometry, densities, self.alpha)
        n_trimmed = int(check_number("trim", self.trim, 0, 0.5) * len(densities) + 1e-9)
        rng = generator(self.random_state)
        curves, weights = space.embed(densities), space.domain.weights
        scores = _leading_scores(curves, weights, rng)
        dense = _least_isolated(scores, n_trimmed)
        found = {}
        for count in self._counts(len(np.unique(scores[dense], axis=0))):
            start = np.full(len(scores), -1)
            start[dense] = KMeans(count, n_init=n_init, random_state=rng).fit_predict(scores[dense])
            found[count] = _concentrate(scores, start, n_trimmed, np.ones(scores.shape[1]))[0]
        compared = found if len(found) > 1 else {}
        self.silhouettes_ = pd.Series(
            {count: _silhouette(scores, labels, rng) for count, labels in compared.items()},
            name="silhouette",
            dtype=float,
        )
        best = list(found.values())[self.silhouettes_.argmax() if compared else 0]
        if self.n_clusters is None and _is_one_cloud(scores, best):
            best = np.minimum(best, 0)
        self._describe(curves, *_concentrate(curves, best, n_trimmed, weights, space.seen_from))
        return self

    def predict(self, X: DensityLike) -> Indices:
        """Assign densities to the nearest centre.

        Args:
            X: The densities.

        Returns:
            The cluster of each. With trimming it is -1 beyond the largest distance that ``fit``
            left in a cluster.
        """
        check_is_fitted(self)
        gaps = self._gaps(self._space.embed(collect(X, self._space.axis)))
        return np.where(gaps.min(axis=1) > self._reach, -1, gaps.argmin(axis=1))

    def _gaps(self, curves: Array) -> Array:
        space = self._space
        return _distances_to(self._centers, curves, space.domain.weights, space.seen_from)

    def _counts(self, n_distinct: int) -> list[int]:
        if self.n_clusters is None:
            return list(range(2, min(_MOST_CLUSTERS + 1, n_distinct))) or [n_distinct]
        if (count := check_count("n_clusters (if not None)", self.n_clusters)) > n_distinct:
            raise ValueError(
                f"n_clusters is {count}, but there are only {n_distinct} distinct densities"
                f"{' after trimming' if self.trim else ''}."
            )
        return [count]

    def _describe(self, curves: Array, labels: Indices, centers: Array) -> None:
        """Set the fitted attributes."""
        space, kept = self._space, labels >= 0
        members = (curves[labels == k] for k in np.unique(labels[kept]))
        found = [
            space.average(space.seen_from(center, own), np.full(len(own), 1 / len(own)), "")
            for center, own in zip(centers, members, strict=True)
        ]
        averages = found[0].concatenate(*found[1:])
        order = np.argsort(describe(averages)["mean"].to_numpy(), kind="stable")
        self._centers, self.n_clusters_ = centers[order], len(order)
        names = [f"cluster {k}" for k in range(len(order))]
        self.cluster_centers_ = averages[order].copy(sample_names=names)
        gaps = self._gaps(curves)
        self.labels_ = np.where(kept, gaps.argmin(axis=1), -1)
        within = gaps.min(axis=1)[kept]
        spread = distances(curves, kept @ curves / kept.sum(), space.domain.weights)[kept, 1]
        self._reach = np.inf if kept.all() else within.max() * (1 + 1e-9) + 1e-8
        explained = 1 - (within @ within) / (spread @ spread) if len(order) > 1 else 0.0
        self.explained_variance_ratio_ = float(explained)


def _leading_scores(curves: Array, weights: Array, rng: np.random.RandomState) -> Array:
    points = curves - curves.mean(axis=0)
    points *= np.sqrt(weights)
    left, sizes, _ = randomized_svd(points, min(_N_COMPONENTS, *points.shape), random_state=rng)
    return np.asarray(left * sizes).round(9)


def _least_isolated(points: Array, n_trimmed: int) -> Mask:
    """The rows to start from. A start among outliers would give them a cluster and keep them."""
    if not n_trimmed:
        return np.ones(len(points), dtype=bool)
    search = NearestNeighbors(n_neighbors=min(n_trimmed, _MOST_NEIGHBORS)).fit(points)
    return _without_largest(search.kneighbors()[0][:, -1], n_trimmed)


def _distances_to(centers: Array, curves: Array, weights: Array, seen_from: SeenFrom) -> Array:
    """A row per curve and a column per centre."""
    return np.column_stack([distances(seen_from(c, curves), c, weights)[:, 1] for c in centers])


def _concentrate(
    curves: Array,
    labels: Indices,
    n_trimmed: int,
    weights: Array,
    seen_from: SeenFrom = lambda _, curves: curves,
) -> tuple[Indices, Array]:
    """Lloyd's steps, each without the curves furthest from their centres: labels and centres."""
    centers = np.array([curves[labels == k].mean(axis=0) for k in np.unique(labels[labels >= 0])])
    for _ in range(_MOST_ROUNDS):
        gaps, before = _distances_to(centers, curves, weights, seen_from), labels
        labels = np.where(_without_largest(gaps.min(axis=1), n_trimmed), gaps.argmin(axis=1), -1)
        used = np.unique(labels[labels >= 0])
        centers = np.array([seen_from(centers[k], curves[labels == k]).mean(axis=0) for k in used])
        if np.array_equal(labels, before):
            break
    return labels, centers


def _is_one_cloud(points: Array, labels: Indices) -> bool:
    """Whether a chain of clusters with no valley between them leads from each to every other."""
    clusters = [points[labels == k] for k in np.unique(labels[labels >= 0])]
    level = _VALLEY_LEVEL / max(len(clusters) - 1, 1)
    joined = [[a is b or _valley_p_value(a, b) >= level for b in clusters] for a in clusters]
    return bool(connected_components(np.array(joined))[0] == 1)


def _valley_p_value(one: Array, other: Array) -> float:
    """A binomial test of whether points are sparser between two clusters than at either centre.

    They are projected on the line that has the centres at 0 and 1.
    """
    start, step = one.mean(axis=0), other.mean(axis=0) - one.mean(axis=0)
    places = [(points - start) @ step / (step @ step) for points in (one, other)]
    reach = np.clip(2 * max(each.std() for each in places), 1e-9, 0.25)
    edges = [-reach, reach, 1 - reach, 1 + reach]
    first, between, second = np.histogram(np.concatenate(places), edges)[0]
    return float(binom.cdf(between, between + min(first, second), 1 - 2 * reach))


def _without_largest(values: Array, count: int) -> Mask:
    return np.argsort(np.argsort(values, kind="stable")) < len(values) - count


def _silhouette(points: Array, labels: Indices, rng: np.random.RandomState) -> float:
    rows = rng.permutation(np.flatnonzero(labels >= 0))[:_MOST_SAMPLED]
    if not 1 < len(np.unique(labels[rows])) < len(rows):
        return 0.0
    return float(silhouette_score(points[rows], labels[rows]))
