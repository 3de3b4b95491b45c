"""Running a check on several inputs, against live R or its record."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from . import _live
from ._check import SAME_FORMULA, Answer, Check, Given, as_answer, difference
from ._inputs import FINER, Data, built_in
from ._records import FOLDER, Record, RecordError

Oracle = Callable[[str, Given], Answer]


@dataclass
class Outcome:
    """The differences of one check, by input, and what is wrong with them."""

    check: Check
    source: str
    versions: dict[str, str] = field(default_factory=dict)
    differences: dict[str, float] = field(default_factory=dict)
    finer: dict[str, float] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def run(check: Check, folder: Path = FOLDER) -> Outcome:
    """Run a check on the built-in inputs: live if R has what it needs, else from its record."""
    if _live.obstacle(check.packages):
        return replay(check, built_in(), folder)
    return live(check, built_in())


def replay(check: Check, inputs: Iterable[Data], folder: Path = FOLDER) -> Outcome:
    """Compare our answers with the ones that R gave when they were recorded."""
    try:
        record = Record.load(check, folder)
    except RecordError as error:
        return Outcome(check, "replayed", faults=[str(error)])
    return _compare(Outcome(check, "replayed", record.versions), inputs, record.answer)


def live(check: Check, inputs: Iterable[Data], record_in: Path | None = None) -> Outcome:
    """Compare our answers with R's, and record R's if a folder is given."""
    record = Record.begin(check, _live.versions(check.packages))

    def ask(name: str, given: Given) -> Answer:
        answer = _live.ask(check, given)
        record.add(name, given, answer)
        return answer

    outcome = _compare(Outcome(check, "live", record.versions), inputs, ask)
    if record_in:
        record.save(check, record_in)
    return outcome


def _compare(outcome: Outcome, inputs: Iterable[Data], oracle: Oracle) -> Outcome:
    check = outcome.check

    def measure(data: Data) -> float:
        return difference(as_answer(check.ours(data)), oracle(data.name, check.given(data)))

    for data in inputs:
        try:
            gap = outcome.differences[data.name] = measure(data)
            if check.approximate:
                outcome.finer[data.name] = measure(data.finer())
        except (RecordError, _live.RError, ValueError) as error:
            outcome.faults.append(f"{data.name}: {error}")
            continue
        if fault := _judge(check, data, gap, outcome.finer.get(data.name)):
            outcome.faults.append(f"{data.name}: {fault}")
    return outcome


def _judge(check: Check, data: Data, gap: float, finer: float | None) -> str | None:
    too_large = f"the difference {gap:.1e} exceeds the tolerance" if gap > check.tolerance else None
    if finer is None:
        return too_large
    stuck = None
    if finer > max(gap / 2, SAME_FORMULA):
        stuck = f"the difference {gap:.1e} is still {finer:.1e} on a grid {FINER} times finer"
    # How far two discretisations lie apart depends on how rough the densities are. For data
    # that a tolerance was not set on, it is enough that the gap is small or closes.
    return (too_large or stuck) if data.calibrated else (too_large and stuck)
