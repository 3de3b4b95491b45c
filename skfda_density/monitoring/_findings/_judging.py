"""How the findings of the checks and of the model join a network's list."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..._numerics import Array
from .._finding import Finding
from .._intake._channel import wrapped
from .._intake._checks import LOST_SHARE
from .._intake._excursions import surprise
from .._intake._screening import Screened, may_spike, ruled_out, screen, silence
from .._intake._summaries import MEANS, N_PARTS, Summaries, cell_means
from .._intake._windows import NO_WINDOWS, Integers, Windows
from .._model._judging import NetworkJudgement, judge
from .._model._network import Runner
from ._corrections import undone
from ._network import MonitorState
from ._record import Record
from ._verdicts import COVARIATE, numbers_of, verdicts_on

#: A neighbour shares a spike if it stands out by so many times its usual ones. Convention.
_SHARED_SPIKE = 2.0
#: The kinds that the model gives to a window with a few wrong readings.
_OF_DETAIL = ("spikes", "noise")


def judged(
    state: MonitorState, fresh: Mapping[str, Integers], latest: int | None, run: Runner
) -> MonitorState:
    """The state with findings and verdicts on the fresh windows, and the unfinished one checked.

    Args:
        state: It holds the fresh windows' summaries already.
        fresh: For each sensor that has delivered, the windows that are new or have grown.
        latest: The time of the table's last row, unless all its rows were left out.
        run: Applies a function to each sensor.
    """
    windows, screened = state.windows, {k: _screened(state, k, fresh) for k in state.records}
    network = None
    if any(map(len, fresh.values())):
        network = _modelled(state, fresh, screened, run)
        copies = network.copies or state.copies
        state = replace(state, neighbors=network.neighbors, copies=copies, memory=network.memory)
    records = {}
    for name, record in state.records.items():
        numbers, new = fresh.get(name, NO_WINDOWS), []
        if name in fresh:
            due = _checks_now(record, screened[name].findings, numbers, windows)
            new = [_beside_neighbors(own, name, screened, state) for own in due]
            new += _silence(state, name, latest)
        verdicts, kept = dict.fromkeys(numbers.tolist(), COVARIATE), record.findings
        if network is not None and (judgement := network.sensors.get(name)):
            sure = _ruled_out(state, name, screened[name], network, numbers)
            # These take the place of what else was made of them, for their whole window.
            runs = [f for f in sure if f.kind == "stuck"]
            new = [f for f in new if f.kind != "stuck" or not _touches(f, runs)]
            left = [
                f
                for f in judgement.findings
                if not _touches(f, sure if f.kind in _OF_DETAIL else runs)
            ]
            judgement, new = judgement._replace(findings=left), new + sure
            rows = Summaries(numbers, record.summary(numbers))
            verdicts = verdicts_on(rows, new, judgement, int(network.numbers[0]), windows)
            new += judgement.findings + judgement.lasting
            kept = [own for own in kept if not own.is_lasting]
        if name in fresh:
            kept = [own for own in kept if _stands(own, record, new, numbers, windows)]
        record = replace(record, verdicts=record.verdicts | verdicts)
        findings = kept + _with_costs(new, record, windows, state.channel(name).period)
        records[name] = replace(record, findings=sorted(findings, key=attrgetter("start", "kind")))
    return replace(state, records=records)


def _screened(state: MonitorState, name: str, fresh: Mapping[str, Integers]) -> Screened:
    """The checks of a sensor's fresh windows, and of its last one."""
    record, summaries = state.records[name], state.summaries(name)
    since = int(fresh.get(name, NO_WINDOWS).min(initial=summaries.numbers[-1]))
    n_finished, channel = len(record.summaries.numbers), state.channel(name)
    return screen(summaries, n_finished, channel, state.windows, since, record.findings)


def _modelled(
    state: MonitorState,
    fresh: Mapping[str, Integers],
    screened: Mapping[str, Screened],
    run: Runner,
) -> NetworkJudgement:
    """The model's judgement of what the checks have left."""
    records, windows = state.records, state.windows
    return judge(
        {
            k: screened[k].left.where(slice(len(own.summaries.numbers)))
            for k, own in records.items()
        },
        {name: state.channel(name) for name in records},
        windows,
        fresh,
        neighbors=state.options.neighbors,
        rate=state.rate,
        run=run,
        known={k: [f for f in own.findings if f.is_lasting] for k, own in records.items()},
        memory=state.memory,
    )


def _is_due(finding: Finding, record: Record, fresh: Integers, windows: Windows) -> bool:
    """Whether a finding touches a fresh window, or the unfinished one."""
    own, finished = numbers_of(finding, windows), record.summaries.numbers
    is_fresh = np.searchsorted(fresh, own.start) < np.searchsorted(fresh, own.stop)
    return bool(is_fresh or not len(finished) or own[-1] > finished[-1])


def _checks_now(
    record: Record, findings: list[Finding], fresh: Integers, windows: Windows
) -> list[Finding]:
    """Those that are due. Only later readings show that the last ones were a spike."""
    reach = windows.length // 4
    return [
        own
        for own in findings
        if _is_due(own._replace(stop=own.stop + reach * bool(own.sound)), record, fresh, windows)
    ]


def _silence(state: MonitorState, name: str, latest: int | None) -> list[Finding]:
    """The finding on a sensor that has been silent in the unfinished window, outside a visit."""
    record, windows = state.records[name], state.windows
    told = [own.stop - 1 for own in record.findings if own.kind == "missing"]
    if not len(record.summaries.numbers) or (latest is None and not told):
        return []
    now = max(told if latest is None else [latest, *told])
    found = silence(state.summaries(name), now, windows)
    start = int(windows.starts(record.summaries.numbers[-1:] + 1)[0])
    if found is None or now < start or state.channel(name).are_visited(np.array([now]))[0]:
        return []
    return [found._replace(start=max(found.start, start))]


def _beside_neighbors(
    finding: Finding, name: str, screened: Mapping[str, Screened], state: MonitorState
) -> Finding:
    """What a check has found, in the light of the sensor's neighbours.

    A spike that a neighbour shows too may be real, and so is in doubt. And only beside neighbours
    is a sensor at zero a machine that has stopped.
    """
    windows = state.windows
    if finding.kind == "stopped" and not state.neighbors.get(name):
        return finding._replace(kind="stuck")
    others = {k: screened[k] for k in state.neighbors.get(name, ()) if k in screened}
    is_brief = finding.stop - finding.start <= windows.length / N_PARTS + 1
    is_shared = (finding.kind == "spikes" and is_brief) and any(
        may_spike(own.envelope, state.channel(k))
        and surprise(own.envelope, finding.start) > _SHARED_SPIKE
        for k, own in others.items()
    )
    return finding._replace(is_certain=False) if is_shared else finding


def _ruled_out(
    state: MonitorState, name: str, screened: Screened, network: NetworkJudgement, fresh: Integers
) -> list[Finding]:
    """What the checks passed or doubted in the fresh windows, but the neighbours rule out."""
    record, windows = state.records[name], state.windows
    if not (len(fresh) and state.neighbors.get(name)):
        return []
    numbers = screened.left.numbers[len(screened.envelope.earlier) :]
    curves = record.curves(numbers)
    curves[fresh - numbers[0]] = network.sensors[name].curves[fresh - network.numbers[0]]
    found = ruled_out(screened, curves, state.channel(name), windows)
    return [own for own in found if _is_due(own, record, fresh, windows)]


def _stands(
    old: Finding, record: Record, new: list[Finding], fresh: Integers, windows: Windows
) -> bool:
    """Whether no new finding takes the place of a stored one.

    A lasting fault that has only now been seen for what it is takes the place of the findings on
    its single windows, so that nothing is corrected twice.
    """
    if old.is_lasting:
        return True
    if _is_due(old, record, fresh, windows):
        return False
    if old.family:
        return True
    if old.correction or old.kind == "shape":
        was_known = _touches(old, (own for own in record.findings if own.is_lasting))
        return was_known or not _touches(old, (own for own in new if own.is_lasting))
    return not _touches(old, (own for own in new if own.kind == old.kind))


def _touches(finding: Finding, others: Iterable[Finding]) -> bool:
    return any(finding.overlaps(other.start, other.stop) for other in others)


def _with_costs(
    findings: list[Finding], record: Record, windows: Windows, period: float | None
) -> list[Finding]:
    """Each finding's errors: what its correction takes off, or the distance from the expected."""
    numbers, rows = record.summaries
    known = rows[:, MEANS][~np.isnan(rows[:, MEANS])]
    if not (findings and len(known)):
        return findings
    spread = (
        known.clip(*np.quantile(known, [0.05, 0.95])).std() if not period else period / np.pi / 2
    )

    def errors(finding: Finding, own: Integers) -> Array:
        cells, ticks = record.summary(own)[:, MEANS], windows.cell_ticks(own, N_PARTS)
        inside = (ticks >= finding.start) & (ticks < finding.stop) & ~np.isnan(cells)
        sound = np.where(inside, record.curves(own)[:, 0], cells)
        if finding.correction and not finding.correction.partner:
            sound[inside] = undone(finding, ticks[inside], cells[inside], period)
        return np.nan_to_num(cell_means(np.abs(wrapped(cells - sound, period))))

    def cost(finding: Finding) -> float:
        own = np.array(numbers_of(finding, windows))
        if finding.is_loss:
            # A lost reading costs about the error of filling it in.
            return float(LOST_SHARE * len(own) * finding.failed_share)
        own = own[own <= numbers[-1]]
        return float(np.minimum(errors(finding, own) / (spread or 1), 1).sum() * finding.is_fault)

    return [own._replace(cost=cost(own)) for own in findings]
