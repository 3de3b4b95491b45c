"""The flags of ``monitor`` and ``restore`` become the settings of a new or a stored monitor."""

from argparse import Namespace
from typing import Any

import pandas as pd

from .._core import is_dask, naming, to_frequency
from ..io import choose, read_log
from ..monitoring import SensorMonitor
from ._flags import format_arguments, given
from ._monitor_arguments import LOG_FORMATS
from ._network_input import load_network

#: The monitor's arguments that hold a setting for each sensor.
_BY_SENSOR = ("periods", "limits", "neighbors", "tolerance")


def prepare(model: SensorMonitor, options: Namespace) -> Any:
    """Give the monitor its settings, and return the table of readings, if there is one."""
    resumed = hasattr(model, "sensors_")
    fixed = given(options, ["window", "origin", "false_alarm_rate"])
    covariates = list(model.covariates or ())
    table, names = None, [*model.sensors_, *covariates] if resumed else []
    if options.files or not resumed:
        stored = list(model.values or ())
        # A column that the state knows is read even if it is empty, and may be absent.
        known = [*stored, *covariates] if model.sensor else names
        table, found = load_network(
            options,
            options.sensor or model.sensor,
            options.values or stored or None,
            [*known, *(options.covariates or ())],
        )
        # The sensors of a long table take a pass over it, so they are only listed for a flag.
        if given(options, ["covariates", "log", *_BY_SENSOR]):
            names = list(dict.fromkeys(names + _names_in(table, found["sensor"])))
        fixed["sensor"] = found["sensor"]
        if options.values:
            columns = list(dict.fromkeys([*table.columns, *stored]))
            fixed["values"] = list(
                dict.fromkeys(_named("--value", k, columns) for k in options.values)
            )
    if resumed:
        _check_unchanged(model, fixed, options.state)
    else:
        model.set_params(**fixed)
    model.set_params(**_knowledge(model, options, names))
    return table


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
        known["log"] = pd.concat([read_log(log, sensors=names, **formats) for log in options.log])
    return known


def _check_unchanged(model: SensorMonitor, given: dict[str, Any], state: str) -> None:
    for name, value in given.items():
        stored = model.get_params()[name]
        if _comparable(name, value) != _comparable(name, stored):
            flag = "--value" if name == "values" else f"--{name.replace('_', '-')}"
            shown = " ".join(stored) if isinstance(stored, list) else stored
            before = f"no {flag}" if stored is None else f"{flag} {shown}"
            raise ValueError(
                f"{state} was started with {before}, which cannot change. Leave the flag out, or "
                "start another state."
            )


def _comparable(name: str, value: Any) -> Any:
    if name == "window" and (offset := to_frequency(value)) is not None:
        return pd.Timestamp("2001-01-07") + offset  # A Sunday, on which pandas' weeks end.
    if name == "origin":
        return pd.to_datetime(value, errors="coerce") if str(value)[:1].isdigit() else value
    return sorted(value) if name == "values" and value else value
