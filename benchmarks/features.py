"""The time and peak memory of every public feature, and of each command as a whole process.

The usual size is 365 densities, or 4 sensors for a year; the large one has ten times as many.
Times are seconds on the processor, with one thread. A feature's peak is what Python, NumPy and
Numba allocate beyond its input; a command's is that of its process.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import skfda_density

from ._feature_rows import ROWS, Row
from ._simulation import Targets, show
from ._workload import Workload

COMMANDS = [
    "detect densities.csv",
    "detect loads.csv --value south --window 1D --report page.html",
    "detect loads.csv --value north --value south --window 1D --plot joint.png",
    "forecast loads.csv --value south --window 1D --steps 7",
    "monitor network.csv",
    "restore network.csv --output clean.csv",
    "restore network.csv --output clean.csv --report page.html",
]
#: The target for a command's later runs at the usual size, in imports of scikit-fda.
MOST_IMPORTS = 3
#: Work is repeated, and the fastest run counts, until it has taken so many seconds.
_ENOUGH = 0.3
#: A command is started by a small process, since a child's peak starts at its parent's.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-c", *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 977))
"""
_PROGRAM = "import sys; from skfda_density.cli import main; sys.exit(main())"


def seconds(work: Callable[[], Any]) -> float:
    times: list[float] = []
    while sum(times) < _ENOUGH and len(times) < 20:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def megabytes(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def figure(value: float) -> str:
    """Two significant digits, or all before the decimal point."""
    return f"{value:,.0f}" if value >= 10 else f"{float(f'{value:.2g}'):g}"


def measured(row: Row, sizes: Sequence[Workload], targets: Targets) -> list[str]:
    """A row's cells. Where there are two figures, they are for the two sizes."""
    try:
        row.ours(sizes[0])()  # Loads the compiled loops.
    except ModuleNotFoundError as error:
        return [row.name, f"{error.name} is not installed", *[""] * 4]
    works = (row.ours(size) for size in sizes)
    times, peaks = zip(*((seconds(work), megabytes(work)) for work in works), strict=True)
    growth = times[-1] / times[0]
    cells = [
        "; ".join(figure(1000 * own) for own in times),
        targets.mark(figure(growth), growth <= row.growth),
        targets.mark("; ".join(map(figure, peaks)), peaks[-1] <= row.megabytes),
    ]
    try:
        theirs = [seconds(row.peer(size)) for size in sizes] if row.peer else []
    except ModuleNotFoundError:
        return [row.name, *cells, row.peer_name, "not installed"]
    ratios = [own / other for own, other in zip(times, theirs, strict=False)]
    shown = targets.mark("; ".join(map(figure, ratios)), max(ratios, default=0) <= row.ratio)
    return [row.name, *cells, row.peer_name, shown + f" (target {row.ratio:g})" * (row.ratio < 1e9)]


def process(words: Sequence[str], folder: Path, cache: Path) -> tuple[float, float]:
    """The seconds and the peak in MB of Python with this code and these arguments."""
    # Python's bytecode is kept, as after an installation.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}
    environment |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    command = [sys.executable, "-c", _LAUNCHER, *words]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    taken, peak = map(float, done.stdout.split())
    return taken, peak


def commands(lines: list[str], sizes: Sequence[Workload], targets: Targets) -> Iterator[list[str]]:
    folder = sizes[0].folder
    imports = min(process(["from skfda import FDataGrid"], folder, folder) for _ in range(2))
    yield ["Importing scikit-fda alone", "", figure(imports[0]), figure(imports[1])]
    for line in lines:
        words, cache = [_PROGRAM, *line.split()], Path(tempfile.mkdtemp(dir=folder))
        runs = (process(words, size.file(words[2]).parent, cache) for size in [sizes[0], *sizes])
        (first, *later), (_, *peaks) = zip(*runs, strict=True)
        shown = targets.mark("; ".join(map(figure, later)), later[0] <= MOST_IMPORTS * imports[0])
        yield [f"`{line}`", figure(first), shown, "; ".join(map(figure, peaks))]


def without_a_row() -> list[str]:
    named = {name for row in ROWS for name in re.findall(r"`(\w+)`", row.name)}
    packages = (getattr(skfda_density, name) for name in skfda_density.__all__)
    return sorted({name for own in packages for name in own.__all__} - named - {"DensityWarning"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="REGEX", help="the rows whose name fits")
    parser.add_argument("--quick", action="store_true", help="one small size, and one command")
    options, targets = parser.parse_args(), Targets()
    if absent := without_a_row():
        sys.exit(f"These public names need a row in _feature_rows.py: {', '.join(absent)}")
    rows = [row for row in ROWS if re.search(options.only, row.name)]
    lines = [line for line in COMMANDS if re.search(options.only, line)]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        counts = [(60, 3)] if options.quick else [(365, 4), (3650, 40)]
        sizes = [Workload(*own, Path(folder, str(own[0]))) for own in counts]
        header = ["Work", "Time, ms", "Growth", "Peak, MB", "Peer", "Time over the peer's"]
        show("Usual size; ten times that", header, (measured(row, sizes, targets) for row in rows))
        if lines := lines[:1] if options.quick else lines:
            header = ["Command", "First run, which compiles, s", "Later runs, s", "Peak, MB"]
            show("Whole processes", header, commands(lines, sizes, targets))
    targets.finish()


if __name__ == "__main__":
    main()
