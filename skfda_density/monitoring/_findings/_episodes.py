"""A sensor's findings joined into episodes, with the owner's word on each.

An episode is what ``events`` lists, what ``status`` reports while it goes on, and what ``restore``
makes one change of.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from .._finding import Family, Finding
from .._intake._options import Decision
from ._network import MonitorState
from ._verdicts import numbers_of

#: One quiet window does not end an episode.
LONGEST_PAUSE = 1
#: The kinds of finding that form episodes with their own kind alone.
_APART = ("missing", "stuck", "stopped", "codes", "limits", "interval", "shared")


class Episode(NamedTuple):
    """Findings of one family on one sensor that follow each other, in order of time.

    Attributes:
        is_accepted: Whether the log says ``fix`` or ``ok`` of it, or None if it says neither.
    """

    sensor: str
    family: Family
    findings: list[Finding]
    is_accepted: bool | None = None

    @property
    def lead(self) -> Finding:
        """The finding that speaks for it: the worst of the commonest kind."""
        return lead_of(self.findings)

    @property
    def start(self) -> int:
        """Its first moment."""
        return self.findings[0].start

    @property
    def stop(self) -> int:
        """The first moment after it."""
        return max(own.stop for own in self.findings)


def lead_of(findings: list[Finding]) -> Finding:
    """The worst finding of the commonest kind."""
    counts = Counter(own.kind for own in findings)
    return max(findings, key=lambda own: (counts[own.kind], own.score, own.cost))


def episodes_of(state: MonitorState, name: str, more: Iterable[Finding] = ()) -> list[Episode]:
    """The episodes of a sensor's findings and of some ``more``, in order of time.

    Findings of one family are joined if they are at most one quiet window apart.
    """
    episodes, latest, reaches = list[Episode](), dict[Family, Episode](), dict[Family, int]()
    for own in sorted([*state.records[name].findings, *more], key=lambda own: own.start):
        family, numbers = _family(own), numbers_of(own, state.windows)
        is_apart = family.event is None and numbers[0] > reaches.get(family, numbers[0])
        if own.is_lasting or is_apart or family not in latest:
            episodes.append(Episode(name, family, []))
            latest[family] = episodes[-1]
        latest[family].findings.append(own)
        reaches[family] = max(numbers.stop + LONGEST_PAUSE, reaches.get(family, numbers.stop))
    for decision in state.options.decisions(name, state.windows, state.records):
        for k in _decided(episodes, decision):
            episodes[k] = episodes[k]._replace(is_accepted=decision.is_accepted)
    return episodes


def _family(finding: Finding) -> Family:
    """What is certain is never joined with what is not."""
    if finding.family or finding.is_lasting:
        return finding.family or Family("change", event=finding.start)
    name = finding.kind if finding.kind in _APART or finding.is_certain else "other"
    return Family(name, is_doubtful=name == "stuck" and not finding.is_certain)


def _decided(episodes: list[Episode], decision: Decision) -> list[int]:
    """The episodes on which a note decides.

    One that names no kind is taken to be about the doubtful ones that it touches, if there are
    any: an ``ok`` on the day of a flood does not bring back that day's logger codes.
    """
    touched = {
        k: own.lead
        for k, own in enumerate(episodes)
        if own.start < decision.stop and decision.start < own.stop
    }
    if decision.kind:
        return [k for k, own in touched.items() if own.kind == decision.kind]
    doubtful = [k for k, own in touched.items() if not (own.is_certain or own.kind == "missing")]
    return doubtful or list(touched)
