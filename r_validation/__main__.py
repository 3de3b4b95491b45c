"""Check skfda_density's numbers against R, live or from R's recorded answers.

The exit status is 0 if every check agrees, 1 if one does not, and 2 if one could not be run.
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from skfda_density.io import read_densities

from ._check import Check
from ._inputs import Data, built_in
from ._live import obstacle
from ._records import FOLDER
from ._report import HEADER, line, software, write_table
from ._runner import Outcome, live, replay
from .checks import CHECKS

_LEAST_DENSITIES = 10


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        checks = _select(options.only, own_data=bool(options.data))
        inputs = (_read(options.data),) if options.data else built_in()
        if options.table and (options.only or options.data):
            raise ValueError("--table covers all checks on the built-in data; run it on its own.")
        outcomes = _run(checks, inputs, options)
        status = _summarize(checks, outcomes, replay_only=options.replay)
        if options.table and not status:
            write_table(outcomes, options.table)
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m r_validation", description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--replay", action="store_true", help="use the records even if R is there")
    mode.add_argument("--record", action="store_true", help="run R and store its answers")
    mode.add_argument("--data", metavar="FILE", type=Path, help="run R on your own densities")
    parser.add_argument("--only", metavar="TEXT", help="checks with TEXT in their name or package")
    parser.add_argument("--table", metavar="PAGE", type=Path, help="refresh this page's table")
    parser.add_argument(
        "--records", metavar="FOLDER", type=Path, default=FOLDER, help="keep the records here"
    )
    return parser


def _select(text: str | None, *, own_data: bool) -> list[Check]:
    wanted = (text or "").lower()
    checks = [c for c in CHECKS if wanted in " ".join([c.name, *(c.packages or ["base"])]).lower()]
    if not checks:
        raise ValueError(f"No check has '{text}' in its name or its packages.")
    if own_data:
        for check in checks:
            if not check.any_data:
                print(f"Left out, as it holds only for clear cases: {check.name}")
    return [check for check in checks if check.any_data or not own_data]


def _read(path: Path) -> Data:
    densities = read_densities(path)
    if len(densities) < _LEAST_DENSITIES:
        raise ValueError(
            f"The checks need at least {_LEAST_DENSITIES} densities; {path} has {len(densities)}."
        )
    return replace(Data.of(path.name, densities), n_curves=len(densities), calibrated=False)


def _run(checks: list[Check], inputs: Sequence[Data], options: argparse.Namespace) -> list[Outcome]:
    outcomes = []
    print(HEADER)
    for check in checks:
        if not options.replay and not obstacle(check.packages):
            outcomes.append(live(check, inputs, options.records if options.record else None))
        elif not (options.record or options.data):
            outcomes.append(replay(check, inputs, options.records))
        else:
            print(f"{check.name:<76}not run")
            continue
        print(line(outcomes[-1]), flush=True)
    return outcomes


def _summarize(checks: list[Check], outcomes: list[Outcome], *, replay_only: bool) -> int:
    failures = sum(bool(outcome.faults) for outcome in outcomes)
    print(f"\n{len(outcomes) - failures} of {len(checks)} checks agree.")
    for source in ("live", "replayed"):
        if some := [outcome for outcome in outcomes if outcome.source == source]:
            print(f"{len(some)} {source}: {software(some)}.")
    if not replay_only and (advice := obstacle(p for check in checks for p in check.packages)):
        print(f"Not all ran live. {advice}")
    return 1 if failures else 2 if len(outcomes) < len(checks) else 0


if __name__ == "__main__":
    sys.exit(main())
