"""The table of readings that the options of ``monitor`` ask for."""

import importlib.util
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._core import natural_key
from ..datasets import load_flight_delays
from ..io import read_readings, read_rows
from ._flags import format_arguments

#: Stands between the columns that together name a sensor, as in "room + quantity".
_AND = " + "


def load_network(
    options: Namespace, sensor: str | None, values: list[str] | None, expected: Sequence[str] = ()
) -> tuple[Any, dict[str, Any]]:
    """The table, and the monitor's arguments that name its columns in full.

    Without ``sensor``, the labels that tell the sensors apart are looked for.
    """
    if not options.files:
        return load_flight_delays(), {"sensor": "origin", "values": None}
    parts = _parquet_folder(options.files)
    lazy = bool(parts and importlib.util.find_spec("dask"))
    table: Any = read_readings(
        parts or options.files,
        values or True,
        time=options.time or True,
        by=sensor.split(_AND) if sensor else True,
        lazy=lazy,
        expected=expected,
        **format_arguments(options),
    )
    columns = [name for name, kind in table.dtypes.items() if kind == "float64"]
    labels = list(table.columns.drop(columns) if lazy else table.index.names[1:])
    sensor = _AND.join(labels) or None
    if len(labels) > 1 and lazy:
        table = table.map_partitions(_with_one_label, labels)
    elif len(labels) > 1:
        table = _with_one_label(table.reset_index(labels), labels).set_index(sensor, append=True)
    return table, {"sensor": sensor, "values": columns if values else None}


def load_rows(options: Namespace, sensor: str | None, values: list[str]) -> pd.DataFrame:
    """The files' cells as text, indexed as the table of ``load_network`` is in memory."""
    files = _parquet_folder(options.files) or options.files
    labels = sensor.split(_AND) if sensor else []
    rows = read_rows(files, values, labels, options.time, **format_arguments(options))
    if len(labels) < 2:
        return rows
    keys = _with_one_label(rows.index.to_frame(index=False), labels)
    return rows.set_axis(pd.MultiIndex.from_frame(keys))


def _with_one_label(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    texts = table[labels].astype("string").reset_index(drop=True)
    names = texts[labels[0]].str.cat(texts[labels[1:]], sep=" ", na_rep="").str.strip()
    return table.drop(columns=labels).assign(**{_AND.join(labels): names.mask(names == "").array})


def _parquet_folder(paths: list[str]) -> list[Path]:
    """The files in a folder and its inner folders, if all are Parquet."""
    folder = Path(paths[0]).expanduser()
    if len(paths) > 1 or not folder.is_dir():
        return []
    # Writers leave files such as _metadata and .crc sums beside the data.
    files = [path for path in folder.rglob("*") if path.is_file() and path.name[0] not in "._"]
    is_parquet = all(path.suffix.lower() in (".parquet", ".parq", ".pq") for path in files)
    return sorted(files, key=lambda file: natural_key(str(file))) if is_parquet else []
