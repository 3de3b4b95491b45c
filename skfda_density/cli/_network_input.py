"""The table of readings that the options of ``monitor`` ask for."""

import importlib.util
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ..datasets import load_flight_delays
from ..io import read_readings
from ._input import format_arguments


def load_network(
    options: Namespace, sensor: str | None, values: list[str] | None
) -> tuple[Any, dict[str, Any]]:
    """The table, and the monitor's arguments that name its columns in full."""
    if not options.files:
        return load_flight_delays(), {"sensor": "origin", "values": None}
    if _is_parquet_folder(options.files) and importlib.util.find_spec("dask"):
        return _on_dask(options), {"sensor": sensor, "values": values}
    table = read_readings(
        options.files,
        values or True,
        time=options.time or True,
        by=sensor,
        **format_arguments(options),
    )
    names = {"values": list(table.columns) if values else None}
    return table, names | {"sensor": None if sensor is None else table.index.names[-1]}


def _is_parquet_folder(paths: list[str]) -> bool:
    folder = Path(paths[0]).expanduser()
    if len(paths) > 1 or not folder.is_dir():
        return False
    # Writers leave files such as _metadata and .crc sums beside the data.
    files = [path for path in folder.rglob("*") if path.is_file() and path.name[0] not in "._"]
    return bool(files) and all(
        path.suffix.lower() in (".parquet", ".parq", ".pq") for path in files
    )


def _on_dask(options: Namespace) -> Any:
    import dask.dataframe as dd

    table = dd.read_parquet(Path(options.files[0]).expanduser())
    if options.time is not None and options.time != table.index.name:
        if options.time not in table.columns:
            raise ValueError(f"{options.files[0]}: There is no column {options.time!r}.")
        table = table.map_partitions(lambda part: part.set_index(options.time))
    try:
        codes = [float(code) for code in options.missing or ()]
    except ValueError:
        raise ValueError(
            "In a folder of Parquet files, the codes of --missing must be numbers."
        ) from None
    return table.replace(codes, np.nan) if codes else table
