"""The densities that the options ask for."""

import re
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

import pandas as pd
from skfda import FDataGrid

from .._core import reprs, warn
from ..bivariate import estimate_joint_densities
from ..datasets import load_flight_delays
from ..densities import as_densities, estimate_densities
from ..io import read_densities, read_readings
from ._density_arguments import FOR_DENSITIES, PER_VARIABLE, WEIGHTS
from ._flags import format_arguments, given

FLIGHTS = "New York's flight delays in 2013"


def load(options: Namespace) -> FDataGrid:
    """Read the densities, or estimate them from readings."""
    # With two variables, a flag that is given twice has a setting for each.
    settings: dict[str, Any] = {
        name: tuple(own) if options.joint and len(own) == 2 else own[-1]
        for name, own in given(options, PER_VARIABLE).items()
    }
    if not options.readings:
        period = settings.pop("period", None)
        settings |= given(options, [*FOR_DENSITIES, "by"]) | format_arguments(options)
        densities = read_densities(options.files, value=next(iter(options.value), None), **settings)
        return densities if period is None else as_densities(densities, period=period)
    if isinstance(domains := settings.get("domain_range"), tuple):
        settings["domain_range"] = [None if ends == [None, None] else ends for ends in domains]
    settings |= given(options, ["window", "outside", "min_readings"])
    table = _readings(options) if options.files else _flights(options)
    count = 1 + options.joint
    weights = (column for _, column in table.iloc[:, count:].items())
    settings |= dict(zip(given(options, WEIGHTS), weights, strict=True))
    if options.by and isinstance(options.window, str):
        settings["by"] = cast("pd.MultiIndex", table.index).droplevel(0)
        table.index = table.index.get_level_values(0)
    elif options.by or options.window is None:
        settings["by"] = table.index
    if options.joint:
        return estimate_joint_densities(table.iloc[:, :count], **settings)
    return estimate_densities(table.iloc[:, 0], **settings)


def _readings(options: Namespace) -> pd.DataFrame:
    """A column for each variable, then for weights and counts, indexed by times and labels."""
    columns = [*options.value, *given(options, WEIGHTS).values()]
    timed = isinstance(options.window, str)
    settings = format_arguments(options) | {"time": options.time or timed}
    read = partial(read_readings, options.files, columns or None, **settings)
    table = pd.DataFrame(read(by=options.by))
    if table.shape[1] < len(columns):
        raise ValueError(f"Two flags name the same column, among {reprs(table.columns)}.")
    is_pipe = any(Path(file).is_fifo() for file in options.files)  # It cannot be read again.
    if timed and not (options.by or is_pipe) and not _is_one_series(table.index):
        _warn_of_pooling(read)
    return table


def _is_one_series(times: "pd.Index[Any]") -> bool:
    return times.is_unique and (times.is_monotonic_increasing or times.is_monotonic_decreasing)


def _warn_of_pooling(read: Callable[..., Any]) -> None:
    """Say so if the rows are those of several sensors, which a window of time puts together."""
    labels = []
    with warnings.catch_warnings(action="ignore"), suppress(ValueError):
        labels = read(by=True).index.names[1:]
    if labels:
        warn(
            f"Each window pools the sensors named by {reprs(labels)}. To judge each of them, "
            "add --by, or use skfda-density monitor."
        )


def grid_note(options: Namespace, densities: FDataGrid) -> str:
    """A sentence on which axis was taken for the grid, if both hold numbers and none was named."""
    if options.readings or options.layout or options.grid:
        return ""
    is_log = "log" in (options.scale or ())
    in_columns = densities.argument_names[0] is not None and not is_log
    pattern = r".*\d" if in_columns else r"[-+]?[\d.,]+\+?"
    if not all(re.fullmatch(pattern, str(name)) for name in densities.sample_names):
        return ""
    start, stop = densities.grid_points[0][[0, -1]]
    if is_log:
        start, stop = 10**start, 10**stop
    return f" The grid is the axis from {start:g} to {stop:g}; for the other, set --layout."


def _flights(options: Namespace) -> pd.DataFrame:
    labels = list(dict.fromkeys(options.by or ()))
    if isinstance(options.window, str) or not labels:
        labels.insert(0, "date")
    named = options.value in ([], ["dep_delay"]) and options.time in (None, "date")
    if not named or not set(labels) <= {"date", "origin"}:
        raise ValueError(
            "The bundled flights have the readings dep_delay, and the labels date and origin. "
            "For other columns, name a FILE."
        )
    delays = load_flight_delays().set_index(labels)["dep_delay"]
    return delays.to_frame("departure delay (minutes)")
