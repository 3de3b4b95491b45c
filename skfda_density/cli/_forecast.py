"""``skfda-density forecast``: from the options to the table, the densities and the figure."""

from argparse import Namespace
from functools import partial

import numpy as np
import pandas as pd

from .._core import Axis, arguments_of, check_count, check_number, collect, listing, warn
from ..io import write_densities
from ..regression import DensityForecaster
from ._flags import given, printable
from ._input import grid_note, load
from ._results import aligned, check_paths, save_figure

_LEVELS = {"10%": 0.1, "median": 0.5, "90%": 0.9}


def forecast(options: Namespace, notes: list[str]) -> None:
    """Run the command. ``notes`` fills with the warnings."""
    check_paths(options)
    steps = check_count("steps", options.steps, most=DensityForecaster.MAX_STEPS)
    coverage: float | None = check_number("coverage", options.coverage, 0, 1, ends="()")
    model = DensityForecaster(**given(options, ["geometry", "threshold"]))
    if options.periods is not None:
        model.set_params(periods=[length for length in options.periods if length != "none"])
    densities = load(options)
    forecasts = model.fit(densities).predict(steps)
    found = collect(forecasts)
    axis, percentiles = found.axis, found.quantiles(np.array(list(_LEVELS.values())))
    write = partial(_written, axis, np.ptp(percentiles))
    table = pd.DataFrame(percentiles, found.index, list(_LEVELS)).map(write)
    try:
        edges = [axis.to_unit(e(0.5).ravel()) for e in model.predict_band(steps, options.coverage)]
    except ValueError as error:
        warn(f"No band is given. {error}", *arguments_of(error))
        coverage = None
    else:
        table[f"{100 * options.coverage:g}% band of the median"] = [
            f"{write(low)} to {write(high)}" for low, high in zip(*edges, strict=True)
        ]
    if options.output is not None:
        write_densities(forecasts, options.output)
    if options.plot is not None:
        from matplotlib.figure import Figure

        from ..plotting import plot_forecast

        figure = plot_forecast(model, steps, coverage=coverage, fig=Figure(figsize=(13, 4.5)))
        save_figure(figure, options.plot)
    print(f"{_summary(model)}{grid_note(options, densities)}\n\n{aligned(table.reset_index())}")


def _written(axis: Axis, spread: float, position: float) -> str:
    """A position on [0, 1] in the readings' units, to a hundredth or less of the ``spread``."""
    value = float(axis.to_readings(np.array(position)))
    decimals = max(2 - int(np.floor(np.log10(axis.width * max(spread, 1e-6)))), 0)
    return f"{value:.4g}" if axis.meaning.log else f"{value:z.{decimals}f}"


def _summary(model: DensityForecaster) -> str:
    names, (geometry, kind) = model.sample_names_, model.candidates_.index[0]
    text = f"Forecasts from {len(names):,} densities. Best model: {kind}, {geometry} geometry."
    if model.periods_:
        text += f" Seasons: {listing([f'{period:g}' for period in model.periods_])}."
    if odd := [printable(str(name)) for name in names[model.outliers_]]:
        text += f"\nLeft out as outliers, or as next to one: {listing(odd)}."
    return text
