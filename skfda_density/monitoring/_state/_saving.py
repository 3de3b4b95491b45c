"""A monitor's state to its file, and back."""

import uuid
from dataclasses import replace
from typing import Any

from ..._core import PathLike, as_tuple
from .._findings._network import MonitorState
from .._intake._options import Options
from .._intake._windows import MONDAY, Windows
from ._storage import FORMAT, StateFile

#: A file that is up to so many saves behind, such as a backup, may be overwritten.
_KEPT_REVISIONS = 100
_STORED = ("rate", "label", "columns", "left_out", "copies", "neighbors", "identity", "revision")
#: The settings that each later format added, with what stands in for them in an earlier one.
_ADDED: dict[int, dict[str, Any]] = {
    2: {"origin": "monday", "zero": MONDAY, "options": {}, "codes": {}, "meters": []},
    3: {"directions": {}, "memory": {}},
}
_FIELDS = (*_STORED, "codes", "meters", "directions", "memory")


def read_state(file: StateFile) -> tuple[MonitorState, dict[str, Any]]:
    """A stored state, and the monitor's arguments."""
    later = [name for version, own in _ADDED.items() if file.format >= version for name in own]
    settings = _ADDED[2] | _ADDED[3] | file.settings((*_STORED, "window", "zone", "values", *later))
    windows = Windows(settings["window"], settings["zone"], settings["zero"])
    options = Options.of({})._replace(**settings["options"])
    stored = {name: settings[name] for name in _FIELDS}
    state = MonitorState(windows, options=options, records=file.records(windows), **stored)
    given = {"window": windows.label, "values": settings["values"], "sensor": state.label}
    return state, given | {"false_alarm_rate": state.rate, "origin": settings["origin"]}


def write_state(
    state: MonitorState, file: StateFile, path: PathLike, values: Any, origin: Any
) -> MonitorState:
    """Write to a file, and return the state that holds once its transaction is through.

    ``values`` and ``origin`` are the monitor's arguments of those names.
    """
    stored = file.settings(("identity", "revision"))
    ours = stored.get("identity") == state.identity
    if ours and stored["revision"][-1] not in state.revision:
        raise ValueError(
            f"{path}: Another run has added to this state since it was loaded, and saving "
            "would undo that. Load it again, and update once more."
        )
    current = ours and stored["revision"] == state.revision
    if current and _is_same(file, state):
        return state
    saved = replace(
        state, revision=[*state.revision[-_KEPT_REVISIONS:], uuid.uuid4().hex], unsaved={}
    )
    settings = {name: getattr(saved, name) for name in _FIELDS}
    settings |= {"window": state.windows.label, "zone": state.windows.zone}
    settings |= {"origin": str(origin), "zero": state.windows.origin}
    settings["options"] = state.options._asdict()
    settings["values"] = None if values is None else [str(name) for name in as_tuple(values)]
    file.write(
        settings, state.records, state.unsaved if current and file.format == FORMAT else None
    )
    return saved


def _is_same(file: StateFile, state: MonitorState) -> bool:
    """Whether a file on which the state builds has all of it already."""
    options = Options.of({})._replace(**file.settings(()).get("options", {}))
    is_saved = not any(map(len, state.unsaved.values())) and options == state.options
    return is_saved and file.holds(state.records)
