"""From the state to the model, and back."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .. import _constants as const
from .._intake._summaries import Summaries
from .._intake._windows import Integers
from .._model._network import NetworkFit, Runner, fit_network
from .._model._series import Series
from ._network import MonitorState
from ._results import WindowResult, window_results

_COVARIATE = WindowResult(0.0, "", "not judged: a covariate", np.nan, np.nan, 0.0, cost=0.0)


def model_of(
    state: MonitorState,
    summaries: Mapping[str, Summaries],
    first: int,
    last: int,
    run: Runner,
    *,
    past_only: bool,
) -> NetworkFit:
    """Fit the windows from ``first`` to ``last``, with the history around them."""
    every = np.concatenate([own.numbers[[0, -1]] for own in summaries.values() if len(own.numbers)])
    high = last if past_only else min(every.max(), last + const.HISTORY)
    numbers = np.arange(max(every.min(), first - const.HISTORY), high + 1)
    series = [
        Series.of(name, state.channel(name), own, state.windows, numbers, past_only)
        for name, own in summaries.items()
    ]
    given = state.options.neighbors
    return fit_network(series, state.windows, numbers, given, state.rate, run, past_only=past_only)


def judged(state: MonitorState, fresh: dict[str, Integers], run: Runner) -> MonitorState:
    """The state with verdicts on the fresh windows.

    A first fit expects each window from both sides. Later ones have only the past, and so expect
    the history in the same way: the new windows are then calibrated on their like.
    """
    if not len(every := np.concatenate(list(fresh.values()))):
        return state
    records = dict(state.records)
    past_only = any(
        v.is_judged and not v.kind for own in records.values() for v in own.verdicts.values()
    )
    summaries = {name: own.summaries for name, own in records.items()}
    network = model_of(state, summaries, every.min(), every.max(), run, past_only=past_only)
    for name, numbers in fresh.items():
        known, new = records[name].verdicts, dict.fromkeys(numbers.tolist(), _COVARIATE)
        if name in network.fits and len(numbers):
            found = network.fits[name]
            new = window_results(found, network.numbers, numbers, known, state.windows)
        records[name] = replace(records[name], verdicts=known | new)
    copies = network.copies or state.copies
    return replace(state, records=records, neighbors=network.neighbors, copies=copies)
