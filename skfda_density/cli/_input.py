"""The densities that the options ask for."""

import warnings
from argparse import Namespace
from typing import Any

import pandas as pd
from skfda import FDataGrid

from ..datasets import load_flight_delays
from ..densities import as_densities, estimate_densities
from ..io import read_densities, read_readings


def format_arguments(options: Namespace) -> dict[str, Any]:
    """The readers' keyword arguments for those flags of ``add_formats`` that were given."""
    arguments = {
        "name": options.name,
        "decimal": options.decimal,
        "encoding": options.encoding,
        "dayfirst": None if options.date_order is None else options.date_order == "dmy",
    }
    return {name: value for name, value in arguments.items() if value is not None}


def load(options: Namespace) -> FDataGrid:
    """Read the densities, or estimate them from readings."""
    formats = format_arguments(options)
    if not options.readings:
        densities = read_densities(options.file, shift=options.shift, clip=options.clip, **formats)
        return (
            densities if options.period is None else as_densities(densities, period=options.period)
        )
    if options.file is None:
        with warnings.catch_warnings():
            if options.domain is None:  # The reasons tell of the long delays where they matter.
                warnings.filterwarnings("ignore", ".* readings lie outside the domain .* counted")
            return _estimate(_flights(options), None, options)
    readings = _column(options.value, options, formats)
    weights = None if options.weights is None else _column(options.weights, options, formats)
    if weights is not None and not weights.index.equals(readings.index):
        raise ValueError("The columns of --value and --weights must fill the same rows.")
    return _estimate(readings, weights, options)


def _estimate(readings: "pd.Series[float]", weights: Any, options: Namespace) -> FDataGrid:
    return estimate_densities(
        readings,
        by=readings.index if options.window is None else None,
        window=options.window,
        domain_range=options.domain,
        n_points=options.points,
        bandwidth=options.bandwidth,
        outside=options.outside,
        min_readings=options.min_readings,
        period=options.period,
        scale=options.scale,
        weights=weights,
    )


def _column(name: str | None, options: Namespace, formats: dict[str, Any]) -> "pd.Series[float]":
    return read_readings(
        options.file,
        name,
        by=options.by,
        time=options.time or isinstance(options.window, str),
        **formats,
    )


def _flights(options: Namespace) -> "pd.Series[float]":
    labels = options.by or ["date"]
    named = options.value in (None, "dep_delay") and options.time in (None, "date")
    if not named or not set(labels) <= {"date", "origin"}:
        raise ValueError(
            "The bundled flights have the readings dep_delay, and the labels date and origin. "
            "For other columns, name a FILE."
        )
    delays = load_flight_delays().set_index(list(dict.fromkeys(labels)))["dep_delay"]
    return delays.rename("departure delay (minutes)")
