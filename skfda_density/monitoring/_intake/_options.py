"""What the user knows of the sensors, checked and in the form in which the state keeps it."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._core import ArgumentError, as_tuple, check_number, check_positive, reprs, to_pandas, warn
from ._channel import Channel
from ._windows import DAY, HOUR, Windows

_EVERY_SENSOR = ("", "*", "all")
#: People note a visit's time roughly. Without an end, it reaches so far before and after.
_BEFORE, _AFTER = HOUR, 2 * HOUR
#: A note that decides a change, as :func:`_plain` spells it. "ok (drift)" names the change's kind.
_DECISION = re.compile(r"(ok|fix)(?:\((\w+)\))?")


class Decision(NamedTuple):
    """The owner's word on what was found from ``start`` up to ``stop``, of one ``kind`` or any."""

    start: int
    stop: int
    is_accepted: bool
    kind: str | None


class Options(NamedTuple):
    """The monitor's arguments of these names. A row of the log is sensor, start, end and note."""

    covariates: list[str]
    periods: dict[str, float]
    limits: dict[str, list[float | None]]
    neighbors: dict[str, list[str]]
    tolerance: dict[str, float]
    log: list[list[str]]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Check the arguments."""
        tolerance = _by_name(given, "tolerance")
        return cls(
            _names(given.get("covariates")),
            {k: check_positive("periods", v) for k, v in _by_name(given, "periods").items()},
            {k: _limits(k, v) for k, v in _by_name(given, "limits").items()},
            {k: _names(v) for k, v in _by_name(given, "neighbors").items()},
            {k: check_number("tolerance", v, 0) for k, v in tolerance.items()},
            _log(given.get("log")),
        )

    def after(self, earlier: "Options") -> "Options":
        """These settings on top of earlier ones. Both logs count, the earlier one first."""
        merged = [old | new for old, new in zip(earlier[1:5], self[1:5], strict=True)]  # type: ignore[operator]
        covariates = list(dict.fromkeys(earlier.covariates + self.covariates))
        latest = dict.fromkeys(map(tuple, reversed(earlier.log + self.log)))
        log = [list(row) for row in reversed(latest)]
        return Options(covariates, *merged, log)  # type: ignore[call-arg]

    def arguments(self) -> dict[str, Any]:
        """The same as arguments of the monitor."""
        log = pd.DataFrame(self.log, columns=["sensor", "start", "end", "note"])
        return {name: own or None for name, own in self._asdict().items()} | (
            {"log": log} if self.log else {}
        )

    def check_names(self, known: Collection[str]) -> None:
        """Raise an error for a setting of a sensor that does not exist."""
        named = {name: list(own) for name, own in self._asdict().items() if name != "log"}
        named["neighbors"] += [name for own in self.neighbors.values() for name in own]
        for setting, names in named.items():
            if unknown := [name for name in names if name not in known]:
                raise ArgumentError(
                    f"{setting} must name sensors; got {reprs(unknown)}, not {reprs(known)}.",
                    setting,
                )
        if own := [name for name, others in self.neighbors.items() if name in others]:
            raise ArgumentError(
                f"neighbors must name other sensors; {own[0]!r} has itself.", "neighbors"
            )
        plain = {spelling for name in known for spelling in _spellings(name)}
        if unknown := sorted({row[0] for row in self.log if _plain(row[0]) not in plain}):
            warn(f"The log names {reprs(unknown)}, but the sensors are {reprs(known)}.")

    def channel(
        self, name: str, column: str, windows: Windows, sensors: Collection[str]
    ) -> Channel:
        """A sensor's settings. In a long table, those of its column hold for it too."""

        def own(settings: Mapping[str, Any], default: Any) -> Any:
            return settings.get(name, settings.get(column, default))

        low, high = own(self.limits, (None, None))
        return Channel(
            period=own(self.periods, None),
            limits=(-np.inf if low is None else low, np.inf if high is None else high),
            tolerance=own(self.tolerance, 0.0),
            visits=self._visits(name, windows, sensors),
            is_covariate=name in self.covariates or column in self.covariates,
        )

    def decisions(self, name: str, windows: Windows, sensors: Collection[str]) -> list[Decision]:
        """The notes ``fix`` and ``ok`` on a sensor, in the log's order."""
        decisions = []
        for _, start, end, note in self._rows(name, sensors):
            if said := _DECISION.fullmatch(_plain(note)):
                first, last = windows.tick_of(start), windows.tick_of(end or start)
                rest = DAY if _are_dates(start, end) and not said[2] else 1
                decisions.append(Decision(first, last + rest, said[1] == "fix", said[2]))
        return decisions

    def _visits(
        self, name: str, windows: Windows, sensors: Collection[str]
    ) -> tuple[tuple[int, int], ...]:
        """The first and the last moment of each of a sensor's visits."""
        spans = []
        for _, start, end, note in self._rows(name, sensors):
            if not _DECISION.fullmatch(_plain(note)):
                first, last = windows.tick_of(start), windows.tick_of(end or start)
                if _are_dates(start, end):
                    last += DAY - 1
                elif not end:
                    first, last = first - _BEFORE, last + _AFTER
                spans.append((first, last))
        return tuple(sorted(spans))

    def _rows(self, name: str, sensors: Collection[str]) -> list[list[str]]:
        """The log's rows on a sensor. The very name of one of the ``sensors`` means that alone."""
        spellings = _spellings(name)
        return [
            row
            for row in self.log
            if row[0] == name or (row[0] not in sensors and _plain(row[0]) in spellings)
        ]


def _are_dates(start: str, end: str) -> bool:
    """Whether a row of the log has no time of day, and so stands for whole days."""
    return all(time == time.normalize() for time in map(pd.Timestamp, (start, end or start)))


def _spellings(name: str) -> list[str]:
    """What a log may call a sensor. "mill" stands for "mill ph", and for all else at the mill."""
    words = name.split()
    return [*_EVERY_SENSOR, *(_plain("".join(words[: k + 1])) for k in range(len(words)))]


def _plain(text: str) -> str:
    return "".join(text.casefold().split()).replace("_", "").rstrip(".!")


def _names(given: Any) -> list[str]:
    is_empty = given is None or (isinstance(given, list | tuple) and not given)
    return [] if is_empty else [str(name) for name in as_tuple(given)]


def _by_name(given: Mapping[str, Any], setting: str) -> dict[str, Any]:
    if not isinstance(own := given.get(setting), Mapping | None):
        raise ValueError(f"{setting} must be a dict by the sensor's name; got {own!r}.")
    return {str(name): value for name, value in (own or {}).items()}


def _limits(name: str, given: Any) -> list[float | None]:
    try:
        low, high = (np.nan if end is None else float(end) for end in given)
    except (TypeError, ValueError):
        low = high = 0.0
    if low >= high:
        raise ArgumentError(
            f"limits must be a low and a higher value; got {given!r} for {name!r}.", "limits"
        )
    return [end if np.isfinite(end) else None for end in (low, high)]


def _log(given: Any) -> list[list[str]]:
    if given is None:
        return []
    table = pd.DataFrame(given) if isinstance(given, list | dict) else to_pandas(given)
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"log must be a table; got {type(given).__name__}. A file is read by "
            "skfda_density.io.read_log."
        )
    table = table.rename(columns=lambda name: _plain(str(name)))
    if len(table) and not {"sensor", "start"} <= set(table):
        raise ArgumentError(
            f"log must have the columns sensor and start; got {reprs(table)}.", "log"
        )
    rows = []
    for cells in table.reindex(columns=["sensor", "start", "end", "note"]).to_numpy(object):
        sensor, start, end, note = ("" if pd.isna(cell) else str(cell).strip() for cell in cells)
        try:
            times = [pd.Timestamp(text) for text in (start, end or start)]
            is_valid = times[0] <= times[1]
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid:
            raise ArgumentError(
                f"log must have a time as each start, and no earlier end; got {start!r} and "
                f"{end!r} for {sensor!r}.",
                "log",
            )
        rows.append([sensor, str(times[0]), end and str(times[1]), note])
    return rows
