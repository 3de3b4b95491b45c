"""The stored state: one SQLite file, changed only by whole transactions.

``PRAGMA application_id`` marks the file, and ``user_version`` is its format. Arrays are
little-endian float64 or int64. Each row ends with the CRC-32 of its other cells. A file of an
earlier format is read as it is, and rewritten by the first save that changes it.
"""

import json
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import PathLike
from .._finding import Correction, Family, Finding
from .._findings._record import Record
from .._findings._verdicts import Verdict
from .._intake._summaries import N_PARTS, WIDTH, Raw, Summaries
from .._intake._windows import Integers, Windows
from ._migrations import inherited, widened

FORMAT = 3
_APPLICATION = int.from_bytes(b"SFDM")
#: How long a run waits for another to finish, in seconds. A first fit can take minutes.
_TIMEOUT = 3600
#: SQLite itself waits only so long at a time, since it heeds no Ctrl-C meanwhile.
_PAUSE = 0.1
#: The files that a thread is writing, by its number and their path. It must not wait for itself.
_HELD: dict[tuple[int, Path], "StateFile"] = {}
_TABLES = {
    "settings": "name TEXT PRIMARY KEY, value TEXT",
    "sensors": "name TEXT PRIMARY KEY, n_windows INTEGER, waiting_times BLOB, waiting_values BLOB, "
    "findings TEXT",
    "windows": "sensor TEXT, number INTEGER, summary BLOB, kind TEXT, reason TEXT, figures BLOB, "
    "curves BLOB",
}


class StateFile:
    """An open file, within one transaction."""

    def __init__(self, connection: sqlite3.Connection, path: PathLike) -> None:
        self._connection, self.path = connection, path

    def begin(self, *, to_write: bool) -> None:
        """Start a transaction, and check that the file is empty or a state that we can read."""
        self._one("BEGIN IMMEDIATE" if to_write else "BEGIN")
        mark, version = (self._one(f"PRAGMA {name}") for name in ("application_id", "user_version"))
        self.format = version
        self.is_empty = not (mark or version or self._one("SELECT count(*) FROM sqlite_master"))
        if not self.is_empty and mark != _APPLICATION:
            raise ValueError(f"{self.path}: This is no state of a monitor. Name another file.")
        if version > FORMAT:
            raise ValueError(
                f"{self.path}: The state has format {version}, and this release reads up to "
                f"{FORMAT}. Upgrade skfda-density."
            )
        if not self.is_empty and self._one("PRAGMA quick_check(1)") != "ok":
            raise sqlite3.DatabaseError("its pages do not fit together")

    def commit(self) -> None:
        """End the transaction, and keep what it wrote."""
        self._one("COMMIT")

    def settings(self, needed: Iterable[str]) -> dict[str, Any]:
        """What the monitor was set to, and what it chose. An empty file has none."""
        if self.is_empty:
            return {}
        settings = {name: json.loads(value) for name, value in self._rows("settings")}
        if lost := sorted(set(needed) - set(settings)):
            raise sqlite3.DatabaseError(f"the setting {lost[0]!r} is lost")
        return settings

    def records(self, windows: Windows) -> dict[str, Record]:
        """All sensors."""
        stored: dict[str, list[Any]] = {}
        for sensor, *row in self._rows("windows"):
            stored.setdefault(sensor, []).append(row)
        records = {}
        for name, count, times, values, *found in sorted(self._rows("sensors")):
            if len(rows := sorted(stored.get(name, []))) != count:
                raise sqlite3.DatabaseError(f"windows of {name!r} are lost")
            numbers = np.array([row[0] for row in rows], dtype=np.int64)
            summaries = np.frombuffer(b"".join(row[1] for row in rows), "<f8")
            if self.format < FORMAT:
                summaries = widened(summaries, self.format)
                verdicts, findings = inherited(rows, windows)
            else:
                verdicts = {number: _verdict(*rest) for number, _, *rest in rows}
                findings = [_finding(own) for own in json.loads(found[0])]
            waiting = Raw(np.frombuffer(times, "<i8"), np.frombuffer(values, "<f8"))
            records[name] = Record(
                Summaries(numbers, summaries.reshape(-1, WIDTH)), waiting, verdicts, findings
            )
        return records

    def holds(self, records: dict[str, Record]) -> bool:
        """Whether just these sensors are stored, with just their waiting readings and findings."""
        count = 3 if self.format == FORMAT else 2
        stored = {name: tuple(cells[:count]) for name, _, *cells in self._rows("sensors")}
        return stored == {name: _open_cells(own)[:count] for name, own in records.items()}

    def write(
        self,
        settings: dict[str, Any],
        records: dict[str, Record],
        changed: dict[str, Integers] | None,
    ) -> None:
        """Store the changed windows, or with None replace all that the file holds."""
        execute = self._connection.execute
        if changed is None:
            for table, columns in _TABLES.items():
                execute(f"DROP TABLE IF EXISTS {table}")
                execute(f"CREATE TABLE {table} ({columns}, checksum INTEGER)")
            execute("CREATE UNIQUE INDEX by_window ON windows (sensor, number)")
            execute(f"PRAGMA application_id = {_APPLICATION}")
            execute(f"PRAGMA user_version = {FORMAT}")
        self._put("settings", ((name, json.dumps(value)) for name, value in settings.items()))
        for name, record in records.items():
            numbers, summaries = record.summaries
            self._put("sensors", [(name, len(numbers), *_open_cells(record))])
            own = numbers if changed is None else changed.get(name, numbers[:0])
            self._put(
                "windows",
                (
                    (name, k, _bytes(summaries[k - numbers[0]]), *_cells(record.verdicts[k]))
                    for k in own.tolist()
                ),
            )

    def _one(self, query: str) -> Any:
        """The first cell of a statement's result, once other runs let it through."""
        deadline = time.monotonic() + _TIMEOUT
        while True:
            try:
                return (self._connection.execute(query).fetchone() or [None])[0]
            except sqlite3.OperationalError as error:
                if error.sqlite_errorname != "SQLITE_BUSY" or time.monotonic() > deadline:
                    raise

    def _rows(self, table: str) -> Iterator[list[Any]]:
        for *cells, checksum in self._connection.execute(f"SELECT * FROM {table}"):
            if _checksum(cells) != checksum:
                raise sqlite3.DatabaseError(f"a row of its {table} has changed")
            yield cells

    def _put(self, table: str, rows: Iterable[tuple[Any, ...]]) -> None:
        marks = ", ".join("?" * (_TABLES[table].count(",") + 2))
        self._connection.executemany(
            f"INSERT OR REPLACE INTO {table} VALUES ({marks})",
            ((*row, _checksum(row)) for row in rows),
        )


@contextmanager
def opened(path: PathLike, *, to_write: bool) -> Iterator[StateFile]:
    """Open a state. A writer waits for others, and what it writes stays only if all goes well."""
    # Absolute, so that SQLite takes no name, such as ":memory:", for anything but a file.
    file = Path(path).expanduser().resolve()
    if file.is_dir():
        raise IsADirectoryError(f"{path}: This is a folder. Name a file in it.")
    if not (file.parent.is_dir() if to_write else file.exists()):
        absent = f"The folder {file.parent}" if to_write else "The file"
        raise FileNotFoundError(f"{path}: {absent} does not exist.")
    key = threading.get_ident(), file
    if to_write and key in _HELD:
        yield _HELD[key]
        with explained(path):
            _HELD[key].commit()
            _HELD[key].begin(to_write=True)
        return
    with ExitStack() as cleanup:
        with explained(path):
            connection = sqlite3.connect(file, timeout=_PAUSE, isolation_level=None)
            state = StateFile(cleanup.enter_context(closing(connection)), path)
            state.begin(to_write=to_write)
        if to_write:
            _HELD[key] = state
            cleanup.callback(_HELD.pop, key)
        yield state
        with explained(path):
            state.commit()


@contextmanager
def explained(path: PathLike) -> Iterator[None]:
    """Turn SQLite's errors into ones that say what to do. No code of the user's may run within."""
    try:
        yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorname", "").split("_")[1:2]
        if code and code[0] in ("FULL", "IOERR", "READONLY", "CANTOPEN", "BUSY", "PERM"):
            raise OSError(
                f"{path}: The state cannot be used ({error}). It stays as it was."
            ) from None
        raise ValueError(
            f"{path}: The state is damaged, or is none ({error}). It was left untouched. Restore a "
            "backup, or start another file."
        ) from None


def _checksum(cells: Iterable[Any]) -> int:
    total = 0
    for cell in cells:
        total = zlib.crc32(cell if isinstance(cell, bytes) else str(cell).encode(), total)
    return total


def _bytes(values: Any) -> bytes:
    return np.asarray(values, dtype="<f8").tobytes()


def _open_cells(record: Record) -> tuple[bytes, bytes, str]:
    """What later readings may change: the waiting times and values, and the findings."""
    defaults = Finding._field_defaults
    findings = [
        {k: v for k, v in own._asdict().items() if v != defaults.get(k) and v == v}
        for own in record.findings
    ]
    ticks, values = record.waiting
    text = json.dumps(findings, default=lambda scalar: scalar.item())
    return ticks.astype("<i8").tobytes(), _bytes(values), text


def _finding(fields: dict[str, Any]) -> Finding:
    kinds: dict[str, Any] = {"correction": Correction._make, "family": Family._make, "sound": tuple}
    return Finding(**fields | {k: make(fields[k]) for k, make in kinds.items() if k in fields})


def _cells(verdict: Verdict) -> tuple[str, str, bytes, bytes]:
    figures = [verdict.score, verdict.median, verdict.expected_median, verdict.basis]
    percentiles, curves = (np.empty(0) if own is None else own for own in verdict[-2:])
    return verdict.kind, verdict.reason, _bytes(np.append(figures, percentiles)), _bytes(curves)


def _verdict(kind: str, reason: str, cell: bytes, more: bytes) -> Verdict:
    figures = np.frombuffer(cell, "<f8")
    score, median, expected, basis = figures[:4].tolist()
    percentiles = figures[4:] if len(figures) > 4 else None
    curves = np.frombuffer(more, "<f8").reshape(-1, N_PARTS) if more else None
    return Verdict(score, kind, reason, median, expected, int(basis), percentiles, curves)
