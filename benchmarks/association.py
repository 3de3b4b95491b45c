"""From readings: the level and power of the tests, and the bands' coverage, and selection."""

import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata
from scipy import stats
from scipy.signal import lfilter
from skfda import concatenate
from sklearn.model_selection import KFold, cross_val_score

from skfda_density.densities import as_densities, estimate_densities
from skfda_density.geometry import mean
from skfda_density.regression import (
    DensityRegressor,
    FrechetRegressor,
    FrechetSelector,
    association_test,
)

from ._simulation import Targets, parser, repeat, show

LEVEL, BLOCKS = 0.05, (5, 10, 20)
RADIOLOGICAL = ["log_b_vol", "b_shapInd", "midline_shift", "B_TimeCT"]
NORMAL, GAMMA, HEAVY, LOGNORMAL = stats.norm(), stats.gamma(2, 0, 0.7), stats.t(3), stats.lognorm(1)
test = partial(association_test, n_permutations=199)


@dataclass(frozen=True)
class Design:
    """A study of one predictor x. Each density is ``law``, shifted and stretched at random.

    Attributes:
        n_rows: The number of densities.
        sizes: The number of readings where x is negative and where it is positive.
        law: The distribution of the readings.
        scatter: The standard deviation of the shifts. That of the stretches is a third of it.
        share: The share of the rows or subjects in which x is 1 and not -1; 0 for a normal x.
        days: The least and the most days of a subject, if there are 20 subjects.
        within: Whether x also varies from day to day.
        memory: The autocorrelation of x and of the shifts, if the rows are days.
        weighted: Whether the rows have lognormal weights.
        local: Whether the mean is a wave in x, for the local model.
    """

    n_rows: int = 100
    sizes: tuple[int, int] = (50, 50)
    law: Any = NORMAL
    scatter: float = 0.3
    share: float = 0.0
    days: tuple[int, int] | None = None
    within: bool = False
    memory: float | None = None
    weighted: bool = False
    local: bool = False

    def draw(self, rng: np.random.Generator, shift: float = 0, stretch: float = 0) -> Any:
        """x, the densities and the subjects. A unit of x adds ``shift`` and ``stretch``."""
        count, names, subjects = 20 if self.days else self.n_rows, None, None
        x, noise = rng.normal(size=count), rng.normal(size=(2, count))
        if self.memory is not None:
            series = rng.normal(0, np.sqrt(1 - self.memory**2), (2, count + 100))
            x, noise[0] = lfilter([1], [1, -self.memory], series)[:, 100:]
            names = pd.date_range("2024-01-01", periods=count).strftime("%Y-%m-%d")
        if self.share:
            x = np.where(np.arange(count) < self.share * count, 1.0, -1.0)
        if self.days:
            subjects = np.repeat(np.arange(count), rng.integers(*self.days, count, endpoint=True))
            x = x[subjects] + self.within * rng.normal(size=len(subjects))
            noise = 0.8 * noise[:, subjects] + 0.6 * rng.normal(size=(2, len(subjects)))
        rows = np.repeat(np.arange(len(x)), np.take(self.sizes, x > 0))
        means = self.scatter * noise[0] + shift * x + self.local * np.sin(2 * x)
        spreads = np.abs(1 + self.scatter / 3 * noise[1] + stretch * x)
        readings = means[rows] + spreads[rows] * self.law.rvs(len(rows), random_state=rng)
        F = estimate_densities(readings, by=rows, n_points=32)
        F.sample_names = None if names is None else tuple(names)
        return x, F, subjects


SUBJECTS, SERIES = Design(days=(6, 6), share=0.5), Design(200, memory=0.8, scatter=1)
NULLS = {
    "288 normal readings": Design(sizes=(288, 288)),
    "288 of t(3)": Design(sizes=(288, 288), law=HEAVY),
    "50 normal": Design(),
    "50 lognormal": Design(law=LOGNORMAL),
    "20 and 60 normal": Design(160, (20, 60), scatter=0, share=0.5),
    "20 and 60 gamma": Design(160, (20, 60), GAMMA, scatter=0, share=0.5),
    "20 and 60 lognormal": Design(160, (20, 60), LOGNORMAL, scatter=0, share=0.5),
    "200, and 20 in a fifth, of t(3)": Design(100, (200, 20), HEAVY, scatter=0, share=0.2),
    "20 subjects of 6 days": SUBJECTS,
    "5 and 15 subjects of 2 to 10 days": Design(days=(2, 10), share=0.25, law=GAMMA),
    "The same, x varies within": Design(days=(2, 10), share=0.25, law=GAMMA, within=True),
    "Days, correlation 0": Design(200, memory=0),
    "Days, correlation 0.5": Design(200, memory=0.5, law=GAMMA),
    "Days, correlation 0.8": SERIES,
    "The same, x is a step": Design(200, memory=0.8, share=0.5),
    "Weighted": Design(weighted=True),
    "Local": Design(local=True),
    "Local, subjects": Design(days=(6, 6), within=True, local=True),
    "Local, days": Design(200, memory=0.8, local=True),
}
#: A design, and what a unit of x adds to the mean and to the spread.
EFFECTS = {
    "A shift": (Design(60, (200, 200), scatter=0.5, share=0.5), 0.17, 0),
    "A stretch": (Design(60, (200, 200), share=0.5), 0, 0.04),
    "A stretch, 20 and 60 readings": (Design(160, (20, 60), scatter=0, share=0.5), 0, 0.035),
    "Subjects": (SUBJECTS, 0.2, 0),
    "Subjects of 2 to 10 days": (Design(days=(2, 10), share=0.5), 0.2, 0),
    "Days, correlation 0.5": (Design(200, memory=0.5, scatter=1), 0.25, 0),
    "Days, correlation 0.8": (SERIES, 0.4, 0),
}


def holds(lower: Any, upper: Any, truth: Any) -> bool:
    return bool(np.all((truth >= lower.data_matrix.T) & (truth <= upper.data_matrix.T)))


def without_effect(design: Design, rng: np.random.Generator) -> list[float]:
    """Whether the two tests reject, and whether the bands of a fit and of the slope cover."""
    x, F, subjects = design.draw(rng)
    weights = rng.lognormal(0, 0.7, len(x)) if design.weighted else None
    model = FrechetRegressor(bandwidth=0.4 if design.local else None, n_points=10)
    lower, upper = model.fit(x, F, weights, groups=subjects).confidence_band([0.7])
    truth = design.law.ppf(lower.grid_points[0])[:, None] + design.local * np.sin(1.4)
    if design.local:
        return [np.nan, np.nan, holds(lower, upper, truth), np.nan]
    summary, result = model.summary(), test(x, F, groups=subjects, random_state=rng)
    rejected = result.p_value <= LEVEL, summary.tests.p_value.iloc[0] <= LEVEL
    return [*rejected, holds(lower, upper, truth), holds(summary.lower[1], summary.upper[1], 0)]


def with_effect(design: Design, shift: float, stretch: float, rng: np.random.Generator) -> Any:
    """Whether the two tests reject; then both on subjects' means, or the first in fixed blocks."""

    def p_values(x: Any, F: Any, groups: Any = None) -> list[float]:
        tests = FrechetRegressor(n_points=10).fit(x, F, groups=groups).summary().tests
        return [test(x, F, groups=groups, random_state=rng).p_value, tests.p_value.iloc[0]]

    x, F, subjects = design.draw(rng, shift, stretch)
    found = p_values(x, F, subjects)
    if design.days:
        means = [mean(F[subjects == each], "wasserstein") for each in range(20)]
        found += p_values(pd.Series(x).groupby(subjects).first(), concatenate(means))
    if design.memory:
        found += [test(x, F, block_size=size, random_state=rng).p_value for size in BLOCKS]
    return np.array(found) <= LEVEL


def selection(shape: tuple[int, int], hard: bool, rng: np.random.Generator) -> list[int]:
    """The numbers of true and of false predictors that are selected.

    Three of the easy case matter. In the hard one, neighbouring predictors are correlated, the
    readings are skewed, and four have weak effects.
    """
    P, size = rng.normal(size=shape), (shape[0], 200)
    shifts, stretches = rng.normal(size=(2, shape[0], 1))
    if hard:
        P, true = lfilter([0.8], [1, -0.6], P), [0, 4, 9, 14]
        spreads = np.exp(0.06 * P[:, [14]] + 0.15 * stretches)
        means = P[:, true[:3]] @ [[0.3], [0.2], [-0.15]] + 0.5 * shifts
        readings = means + spreads * (rng.gamma(4, 0.5, size) - 2)
    else:
        means, true = 0.4 * (P[:, [0]] - P[:, [1]]) + 0.3 * shifts, [0, 1, 2]
        readings = rng.normal(means, np.exp(0.2 * P[:, [2]]), size)
    chosen = FrechetSelector().fit(P, estimate_densities(readings)).get_support()
    return [chosen[true].sum(), chosen.sum() - chosen[true].sum()]


def stroke(path: Path) -> None:
    with warnings.catch_warnings(action="ignore"):
        data = rdata.read_rda(path)["strokeCTdensity"]
    table = pd.DataFrame(data["predictors"]).reset_index(drop=True).astype(float)
    F = as_densities(np.asarray(data["densityCurve"]), np.asarray(data["densitySupport"]))
    summary = FrechetRegressor().fit(table, F).summary()
    permute = partial(association_test, y=F, random_state=0)

    def row(name: str, given: Any) -> list[str]:
        squares, p_value = summary.tests.loc[name, ["sum_of_squares", "p_value"]]
        permuted = permute(table, given=given).p_value
        return [name, f"{squares:.3f}", f"{p_value:.3f}", f"{permuted:.3f}"]

    rows = [row("(all)", None), *(row(name, table.drop(columns=name)) for name in table)]
    header = ["Predictor", "Sum of squares", "F test", "association_test"]
    show(f"Stroke patients: R² {summary.r_squared:.3f}", header, rows)
    print("\nClinical given radiological:", permute(table, given=table[RADIOLOGICAL]))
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
    arguments.add_argument("--only", default="", help="the designs whose names hold this")
    arguments.add_argument("--stroke", type=Path, help="strokeCTdensity.RData, of R's WRI")
    options, targets = arguments.parse_args(), Targets()

    def null_row(name: str, design: Design) -> list[str]:
        rates = 100 * repeat(partial(without_effect, design), name, options).mean(axis=0)
        missed = (rates < [3, 3, 92, 92]) | (rates > [8, 8, 97, 97])
        return [name, *map(targets.mark, (f"{rate:.1f}" for rate in rates), ~missed)]

    def effect_row(name: str, case: Any) -> list[str]:
        rates = 100 * repeat(partial(with_effect, *case), name, options).mean(axis=0)
        return [name, *(f"{rate:.0f}" for rate in rates[:2]), str(rates[2:].round())]

    header = ["Design", "association_test", "summary"]
    rows = (null_row(*each) for each in NULLS.items() if options.only in each[0])
    show("Rejected at 5%, and covered by 95% bands", [*header, "Fit", "Slope"], rows)
    rows = (effect_row(*each) for each in EFFECTS.items() if options.only in each[0])
    show("Power", [*header, f"On subjects' means, or in blocks of {BLOCKS}"], rows)
    options.runs = -(-options.runs // 50)
    cases = {"Easy": ((200, 30), False), "Hard": ((200, 30), True), "Large": ((5000, 200), False)}
    rows = (
        [name, *map(str, repeat(partial(selection, *case), name, options).mean(axis=0))]
        for name, case in cases.items()
        if options.only in name
    )
    show("Predictors selected, in a fiftieth of the runs", ["Case", "True", "False"], rows)
    if options.stroke:
        stroke(options.stroke)
    targets.finish()


if __name__ == "__main__":
    main()
