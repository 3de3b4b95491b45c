"""The level and the power of association_test, and both models of numbers on stroke patients."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata
from scipy.signal import lfilter
from sklearn.model_selection import KFold, cross_val_score

from skfda_density.densities import DensityWarning, as_densities, estimate_densities
from skfda_density.regression import DensityRegressor, FrechetRegressor, association_test

from ._simulation import Targets, parser, repeat, show

N_ROWS, N_READINGS, LEVEL = 60, 200, 0.05
GROUPS = np.arange(N_ROWS) % 3
NUMBERS = np.sin(2.4 * np.arange(N_ROWS))
#: The predictor, and what it adds to the mean and to the log standard deviation.
CASES = {
    "Three equal groups": (GROUPS.astype(str), 0, 0),
    "A number without effect": (NUMBERS, 0, 0),
    "One group 0.5 higher": (GROUPS.astype(str), 0.5 * (GROUPS == 0), 0),
    "One group 15% wider": (GROUPS.astype(str), 0, np.log(1.15) * (GROUPS == 0)),
    "The mean is 0.3 x": (NUMBERS, 0.3 * NUMBERS, 0),
    "The mean is 0.7 x²": (NUMBERS, 0.7 * NUMBERS**2, 0),
}


def densities(means: np.ndarray, logs: Any, rng: np.random.Generator) -> Any:
    spreads = np.exp(logs + 0.1 * rng.normal(size=len(means)))
    readings = rng.normal(means[:, None], spreads[:, None], (len(means), N_READINGS))
    return estimate_densities(readings, n_points=128)


def rejects(X: Any, mean: Any, log: Any, rng: np.random.Generator) -> bool:
    F = densities(mean + 0.5 * rng.normal(size=N_ROWS), log, rng)
    return association_test(X, F, n_permutations=199, random_state=rng).p_value <= LEVEL


def unrelated_series(block_size: int, rng: np.random.Generator) -> bool:
    x, means = lfilter([0.3], [1, -0.8], rng.normal(size=(2, 400)))
    F = densities(means, 0, rng)
    with warnings.catch_warnings(action="ignore", category=DensityWarning):
        result = association_test(x, F, n_permutations=199, block_size=block_size, random_state=rng)
    return result.p_value <= LEVEL


def stroke(path: Path) -> None:
    with warnings.catch_warnings(action="ignore"):
        data = rdata.read_rda(path)["strokeCTdensity"]
    table = pd.DataFrame(data["predictors"]).reset_index(drop=True).astype(float)
    F = as_densities(np.asarray(data["densityCurve"]), np.asarray(data["densitySupport"]))
    tests = {"All": table, **{name: table[name] for name in table}}
    results = {name: association_test(X, F, random_state=0) for name, X in tests.items()}
    rows = ([name, f"{r.statistic:.3f}", f"{r.p_value:.3f}"] for name, r in results.items())
    show("Stroke patients", ["Predictor", "R²", "p"], rows)
    models = {
        "The Wasserstein mean": (FrechetRegressor(), np.zeros(len(F))),
        "FrechetRegressor": (FrechetRegressor(), table),
        "DensityRegressor": (DensityRegressor(), table),
    }
    folds = KFold(5, shuffle=True, random_state=0)
    errors = {name: -cross_val_score(*each, F, cv=folds).mean() for name, each in models.items()}
    show("Five-fold error", ["Model", "Error"], ([k, f"{e:.3f}"] for k, e in errors.items()))


def main() -> None:
    arguments = parser(__doc__, 1000)
    arguments.add_argument("--stroke", type=Path, help="strokeCTdensity.RData, of R's WRI")
    options, targets = arguments.parse_args(), Targets()
    most = LEVEL + 2.5 * np.sqrt(LEVEL * (1 - LEVEL) / options.runs)
    runs = {
        name: (partial(rejects, *case), np.any(case[1] + case[2])) for name, case in CASES.items()
    }
    runs["Unrelated series with memory"] = partial(unrelated_series, 1), True
    runs["The same, in blocks of 40"] = partial(unrelated_series, 40), False

    def row(name: str, run: Any, unbounded: bool) -> list[str]:
        rate = repeat(run, name, options).mean()
        return [name, targets.mark(f"{100 * rate:.1f}", unbounded or rate <= most)]

    show("Rejected at 5%", ["Case", "%"], (row(name, *each) for name, each in runs.items()))
    if options.stroke:
        stroke(options.stroke)
    targets.finish()


if __name__ == "__main__":
    main()
