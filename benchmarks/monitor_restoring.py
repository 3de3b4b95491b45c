"""Restoring real readings: hidden days, and what the proposals leave of planted faults."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from ._networks import half, spoil_in_the_field
from ._series import CHOSEN_ON, FAULTS, spoil
from ._simulation import Targets, parser, repeat, show
from .harm import restored

_GAPS = (1, 7, 30)


def _predictors(table: pd.DataFrame) -> np.ndarray:
    """Each neighbour at lags of -2 to 4 hours and its exponential means; two daily harmonics."""
    angles = 2 * np.pi * np.asarray((table.index - table.index.normalize()) / pd.Timedelta("1D"))
    columns = [wave(k * angles) for k in (1, 2) for wave in (np.sin, np.cos)]
    for _, x in table.iloc[:, 1:].items():
        x = (x - x.mean()) / x.std()
        columns += [x.shift(h, "h").reindex(x.index).fillna(x) for h in (-2, -1, 0, 1, 2, 4)]
        columns += [x.ewm(halflife=span, times=x.index).mean() for span in ("6h", "24h")]
    return np.column_stack([np.ones(len(table)), *columns])


def local_regression(table: pd.DataFrame, hidden: np.ndarray) -> np.ndarray:
    """A ridge regression per day on the days around it, plus the fading residuals at both ends."""
    X, y = _predictors(table), table.iloc[:, 0].to_numpy()
    days = np.asarray((table.index.normalize() - table.index[0].normalize()).days)
    numbers, Z = np.unique(days), np.c_[X, y] * ~hidden[:, None]
    grams = np.array([Z[days == day].T @ Z[days == day] for day in numbers])
    kernel, weights = np.exp(-np.abs(numbers[:, None] - numbers) / 15) - np.eye(len(numbers)), 1.0
    for _ in range(2):
        sums = np.tensordot(kernel * weights, grams, 1)
        penalty = 1e-3 * sums[:, :1, :1] * np.diag(np.arange(X.shape[1]) > 0)
        slopes = np.linalg.solve(sums[:, :-1, :-1] + penalty, sums[:, :-1, -1:])[..., 0]
        fitted = np.sum(X * slopes[np.searchsorted(numbers, days)], axis=1)
        residuals = pd.Series(y - fitted).mask(hidden)
        sizes = residuals.abs().groupby(days).mean()
        weights = np.minimum(1, 2 * sizes.median() / sizes).fillna(0).to_numpy() ** 2
    places, memory = pd.Series(np.arange(len(y))).mask(hidden), max(residuals.autocorr(), 0)
    for fill in pd.Series.ffill, pd.Series.bfill:
        fitted += (fill(residuals) * memory ** (fill(places) - places.index).abs()).fillna(0)
    return np.asarray(fitted)[hidden]


def boosting(table: pd.DataFrame, hidden: np.ndarray) -> np.ndarray:
    """Least squares on the neighbours, then trees on its residuals, which also see the time."""
    X, y = _predictors(table), table.iloc[:, 0].to_numpy()
    line, X = X @ np.linalg.lstsq(X[~hidden], y[~hidden])[0], np.c_[X, np.arange(len(y))]
    trees = HistGradientBoostingRegressor(random_state=0).fit(X[~hidden], (y - line)[~hidden])
    return line[hidden] + trees.predict(X[hidden])


def gaps(table: pd.DataFrame, length: int, rng: np.random.Generator) -> list[float]:
    """Hide a tenth of the days. The errors of ours and of the baselines, and the band's cover."""
    day, dates = pd.factorize(table.index.normalize())
    starts = np.arange(rng.integers(1, length + 1), len(dates) - length, length + 1)
    starts = rng.choice(starts, max(round(0.1 * len(dates) / length), 1), replace=False)
    hidden, name = np.isin(day, starts[:, None] + np.arange(length)), table.columns[0]
    result, truth = restored(table.assign(**{name: table[name].mask(hidden)})), table[name][hidden]
    local, size = local_regression(table, hidden), len(table) // len(dates)

    def by_day(values: Any) -> np.ndarray:
        return np.sort(np.reshape(np.asarray(values), (-1, size)))

    ours = np.mean([by_day(draw[name][hidden]) for draw in result.draws(25, random_state=0)], 0)
    filled = result.values[name][hidden].fillna(table[name][~hidden].mean())
    return [
        *(np.abs(own - truth).mean() for own in (filled, local, boosting(table, hidden))),
        *(np.nanmean(np.abs(own - by_day(truth))) for own in (ours, by_day(local))),
        100 * truth.between(result.lower[name][hidden], result.upper[name][hidden]).mean(),
    ]


def faults(table: pd.DataFrame, rng: np.random.Generator) -> list[float]:
    """The error left on the faulty days, as a share, for each of the ten kinds of fault."""
    truth, day = table.iloc[:, 0], pd.factorize(table.index.normalize())[0]

    def left(series: pd.Series, *chosen: np.ndarray) -> list[float]:
        values = restored(table.assign(**{str(truth.name): series})).proposed[truth.name]
        after, before = (values.fillna(series) - truth).abs(), (series - truth).abs()
        return [after[days[day]].sum() / before[days[day]].sum() for days in chosen]

    series, kinds = spoil_in_the_field(truth, rng)
    shares = left(series, *((kinds == kind).to_numpy() for kind in sorted(set(kinds) - {""})))
    return shares + [left(*spoil(truth, fault, rng))[0] for fault in FAULTS]


def gap_rows(networks: list[Any], options: Any) -> Iterator[tuple[str, np.ndarray]]:
    for name, table in networks:
        runs = [repeat(partial(gaps, table, k), f"{name}{k}", options).mean(axis=0) for k in _GAPS]
        ours, local, trees, density, plain, cover = np.array(runs).T
        yield name, np.array([ours / np.minimum(local, trees), density / plain, cover])


def gap_table(networks: list[Any], options: Any, targets: Targets) -> Iterator[list[str]]:
    results = []
    for name, own in gap_rows(networks, options):
        results.append(own)
        yield [
            name,
            *(", ".join(f"{x:.{k}f}" for x in row) for row, k in zip(own, (2, 2, 0), strict=True)),
        ]
    for title, chosen in ("the first three", results[:CHOSEN_ON]), ("all", results):
        errors, densities, cover = np.moveaxis(chosen, 1, 0)
        means, cover = np.exp(np.log([errors, densities]).mean(axis=(1, 2))), cover.mean(axis=0)
        yield [
            f"Mean of {title}",
            targets.mark(f"{means[0]:.2f}, at most {errors.max():.2f}", means[0] <= 0.9),
            targets.mark(f"{means[1]:.2f}", means[1] <= 0.9),
            ", ".join(targets.mark(f"{x:.0f}", 85 <= x <= 95) for x in cover),
        ]


def fault_table(networks: list[Any], options: Any, targets: Targets) -> Iterator[list[str]]:
    results = []
    for name, table in networks:
        shares = repeat(partial(faults, table), name, options).mean(axis=0)
        results.append([shares[:4].mean(), shares[4:].mean(), shares.mean()])
        yield [name, *(f"{x:.2f}" for x in results[-1])]
    for title, chosen in ("the first three", results[:CHOSEN_ON]), ("all", results):
        means = np.mean(chosen, axis=0)
        met = [True, True, means[2] <= 0.4]
        yield [f"Mean of {title}", *map(targets.mark, (f"{x:.2f}" for x in means), met)]


def main() -> None:
    arguments, parts = parser(__doc__, 3), ["gaps", "faults"]
    arguments.add_argument("--data", type=Path, required=True, help="the folder of public files")
    arguments.add_argument("--set-aside", action="store_true", help="the half not used in tuning")
    arguments.add_argument("--only", nargs="+", choices=parts, default=parts)
    options, targets = arguments.parse_args(), Targets()
    networks = list(half(options.data, set_aside=options.set_aside))
    if "gaps" in options.only:
        header = ["Network", "Error over the best baseline's", "Densities", "In the 90% band, %"]
        show("Gaps of 1, 7 and 30 days", header, gap_table(networks, options, targets))
    if "faults" in options.only:
        header = ["Network", "Field-sized", "Large", "All ten"]
        show("The error left of planted faults", header, fault_table(networks, options, targets))
    targets.finish()


if __name__ == "__main__":
    main()
