"""The densities that the options ask for."""

from argparse import Namespace
from typing import Any

import pandas as pd
from skfda import FDataGrid

from ..datasets import load_flight_delays
from ..densities import estimate_densities
from ..io import read_densities, read_readings


def load(options: Namespace) -> FDataGrid:
    """Read the densities, or estimate them from readings."""
    formats = {"name": options.name, "decimal": options.decimal, "encoding": options.encoding}
    if not options.readings:
        return read_densities(options.file, shift=options.shift, clip=options.clip, **formats)
    readings = _flights(options) if options.file is None else _readings(options, formats)
    return estimate_densities(
        readings,
        by=readings.index if options.window is None else None,
        window=options.window,
        domain_range=options.domain,
        n_points=options.points,
        bandwidth=options.bandwidth,
        outside=options.outside,
        min_readings=options.min_readings,
    )


def _readings(options: Namespace, formats: dict[str, Any]) -> "pd.Series[float]":
    return read_readings(
        options.file,
        options.value,
        by=options.by,
        time=options.time or isinstance(options.window, str),
        dayfirst=None if options.date_order is None else options.date_order == "dmy",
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
