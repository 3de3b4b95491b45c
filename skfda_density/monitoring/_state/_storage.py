"""The stored state: one SQLite file, changed only by whole transactions.

``PRAGMA application_id`` marks the file, and ``user_version`` is its format. Arrays are
little-endian float64 or int64. Each row ends with the CRC-32 of its other cells. A file of
format 1 is read as it is, and rewritten in format 2 by the first save that changes it.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import PathLike, naming
from .._findings._record import Record
from .._findings._results import WindowResult
from .._intake._summaries import ENVELOPE, N_PARTS, WIDTH, Raw, Summaries, from_format_1
from .._intake._windows import Integers

FORMAT = 2
_APPLICATION = int.from_bytes(b"SFDM")
#: How long a run waits for another to finish, in seconds. A first fit can take minutes.
_TIMEOUT = 3600
_TABLES = {
    "settings": "name TEXT PRIMARY KEY, value TEXT",
    "sensors": "name TEXT PRIMARY KEY, n_windows INTEGER, waiting_times BLOB, waiting_values BLOB",
    "windows": "sensor TEXT, number INTEGER, summary BLOB, kind TEXT, reason TEXT, figures BLOB, "
    "details BLOB",
}


class StateFile:
    """An open file, within one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        mark, version = (self._one(f"PRAGMA {name}") for name in ("application_id", "user_version"))
        self.format = version
        self.is_empty = not (mark or version or self._one("SELECT count(*) FROM sqlite_master"))
        if not self.is_empty and mark != _APPLICATION:
            raise ValueError("This is no state of a monitor. Name another file.")
        if version > FORMAT:
            raise ValueError(
                f"The state has format {version}, and this release reads up to {FORMAT}. Upgrade "
                "skfda-density."
            )
        if not self.is_empty and self._one("PRAGMA quick_check(1)") != "ok":
            raise sqlite3.DatabaseError("its pages do not fit together")

    def settings(self, needed: Iterable[str]) -> dict[str, Any]:
        """What the monitor was set to, and what it chose. An empty file has none."""
        if self.is_empty:
            return {}
        settings = {name: json.loads(value) for name, value in self._rows("settings")}
        if lost := sorted(set(needed) - set(settings)):
            raise sqlite3.DatabaseError(f"the setting {lost[0]!r} is lost")
        return settings

    def records(self) -> dict[str, Record]:
        """All sensors."""
        stored: dict[str, list[Any]] = {}
        for sensor, *row in self._rows("windows"):
            stored.setdefault(sensor, []).append(row)
        records = {}
        for name, count, times, values, *_ in sorted(self._rows("sensors")):
            if len(rows := sorted(stored.get(name, []))) != count:
                raise sqlite3.DatabaseError(f"windows of {name!r} are lost")
            numbers = np.array([row[0] for row in rows], dtype=np.int64)
            summaries = np.frombuffer(b"".join(row[1] for row in rows), "<f8")
            if self.format == 1:
                summaries = from_format_1(summaries.reshape(-1, ENVELOPE.stop))
            verdicts = {number: _verdict(*rest) for number, _, *rest in rows}
            waiting = Raw(np.frombuffer(times, "<i8"), np.frombuffer(values, "<f8"))
            records[name] = Record(
                Summaries(numbers, summaries.reshape(-1, WIDTH)), waiting, verdicts
            )
        return records

    def holds(self, waiting: dict[str, Raw]) -> bool:
        """Whether just these sensors are stored, with just these readings waiting."""
        stored = {name: (times, values) for name, _, times, values, *_ in self._rows("sensors")}
        return stored == {name: _waiting(raw) for name, raw in waiting.items()}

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
            self._put("sensors", [(name, len(numbers), *_waiting(record.waiting))])
            own = numbers if changed is None else changed.get(name, numbers[:0])
            self._put(
                "windows",
                (
                    (name, k, _bytes(summaries[k - numbers[0]]), *_cells(record.verdicts[k]))
                    for k in own.tolist()
                ),
            )

    def _one(self, query: str) -> Any:
        return self._connection.execute(query).fetchone()[0]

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
    file = Path(path).expanduser()
    with _explained(path):
        if file.is_dir():
            raise IsADirectoryError("This is a folder. Name a file in it.")
        if not (file.parent.is_dir() if to_write else file.exists()):
            raise FileNotFoundError(
                f"The folder {file.parent} does not exist."
                if to_write
                else "There is no such file."
            )
        connection = sqlite3.connect(file, timeout=_TIMEOUT, isolation_level=None)
    with closing(connection), _explained(path, ()):
        with naming(path):
            connection.execute("BEGIN IMMEDIATE" if to_write else "BEGIN")
            state = StateFile(connection)
        yield state
        connection.execute("COMMIT")


@contextmanager
def _explained(path: PathLike, kinds: tuple[type[Exception], ...] = (OSError,)) -> Iterator[None]:
    try:
        with naming(path, kinds):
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


def _waiting(raw: Raw) -> tuple[bytes, bytes]:
    return raw.ticks.astype("<i8").tobytes(), _bytes(raw.values)


def _cells(verdict: WindowResult) -> tuple[str, str, bytes, bytes]:
    figures = [verdict.score, verdict.median, verdict.expected_median, verdict.event_score]
    arrays = (np.empty(0) if own is None else own for own in (verdict.percentiles, verdict.curves))
    details = [verdict.cost, verdict.onset]
    blobs = (_bytes(np.append(*pair)) for pair in zip((figures, details), arrays, strict=True))
    return verdict.kind, verdict.reason, next(blobs), next(blobs)


def _verdict(
    kind: str, reason: str, cell: bytes, more: bytes = _bytes([np.nan] * 2)
) -> WindowResult:
    figures, details = np.frombuffer(cell, "<f8"), np.frombuffer(more, "<f8")
    score, median, expected, event_score = figures[:4].tolist()
    cost, onset = details[:2].tolist()
    percentiles = figures[4:] if len(figures) > 4 else None
    curves = details[2:].reshape(-1, N_PARTS) if len(details) > 2 else None
    return WindowResult(
        score, kind, reason, median, expected, event_score, percentiles, cost, onset, curves
    )
