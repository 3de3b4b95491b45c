"""All that a monitor knows, and what of it a file does not hold yet."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..._core import PathLike, as_tuple
from ._record import Record
from ._state import State
from ._windows import NO_WINDOWS, Integers, Windows

#: A file that is up to so many saves behind, such as a backup, may be overwritten.
_REMEMBERED = 100
_STORED = ("rate", "label", "columns", "left_out", "copies", "neighbors", "identity", "revision")


@dataclass(frozen=True, eq=False)
class Memory:
    """Immutable, so that an update that fails leaves the monitor as it was.

    Attributes:
        identity: Tells this monitor's files from those of others.
        revision: Marks the stored state that this one builds on.
        unsaved: The windows that have changed since.
    """

    windows: Windows
    rate: float
    label: str | None
    columns: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    copies: dict[str, str] = field(default_factory=dict)
    neighbors: dict[str, list[str]] = field(default_factory=dict)
    records: dict[str, Record] = field(default_factory=dict)
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    revision: list[str] = field(default_factory=list)
    unsaved: dict[str, Integers] = field(default_factory=dict)

    def after(
        self,
        records: dict[str, Record],
        fresh: dict[str, Integers],
        columns: list[str],
        left_out: dict[str, str],
        copies: dict[str, str],
    ) -> "Memory":
        """The memory once these windows have been added."""
        return replace(
            self,
            records=records,
            columns=columns,
            left_out={
                name: cause
                for name, cause in (self.left_out | left_out).items()
                if name not in records and (name not in columns or name in left_out)
            },
            copies=copies or self.copies,
            neighbors=self.neighbors
            | {name: own.plan.useful for name, own in records.items() if own.plan},
            unsaved={
                name: np.union1d(self.unsaved.get(name, NO_WINDOWS), fresh.get(name, NO_WINDOWS))
                for name in records
            },
        )

    @classmethod
    def read_from(cls, state: State) -> tuple[Self, dict[str, Any]]:
        """A stored memory, and the monitor's arguments."""
        settings = state.settings((*_STORED, "window", "zone", "values"))
        windows = Windows(settings["window"], settings["zone"])
        memory = cls(windows, records=state.records(), **{name: settings[name] for name in _STORED})
        given = {"window": windows.label, "values": settings["values"], "sensor": memory.label}
        return memory, given | {"false_alarm_rate": memory.rate}

    def written_to(self, state: State, path: PathLike, values: Any) -> "Memory":
        """Write to a file, and return the memory that holds once its transaction is through.

        ``values`` is the monitor's argument of that name.
        """
        stored = state.settings(("identity", "revision"))
        ours = stored.get("identity") == self.identity
        if ours and stored["revision"][-1] not in self.revision:
            raise ValueError(
                f"{path}: Another run has added to this state since it was loaded, and saving "
                "would undo that. Load it again, and update once more."
            )
        current = ours and stored["revision"] == self.revision
        if current and _is_same(state, self):
            return self
        saved = replace(
            self, revision=[*self.revision[-_REMEMBERED:], uuid.uuid4().hex], unsaved={}
        )
        settings = {name: getattr(saved, name) for name in _STORED}
        settings |= {"window": self.windows.label, "zone": self.windows.zone}
        settings["values"] = None if values is None else [str(name) for name in as_tuple(values)]
        state.write(settings, self.records, self.unsaved if current else None)
        return saved


def _is_same(state: State, memory: Memory) -> bool:
    """Whether a file on which the memory builds has all of it already."""
    waiting = {name: record.waiting for name, record in memory.records.items()}
    return not any(map(len, memory.unsaved.values())) and state.holds(waiting)
