"""``skfda-density detect``: from the options to the report, the table and the figure."""

import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd
from skfda import FDataGrid
from tqdm import tqdm

from .. import outliers
from .._core import replacing, write_table
from ._arguments import METHODS
from ._input import grid_note, is_among, load
from ._wording import printable


def detect(options: Namespace) -> None:
    """Run the command."""
    _check_paths(options)
    on_terminal = sys.stderr.isatty()
    settings = {} if options.threshold is None else {"threshold": options.threshold}
    detector = getattr(outliers, METHODS[options.method])(progress=on_terminal, **settings)
    layout = "{desc:12}{bar} {elapsed}"
    with tqdm(
        desc="Reading", total=4, leave=False, disable=not on_terminal, bar_format=layout
    ) as bar:

        def begin(stage: str) -> None:
            bar.update()
            bar.set_description_str(stage)

        densities = load(options)
        begin("Fitting")
        detector.fit(densities)
        begin("Explaining")
        table = detector.explain(densities)
        begin("Writing")
        if options.output is not None:
            write_table(table, options.output)
        if options.plot is not None:
            _draw(densities, table, options.plot)
    source = options.file or "New York's flight delays in 2013"
    if options.more_files:
        source = f"{len(options.more_files) + 1:,} files"
    print(_report(table, source, grid_note(options, densities)))


def _check_paths(options: Namespace) -> None:
    paths = {"--output": options.output, "--plot": options.plot}
    given = {flag: Path(path).expanduser() for flag, path in paths.items() if path is not None}
    for flag, path in given.items():
        if options.file is not None and is_among(path, [options.file, *options.more_files]):
            raise ValueError(f"{flag} would overwrite FILE, {path}. Choose another name.")
    if len({path.resolve() for path in given.values()}) < len(given):
        raise ValueError(f"--plot would overwrite --output, {options.plot}. Choose another name.")
    if "--plot" in given and given["--plot"].suffix.lower() not in (".png", ".pdf", ".svg", ".jpg"):
        raise ValueError(f"--plot must end in .png, .pdf, .svg or .jpg; got {options.plot!r}.")


def _draw(densities: FDataGrid, table: pd.DataFrame, path: str) -> None:
    from matplotlib.figure import Figure

    from ..plotting import plot_outliers, plot_scores

    figure = Figure(figsize=(9, 8), layout="constrained")
    plot_outliers(densities, table, ax=figure.add_subplot(2, 1, 1))
    plot_scores(densities, table, ax=figure.add_subplot(2, 1, 2))
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130)


def _report(table: pd.DataFrame, source: str, note: str) -> str:
    found = table[table["outlier"]].sort_values("score", ascending=False, kind="stable")
    count = {0: "No outliers", 1: "1 outlier"}.get(len(found), f"{len(found):,} outliers")
    summary = f"{count} among {len(table):,} densities in {printable(source)}.{note}"
    if found.empty:
        return summary
    names = ["name", *(printable(str(name)) for name in found.index)]
    scores = ["score", *(f"{score:.2f}" for score in found["score"])]
    left, right = max(map(len, names)), max(map(len, scores))
    rows = zip(names, scores, ["reason", *found["reason"]], strict=True)
    return "\n".join([summary, "", *(f"{n:{left}}  {s:>{right}}  {r}" for n, s, r in rows)])
