"""DensityRegressor: real sensors on later data, the paper's pairs, faults, and its band."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import gmean
from sklearn.linear_model import HuberRegressor
from sklearn.preprocessing import StandardScaler

from skfda_density.datasets import make_beta_pairs, make_mixture_pairs
from skfda_density.densities import DensityWarning, as_densities
from skfda_density.regression import DensityRegressor, LQDRKHSRegressor, RobustLQDRKHSRegressor
from skfda_density.transforms import QuantileFunctionTransformer

from . import _neighbors
from ._simulation import Targets, parser, repeat, show
from .regression import false_peak, shifted

CUTS = (0.4, 0.6, 0.8)
HEADER = [
    "Response",
    "Error over the best, by cut",
    "Their mean",
    "Band, %",
    "Half width (in errors)",
    "Alternate days: error (over the best), band",
]
#: The series into whose training rows faults are put.
SPOILT = (
    "Air temperature, Adelaide",
    "River temperature, Mainstreet",
    "Conductance, Waterlab",
    "Delays, JFK",
)


def percents(densities: Any) -> np.ndarray:
    curves = QuantileFunctionTransformer(n_points=201).fit_transform(densities)
    return curves.data_matrix[..., 0]


def midpoints(densities: Any) -> np.ndarray:
    return percents(densities)[:, 1::2]


def covered(model: Any, X: Any, F: Any) -> float:
    lower, upper = (edge.data_matrix[..., 0] for edge in model.predict_band(X, 0.9))
    curves = percents(F)[:, 2:-2:2]
    return 100 * ((lower <= curves) & (curves <= upper)).all(axis=1).mean()


def fitted(predictors: list[Any], F: Any, train: np.ndarray) -> tuple[Any, dict[int, Any]]:
    """A model of the training rows, and the other rows' predictors."""
    seen, new = ({k: G[rows] for k, G in enumerate(predictors)} for rows in (train, ~train))
    return DensityRegressor().fit(seen, F[train]), new


def huber_lines(Q: np.ndarray, predictors: list[np.ndarray], train: np.ndarray) -> np.ndarray:
    """Huber's regressions of mean and log deviation, and a slope for each standardised curve."""
    curves = np.stack([Q, *predictors], axis=-1)
    means, deviations = curves.mean(axis=1), curves.std(axis=1)
    deviations = np.maximum(deviations, 0.01 * np.median(deviations, axis=0))  # A stuck day has 0.

    def line(values: np.ndarray) -> np.ndarray:
        X = StandardScaler().fit(values[train, 1:]).transform(values[:, 1:])
        model = HuberRegressor(max_iter=500).fit(X[train], values[train, 0])
        return model.predict(X[~train])[:, None]

    shapes = (curves - means[:, None]) / deviations[:, None]
    center = shapes[train].mean(axis=0)
    seen = (shapes - center)[train].reshape(-1, len(predictors) + 1)
    slopes = np.linalg.lstsq(seen[:, 1:], seen[:, 0])[0]
    shape = center[:, 0] + (shapes - center)[~train, :, 1:] @ slopes
    return np.sort(line(means) + np.exp(line(np.log(deviations))) * shape, axis=1)


def compare(F: Any, predictors: list[Any], train: np.ndarray) -> list[float]:
    """Our median error, that over the best baseline's, the coverage, and the median half width."""
    Q, curves, G = midpoints(F), list(map(midpoints, predictors)), predictors[0]
    model, new = fitted(predictors, F, train)
    predictions = (
        midpoints(model.predict(new)),
        huber_lines(Q, curves[:1], train),
        huber_lines(Q, curves, train),
        midpoints(RobustLQDRKHSRegressor().fit(G[train], F[train]).predict(G[~train])),
    )
    ours, *others = (np.median(np.abs(each - Q[~train]).mean(axis=1)) for each in predictions)
    lower, upper = model.predict_band(new, 0.9)
    half_width = np.median((upper - lower).data_matrix.mean(axis=1)) / 2
    return [ours, ours / min(others), covered(model, new, F[~train]), half_width]


def real_rows(series: _neighbors.Series, targets: Targets) -> Iterator[list[str]]:
    later, alternate = [], []
    for name, (F, *predictors) in series:
        rows = np.arange(len(F))
        later.append([compare(F, predictors, rows < int(cut * len(F))) for cut in CUTS])
        alternate.append(compare(F, predictors, rows % 2 == 0))
        errors, ratios, coverages, widths = np.transpose(later[-1])
        yield [
            name,
            ", ".join(f"{ratio:.2f}" for ratio in ratios),
            targets.mark(f"{gmean(ratios):.2f}", gmean(ratios) <= 1.15),
            f"{coverages.mean():.0f}",
            f"{widths.mean():.3g} ({gmean(widths / errors):.1f})",
            "{:.3g} ({:.2f}), {:.0f}".format(*alternate[-1]),
        ]
    errors, ratios, coverages, widths = np.transpose(later)
    _, mixed_ratios, mixed_coverages, _ = np.transpose(alternate)
    yield [
        "All",
        ", ".join(f"{ratio:.2f}" for ratio in gmean(ratios, axis=1)),
        targets.mark(f"{gmean(ratios, None):.2f}", gmean(ratios, None) <= 0.95),
        targets.mark(f"{coverages.mean():.0f}", 80 <= coverages.mean() <= 95),
        f"({gmean(widths / errors, None):.1f})",
        f"({gmean(mixed_ratios):.2f}), {mixed_coverages.mean():.0f}",
    ]


def halves(data: Any, rng: np.random.Generator) -> tuple[list[Any], Any, np.ndarray]:
    """Predictors, responses, and a random half of the rows."""
    F, *predictors = data(200, random_state=rng)[1::-1] if callable(data) else data
    return predictors, F, rng.permutation(len(F)) % 2 == 0


def against_the_paper(rng: np.random.Generator) -> list[float]:
    (G,), F, train = halves(make_mixture_pairs, rng)
    models = DensityRegressor(), LQDRKHSRegressor()
    return [-m.fit(G[train], F[train]).score(G[~train], F[~train]) for m in models]


def with_faults(data: Any, spoil: Any, rng: np.random.Generator) -> list[float]:
    """Errors over a clean fit's, with faults and without their rows; its coverage and outliers."""
    predictors, F, train = halves(data, rng)
    # The spoilt curves have no readings, so all are compared as curves.
    F = F.copy(data_matrix=F.data_matrix)
    values = F.data_matrix[..., 0].copy()
    spoilt = rng.choice(np.flatnonzero(train), round(0.15 * train.sum()), replace=False)
    for row in spoilt:
        values[row] = spoil(values[row], rng)
    clean, new = fitted(predictors, F, train)
    dirty = fitted(predictors, F.copy(data_matrix=as_densities(values).data_matrix), train)[0]
    seen = {k: G[train] for k, G in enumerate(predictors)}
    told = DensityRegressor().fit(seen, F[train], ~np.isin(np.flatnonzero(train), spoilt))
    *errors, least = (
        np.median(m.errors(new, F[~train], "wasserstein")) for m in (dirty, told, clean)
    )
    return [*(errors / least), covered(clean, new, F[~train]), 100 * clean.outliers_.mean()]


def main() -> None:
    arguments = parser(__doc__, 20)
    arguments.add_argument("--data", type=Path, help="the folder of the public files")
    arguments.add_argument("--networks", type=Path, help="the folder of the public networks")
    options, targets = arguments.parse_args(), Targets()
    # Later seasons lie outside the training range, as the library rightly warns.
    warnings.simplefilter("ignore", DensityWarning)
    tuning = dict(_neighbors.tuning(options.data, options.networks))
    show("Used in tuning", HEADER, real_rows(iter(tuning.items()), targets))
    if options.networks:
        show("Set aside", HEADER, real_rows(_neighbors.set_aside(options.networks), targets))

    ours, paper = repeat(against_the_paper, "Mixture pairs", options).mean(axis=0)
    ratio = targets.mark(f"{ours / paper:.3f}", ours <= 1.05 * paper)
    print(f"\nMixture pairs, mean error: ours {ours:.3f}, LQD-RKHS {paper:.3f}, ratio {ratio}")

    cases = {
        "Beta pairs, shifted": (make_beta_pairs, shifted),
        "Mixture pairs, shifted": (make_mixture_pairs, shifted),
        **{f"{name}, false peak": (tuning[name], false_peak) for name in SPOILT if name in tuning},
    }

    def rows() -> Iterator[list[str]]:
        for name, case in cases.items():
            found = repeat(partial(with_faults, *case), name, options)
            ratio, told, band, aside = found.mean(axis=0)
            marked = targets.mark(f"{ratio:.3f}", ratio <= 1.05)
            coverage = targets.mark(f"{band:.1f}", 87 <= band <= 94)
            yield [name, marked, f"{told:.3f}", coverage, f"{aside:.1f}"]

    header = ["Case", "15% faults", "Those rows left out", "Band, %", "Set aside, %"]
    show("Random halves", header, rows())
    targets.finish()


if __name__ == "__main__":
    main()
