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
from ._records import FOLDER, INSTALLED
from ._report import HEADER, line, summary, write_table
from ._runner import Outcome, live, replay, run
from .checks import CHECKS

_LEAST_DENSITIES = 10


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        if options.table and (options.only or options.data):
            raise ValueError("--table covers all checks on the built-in data; run it on its own.")
        if options.record and INSTALLED and options.records.resolve() == FOLDER.resolve():
            raise ValueError(
                "--record would overwrite the installed records. Add --records FOLDER."
            )
        inputs = (_read(options.data),) if options.data else built_in()
        checks = _select(options.only, own_data=bool(options.data))
        outcomes = _run(checks, inputs, options)
        if any(outcome.faults for outcome in outcomes):
            return 1
        if len(outcomes) < len(checks):
            return 2
        if options.table:
            write_table(outcomes, options.table)
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m r_validation", description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--replay", action="store_true", help="use the records even if R is there")
    mode.add_argument("--record", action="store_true", help="run R and store its answers")
    mode.add_argument("--data", metavar="FILE", type=Path, help="run R on your own densities")
    parser.add_argument("--only", metavar="TEXT", help="checks with TEXT in their name or package")
    parser.add_argument("--table", metavar="PAGE", type=Path, help="refresh this page's table")
    parser.add_argument(
        "--records", metavar="FOLDER", type=Path, default=FOLDER, help="instead of the bundled ones"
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


def _attempt(check: Check, inputs: Sequence[Data], options: argparse.Namespace) -> Outcome | None:
    if options.replay:
        return replay(check, inputs, options.records)
    if not (options.record or options.data):
        return run(check, options.records)
    if obstacle(check.packages):
        return None
    return live(check, inputs, options.records if options.record else None)


def _run(checks: list[Check], inputs: Sequence[Data], options: argparse.Namespace) -> list[Outcome]:
    outcomes = []
    print(HEADER)
    for check in checks:
        if outcome := _attempt(check, inputs, options):
            outcomes.append(outcome)
        print(line(outcome) if outcome else f"{check.name:<78}not run", flush=True)
    if outcomes:
        print("\n" + summary(outcomes))
    if not options.replay and (advice := obstacle(p for check in checks for p in check.packages)):
        skipped = len(checks) - sum(outcome.source == "live" for outcome in outcomes)
        print(f"{skipped} could not run live. {advice}")
    return outcomes


if __name__ == "__main__":
    sys.exit(main())
