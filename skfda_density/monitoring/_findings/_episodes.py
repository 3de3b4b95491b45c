"""A sensor's findings joined into episodes, with the owner's word on each.

An episode is what ``events`` lists, what ``status`` reports while it goes on, and what ``restore``
makes one change of.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from .._finding import Finding
from .._intake._options import Decision
from .._intake._windows import Windows
from ._network import MonitorState
from ._verdicts import numbers_of

#: One quiet window does not end an episode.
LONGEST_PAUSE = 1
#: The kinds of finding that form episodes with their own kind alone.
_APART = ("missing", "stuck", "stopped", "codes", "limits", "interval", "shared")
#: How the family of a change that is an episode by itself begins.
CHANGE = "change"
#: How the family ends of a finding that is never joined with another sensor's.
ALONE = " alone"


class Episode(NamedTuple):
    """Findings of one family on one sensor that follow each other, in order of time.

    Attributes:
        is_accepted: Whether the log says ``fix`` or ``ok`` of it, or None if it says neither.
    """

    sensor: str
    family: str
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
    """The episodes of a sensor's findings and of some ``more``, in order of time."""
    findings = [*state.records[name].findings, *more]
    episodes = joined(name, findings, state.windows)
    for decision in state.options.decisions(name, state.windows, state.records):
        for k in _decided(episodes, decision):
            episodes[k] = episodes[k]._replace(is_accepted=decision.is_accepted)
    return episodes


def joined(name: str, findings: list[Finding], windows: Windows) -> list[Episode]:
    """Join the findings of each family that are at most one quiet window apart."""
    families: dict[str, list[Finding]] = defaultdict(list)
    for own in sorted(findings, key=lambda own: own.start):
        families[family_of(own)].append(own)
    episodes = []
    for family, members in sorted(families.items()):
        reach = None
        for own in members:
            numbers = numbers_of(own, windows)
            if reach is None or (numbers[0] > reach and not family.startswith(CHANGE)):
                episodes.append(Episode(name, family, []))
            episodes[-1].findings.append(own)
            reach = max(numbers.stop + LONGEST_PAUSE, numbers.stop if reach is None else reach)
    return sorted(episodes, key=lambda own: own.start)


def family_of(finding: Finding) -> str:
    """Findings of one family form episodes. What is certain is never joined with what is not."""
    if finding.family:
        return finding.family
    if finding.is_lasting:
        return f"{CHANGE} {finding.kind} {finding.start}"
    if finding.kind == "stuck" and not finding.is_certain:
        return "stuck perhaps"
    return finding.kind if finding.kind in _APART or finding.is_certain else "other"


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
