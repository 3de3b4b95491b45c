"""The files and flags of ``monitor`` and ``restore`` become a table and a monitor's settings."""

from argparse import Namespace
from typing import Any

import pandas as pd

from .._core import is_dask, naming
from ..datasets import load_flight_delays
from ..io import FileReadings, choose, read_log, read_sensors
from ..monitoring import SensorMonitor, require_unchanged
from ._flags import format_arguments, given
from ._monitor_arguments import LOG_FORMATS

#: The monitor's arguments that hold a setting for each sensor.
_BY_SENSOR = ("periods", "limits", "neighbors", "tolerance")
#: Stands between the columns that together name a sensor, as in "room + quantity".
_AND = " + "


def prepare(model: SensorMonitor, options: Namespace) -> FileReadings | None:
    """Give a new or a stored monitor its settings, and return the readings, if there are any."""
    resumed = hasattr(model, "sensors_")
    fixed = given(options, ["window", "origin", "false_alarm_rate"])
    found, names = None, [*model.sensors_, *(model.covariates or ())] if resumed else []
    if options.files:
        found, fixed["sensor"] = _read(model, options, names)
    elif not resumed:
        found, fixed["sensor"] = FileReadings(load_flight_delays(), {}), "origin"
    if found and options.values:
        columns = list(dict.fromkeys([*found.table.columns, *(model.values or ())]))
        fixed["values"] = list(dict.fromkeys(_named("--value", k, columns) for k in options.values))
    if resumed:
        require_unchanged(fixed, model.get_params())
    else:
        model.set_params(**fixed)
    # The sensors of a long table take a pass over it, so they are only listed for a flag.
    if found and given(options, ["covariates", "log", *_BY_SENSOR]):
        names = list(dict.fromkeys(names + _names_in(found.table, model.sensor)))
    model.set_params(**_knowledge(model, options, names))
    return found


def _read(
    model: SensorMonitor, options: Namespace, known: list[str]
) -> tuple[FileReadings, str | None]:
    """The files' readings, and for a long table the one column that names each row's sensor."""
    if options.missing is not None:
        codes = [*model._missing, *options.missing] if options.missing else []
        model._missing = list(dict.fromkeys(codes))
    # A column that the state knows is read even if it is empty, and may be absent.
    expected = [*(model.values or ()), *(model.covariates or ())] if model.sensor else known
    sensor = options.sensor or model.sensor
    formats: dict[str, Any] = format_arguments(options) | {"missing": model._missing or None}
    found = read_sensors(
        options.files,
        options.values or model.values or True,
        time=options.time or True,
        by=sensor.split(_AND) if sensor else True,
        expected=[*expected, *(options.covariates or ())],
        units=getattr(model, "units_", None),
        keep_cells=options.command == "restore",
        **formats,
    )
    table = found.table
    if is_dask(table):
        labels = [name for name, kind in table.dtypes.items() if kind != "float64"]
        table = table.map_partitions(_with_one_label, labels) if labels[1:] else table
    else:
        if (labels := table.index.names[1:])[1:]:
            table = _with_one_label(table.reset_index(labels), labels)
            table = table.set_index(_AND.join(labels), append=True)
        table.attrs["units"] = found.units
    return found._replace(table=table), _AND.join(labels) or None


def _with_one_label(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    texts = table[labels].astype("string").reset_index(drop=True)
    names = texts[labels[0]].str.cat(texts[labels[1:]], sep=" ", na_rep="").str.strip()
    return table.drop(columns=labels).assign(**{_AND.join(labels): names.mask(names == "").array})


def _names_in(table: Any, label: str | None) -> list[str]:
    """What a flag may name: the columns, and in a long table also its sensors."""
    columns = [name for name, own in table.dtypes.items() if own.kind in "iuf" and name != label]
    if label is None:
        return columns
    labels = table[label] if label in table.columns else table.index.get_level_values(label)
    keys = labels.dropna().unique()
    keys = [str(key) for key in (keys.compute() if is_dask(table) else keys)]
    return columns + keys + [f"{key} {name}" for key in keys for name in columns if columns[1:]]


def _named(flag: str, name: str, names: list[str]) -> str:
    with naming(flag):
        return names[choose(names, name, "column")]


def _knowledge(model: SensorMonitor, options: Namespace, names: list[str]) -> dict[str, Any]:
    """The arguments for what the user knows, on top of the stored ones."""
    known: dict[str, Any] = {}
    for argument, pairs in given(options, _BY_SENSOR).items():
        flag, own = options.flags[argument], dict[str, Any]()
        for name, value in pairs:
            full = _named(flag, name, names)
            if argument == "neighbors":
                value = own.get(full, []) + [_named(flag, other, names) for other in value]
            own[full] = value
        known[argument] = (getattr(model, argument) or {}) | own
    if options.covariates:
        covariates = [_named("--covariate", name, names) for name in options.covariates]
        known["covariates"] = list(dict.fromkeys([*(model.covariates or ()), *covariates]))
    if options.log:
        formats = format_arguments(options, LOG_FORMATS)
        known["log"] = read_log(options.log, sensors=names, **formats)
    return known
