"""A fitted monitor's state, and which of its windows are not saved yet."""

import uuid
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._intake._channel import Channel
from .._intake._delivery import ReadPlan
from .._intake._options import Options
from .._intake._summaries import Summaries, summarize
from .._intake._windows import NO_WINDOWS, Integers, Windows
from ._record import Record


@dataclass(frozen=True, eq=False)
class MonitorState:
    """Immutable, so that an update that fails leaves the monitor as it was.

    Attributes:
        codes: The logger codes that were found in each sensor's readings.
        meters: The sensors that accumulate.
        directions: A full turn of each sensor that was recognised as a direction.
        memory: What the model keeps for its next update.
        stray_days: The days on which rows of the latest table were left out.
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
    options: Options = field(default_factory=lambda: Options.of({}))
    codes: dict[str, list[float]] = field(default_factory=dict)
    meters: list[str] = field(default_factory=list)
    directions: dict[str, float] = field(default_factory=dict)
    memory: dict[str, Any] = field(default_factory=dict)
    records: dict[str, Record] = field(default_factory=dict)
    stray_days: Integers = field(default_factory=lambda: NO_WINDOWS)
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    revision: list[str] = field(default_factory=list)
    unsaved: dict[str, Integers] = field(default_factory=dict)

    def channel(self, name: str) -> Channel:
        """All that is known of a sensor before it is judged."""
        return self.plan.channels[name]

    @cached_property
    def plan(self) -> ReadPlan:
        """How the latest table is read."""
        names, channels = {*self.records, *self.codes}, {}
        for name in names:
            own = [k for k in self.columns if len(self.columns) == 1 or name.endswith(f" {k}")]
            column = max(own, key=len) if self.label is not None and own else name
            given = self.options.channel(name, column, self.windows, names)
            channels[name] = given._replace(
                codes=tuple(self.codes.get(name, ())),
                is_meter=name in self.meters,
                period=given.period or self.directions.get(name),
            )
        return ReadPlan(self.windows, self.columns, self.label, channels, self.stray_days)

    def summaries(self, name: str) -> Summaries:
        """Those of a sensor's finished windows, and of the unfinished one as far as it goes."""
        return self._summaries[name]

    @cached_property
    def _summaries(self) -> dict[str, Summaries]:
        return {
            name: own.summaries.joined(summarize(own.waiting, self.windows, self.channel(name)))
            for name, own in self.records.items()
        }

    @cached_property
    def sensors(self) -> dict[str, Record]:
        """The records of all but the covariates."""
        return {k: own for k, own in self.records.items() if not self.channel(k).is_covariate}
