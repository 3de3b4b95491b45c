"""A monitor's state to its file, and back."""

import uuid
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core import ArgumentError, as_tuple, counted, to_frequency
from .._findings._network import MonitorState
from .._intake._options import Options
from .._intake._windows import MONDAY, Windows
from ._storage import FORMAT, StateFile, explained

#: The monitor's arguments that are settled by its first readings.
FIXED = ("window", "origin", "false_alarm_rate", "values", "sensor")
#: A file that is up to so many saves behind, such as a backup, may be overwritten.
_KEPT_REVISIONS = 100
_STORED = ("rate", "label", "columns", "left_out", "copies", "neighbors", "identity", "revision")
#: The settings that each later format added, with what stands in for them in an earlier one.
_ADDED: dict[int, dict[str, Any]] = {
    2: {"origin": "monday", "zero": MONDAY, "options": {}, "codes": {}, "meters": []},
    3: {"directions": {}, "memory": {}, "units": {}, "missing": []},
}
_FIELDS = (*_STORED, "codes", "meters", "directions", "memory")


def read_state(file: StateFile) -> tuple[MonitorState, dict[str, Any]]:
    """A stored state, and all stored settings, with the ``FIXED`` arguments under their names."""
    later = [name for version, own in _ADDED.items() if file.format >= version for name in own]
    with explained(file.path):
        settings = _settings(file, (*_STORED, "window", "zone", "values", *later))
        windows = Windows(settings["window"], settings["zone"], settings["zero"])
        records = file.records(windows)
    options = Options.of({})._replace(**settings["options"])
    stored = {name: settings[name] for name in _FIELDS}
    state = MonitorState(windows, options=options, records=records, **stored)
    return state, settings | {"sensor": state.label, "false_alarm_rate": state.rate}


def write_state(
    state: MonitorState, file: StateFile, more: dict[str, Any], *, overwrite: bool
) -> MonitorState:
    """Write to a file, and return the state that holds once its transaction is through.

    Args:
        state: What to write.
        file: It may be empty, or hold this or another monitor's state.
        more: The settings that the monitor keeps beside its state: its arguments ``values`` and
            ``origin``, the sensors' ``units``, and the command's codes for ``missing`` readings.
        overwrite: Whether stored windows may be lost.
    """
    with explained(file.path):
        stored = _settings(file, ("identity", "revision"))
        ours = stored.get("identity") == state.identity
        if not (overwrite or file.is_empty):
            _require_no_loss(state, file, stored["revision"][-1] if ours else None)
        current = ours and stored["revision"] == state.revision
        is_same = Options.of({})._replace(**stored["options"]) == state.options
        is_same &= all(stored[name] == more[name] for name in ("units", "missing"))
        is_same &= not any(map(len, state.unsaved.values()))
        if current and is_same and file.holds(state.records):
            return state
        revision = [*state.revision[-_KEPT_REVISIONS:], uuid.uuid4().hex]
        saved = replace(state, revision=revision, unsaved={})
        settings = more | {name: getattr(saved, name) for name in _FIELDS}
        settings |= {"window": state.windows.label, "zone": state.windows.zone}
        settings |= {"zero": state.windows.origin, "options": state.options._asdict()}
        changed = state.unsaved if current and file.format == FORMAT else None
        file.write(settings, state.records, changed)
    return saved


def require_unchanged(given: dict[str, Any], stored: dict[str, Any]) -> None:
    """Raise an error if one of the given ``FIXED`` arguments is not what a state started with."""
    for name, value in given.items():
        if _comparable(name, value) != _comparable(name, stored[name]):
            spelled = name if stored[name] is None else f"{name}={stored[name]!r}"
            raise ArgumentError(
                f"The state was started with{'out' * (stored[name] is None)} `{spelled}`, which "
                f"cannot change to {value!r}. Leave that out, or start another state.",
                spelled,
            )


def _settings(file: StateFile, needed: tuple[str, ...]) -> dict[str, Any]:
    return _ADDED[2] | _ADDED[3] | file.settings(needed)


def _require_no_loss(state: MonitorState, file: StateFile, revision: str | None) -> None:
    """``revision`` is the file's if it is this monitor's, and otherwise None."""
    if revision is None:
        stored = read_state(file)[0]
        if lost := sum(_n_lost(name, stored, state) for name in stored.records):
            raise ValueError(
                f"{file.path}: It holds another monitor's state, of which "
                f"{counted(lost, 'window')} would be lost. Name another file, add to it with "
                "kept_in and update, or save with overwrite=True."
            )
    elif revision not in state.revision:
        raise ValueError(
            f"{file.path}: Another run has added to this state since it was loaded, and saving "
            "would undo that. Load it again, and update once more."
        )


def _n_lost(name: str, stored: MonitorState, state: MonitorState) -> int:
    """How many of a sensor's stored windows another state lacks. A refit has them again."""
    old = stored.records[name].verdicts
    new = state.records[name].verdicts if name in state.records else {}
    medians = np.array([(old[k].median, new[k].median) for k in old if k in new]).reshape(-1, 2)
    # A few medians move with other limits or codes. If most differ, these are other readings.
    agree = np.isclose(medians[:, 0], medians[:, 1], equal_nan=True)
    is_refit = stored.windows.label == state.windows.label and 2 * agree.sum() > len(agree)
    return len(old) - len(medians) * is_refit


def _comparable(name: str, value: Any) -> Any:
    """The same for two spellings of one setting, such as the windows 7D and W."""
    if name == "window" and (offset := to_frequency(value)) is not None:
        return pd.Timestamp("2001-01-07") + offset  # A Sunday, on which pandas' weeks end.
    if name == "origin" and str(value)[:1].isdigit():
        return pd.to_datetime(value, errors="coerce")
    return sorted(map(str, as_tuple(value))) if name == "values" else value
