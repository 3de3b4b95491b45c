"""DensityRegressor: real sensors on later data, the paper's pairs, faults, and its band."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import gmean

from skfda_density.datasets import make_beta_pairs, make_mixture_pairs
from skfda_density.densities import DensityWarning, as_densities
from skfda_density.regression import DensityRegressor, LQDRKHSRegressor, RobustLQDRKHSRegressor
from skfda_density.transforms import QuantileFunctionTransformer

from . import _real
from ._simulation import Targets, parser, repeat, show
from .regression import false_peak, shifted

#: The least errors, later and alternate, of the two other models and of plain Huber regressions
#: on means and log standard deviations.
BEST = {
    "Adelaide's airport": (0.61, 0.50),
    "Mainstreet's temperature": (0.16, 0.11),
    "Waterlab's conductance": (11.3, 4.7),
}


def tuning_series(folder: Path | None) -> Iterator[tuple[str, list[Any]]]:
    """The response, then its predictors. The regressor's constants were chosen on these."""
    if folder:
        river, sites = partial(_real.sound_days, folder), ("waterlab", "tonygrove", "mainstreet")
        yield "Adelaide's airport", _real.adelaide_days(folder, 0, "airport", "kent_town")
        yield "Mainstreet's temperature", river("temperature", sites[2], *sites[:2])
        yield "Waterlab's conductance", river("conductance", *sites)
    yield "JFK's delays", _real.airport_days("JFK", "EWR", "LGA")


def other_series(folder: Path | None) -> Iterator[tuple[str, list[Any]]]:
    """Responses or years that played no part in that choice."""
    if folder:
        river, sites = partial(_real.sound_days, folder), ("waterlab", "tonygrove", "mainstreet")
        earlier = _real.adelaide_days(folder, 6, "airport", "kent_town")
        yield "Adelaide's airport, six years before", earlier
        yield "Waterlab's temperature", river("temperature", *sites)
        yield "Blacksmith Fork's temperature", river("temperature", "blacksmithfork", *sites[::-1])
        yield "Tonygrove's conductance", river("conductance", sites[1], *sites[::2])
    yield "LaGuardia's delays", _real.airport_days("LGA", "EWR")


def percents(densities: Any) -> np.ndarray:
    curves = QuantileFunctionTransformer(n_points=201).fit_transform(densities)
    return curves.data_matrix[..., 0]


def wasserstein(predicted: np.ndarray, observed: Any) -> float:
    """The median error, by the midpoint rule."""
    return float(np.median(np.abs(predicted - percents(observed))[:, 1::2].mean(axis=1)))


def covered(model: Any, X: Any, F: Any) -> float:
    lower, upper = (edge.data_matrix[..., 0] for edge in model.predict_band(X, 0.9))
    curves = percents(F)[:, 2:-2:2]
    return 100 * ((lower <= curves) & (curves <= upper)).all(axis=1).mean()


def fitted(predictors: list[Any], F: Any, train: np.ndarray) -> tuple[Any, dict[int, Any]]:
    """A model of the training rows, and the other rows' predictors."""
    seen, new = ({k: G[rows] for k, G in enumerate(predictors)} for rows in (train, ~train))
    return DensityRegressor().fit(seen, F[train]), new


def compare(F: Any, predictors: list[Any], train: np.ndarray) -> list[float]:
    """Three models' errors, and the band's coverage. The first two get the first predictor."""
    G = predictors[0]
    kernel = RobustLQDRKHSRegressor().fit(G[train], F[train]).predict(G[~train])
    line = np.polyfit(*(percents(each[train])[:, 1::2].ravel() for each in (G, F)), 1)
    model, new = fitted(predictors, F, train)
    each = percents(kernel), np.polyval(line, percents(G[~train])), percents(model.predict(new))
    return [*(wasserstein(p, F[~train]) for p in each), covered(model, new, F[~train])]


def real_rows(series: Any, targets: Targets, ratios: list[float]) -> Iterator[list[str]]:
    for name, (F, *predictors) in series:
        rows = np.arange(len(F))
        splits = {"later": rows < int(0.6 * len(F)), "alternate": rows % 2 == 0}
        for (split, train), best in zip(splits.items(), BEST.get(name, (0, 0)), strict=True):
            *errors, coverage = compare(F, predictors, train)
            ratios += [errors[2] / best] if best else []
            ratio = targets.mark(f"{ratios[-1]:.2f}", ratios[-1] <= 1.1) if best else ""
            yield [name, split, *(f"{error:.3g}" for error in errors), ratio, f"{coverage:.0f}"]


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
    options, targets, ratios = arguments.parse_args(), Targets(), []
    # Later seasons lie outside the training range, as the library rightly warns.
    warnings.simplefilter("ignore", DensityWarning)
    tuning = dict(tuning_series(options.data))
    header = ["Response", "Split", "Robust LQD-RKHS", "A line", "Ours", "Over the best", "Band, %"]
    for title, series in ("Tuned on", tuning.items()), ("Others", other_series(options.data)):
        show(f"{title}: median Wasserstein error", header, real_rows(series, targets, ratios))
    if ratios:
        print(f"\nGeometric mean: {targets.mark(f'{gmean(ratios):.2f}', gmean(ratios) <= 1)}")

    ours, paper = repeat(against_the_paper, "Mixture pairs", options).mean(axis=0)
    ratio = targets.mark(f"{ours / paper:.3f}", ours <= 1.05 * paper)
    print(f"\nMixture pairs, mean error: ours {ours:.3f}, LQD-RKHS {paper:.3f}, ratio {ratio}")

    cases = {
        "Beta pairs, shifted": (make_beta_pairs, shifted),
        "Mixture pairs, shifted": (make_mixture_pairs, shifted),
        **{f"{name}, false peak": (data, false_peak) for name, data in tuning.items()},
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
