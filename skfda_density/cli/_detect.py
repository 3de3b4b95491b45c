"""``skfda-density detect``: from the options to the report, the table and the figure."""

import re
import sys
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata
from skfda import FDataGrid
from tqdm import tqdm

from .. import outliers
from .._core import collect, write_table
from .._numerics import Array
from ..bivariate import JointOutlierDetector
from ._density_arguments import METHODS
from ._flags import given, printable
from ._input import FLIGHTS, grid_note, load
from ._results import aligned, check_paths, save_figure, title_of

#: Autocorrelation from this lag on points to a trend or a cycle, since that of weather has decayed.
_LEAST_LAG = 5
#: The rank correlation at some such lag that counts as strong. Chance stays under it from so many
#: densities on; the flights have 0.3, and a year of river temperatures 0.9.
_STRONG, _FEWEST = 0.55, 30
#: Medians and widths that differ by less than this share of a width differ by rounding.
_RESOLUTION = 5e-3


def detect(options: Namespace, notes: list[str]) -> None:
    """Run the command. ``notes`` fills with the warnings."""
    check_paths(options)
    on_terminal = sys.stderr.isatty()
    detector, in_time = _detector(options, progress=on_terminal), options.method == "context"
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
            _draw(densities, table, options.plot, detector if in_time else None)
    source = f"{len(options.files):,} files" if options.files[1:] else [*options.files, FLIGHTS][0]
    if options.report is not None:
        from ..reporting import write_report

        title = title_of(options.files) or source
        write_report(detector, options.report, densities=densities, title=title, notes=notes)
    print(_report(table, densities, source, grid_note(options, densities)))
    if not (in_time or options.joint) and (advice := _advice_on(densities)):
        print(f"\n{advice}")


def _detector(options: Namespace, *, progress: bool) -> Any:
    if options.method == "context":
        from .. import monitoring  # Only now, so that the other methods start sooner.

        return getattr(monitoring, METHODS[options.method])()
    kind = JointOutlierDetector if options.joint else getattr(outliers, METHODS[options.method])
    return kind(progress=progress, **given(options, ["threshold"]))


def _draw(densities: FDataGrid, table: pd.DataFrame, path: str, contextual: Any) -> None:
    from matplotlib.figure import Figure

    from ..plotting import plot_heatmap, plot_joint_outliers, plot_outliers, plot_scores

    if densities.dim_domain == 2:
        figure = Figure(figsize=(13, 8), layout="constrained")
        rows = figure.add_gridspec(2)
        # Apart, so that the legend beside the scores takes no room from the row of panels.
        top, bottom = map(figure.add_subfigure, (rows[0], rows[1]))
        plot_joint_outliers(densities, table, axes=top.subplots(1, 3))
        below = bottom.subplots()
    else:
        figure = Figure(figsize=(9, 8), layout="constrained")
        above, below = figure.subplots(2)
        if contextual is None:
            plot_outliers(densities, table, ax=above)
        else:
            plot_heatmap(densities, contextual, ax=above)
    plot_scores(densities, table, ax=below)
    save_figure(figure, path)


def _report(table: pd.DataFrame, densities: FDataGrid, source: str, note: str) -> str:
    found = table[table["outlier"]].sort_values("score", ascending=False, kind="stable")
    count = {0: "No outliers", 1: "1 outlier"}.get(len(found), f"{len(found):,} outliers")
    kind = "densities"
    if densities.dim_domain == 2:
        kind = "joint densities of {} and {}".format(*densities.argument_names)
        note += " For one of them alone, give --value once."
    summary = printable(f"{count} among {len(table):,} {kind} in {source}.") + note
    if found.empty:
        return summary
    rows = aligned(found.reset_index()[["name", "score", "reason"]], score=".2f")
    return f"{summary}\n\n{rows}"


def _advice_on(X: FDataGrid) -> str | None:
    """A pointer to the detector in time, if the densities' medians or widths follow their time."""
    timed = all(name is None or re.match(r"(rows )?-?\d", str(name)) for name in X.sample_names)
    if not timed or len(X) < _FEWEST:
        return None
    _, low, median, high, _ = collect(X).outline.T
    least = _RESOLUTION * np.mean(high - low)
    varying = [own for own in (median, high - low) if np.ptp(own) > least]
    if max(map(_long_lag_correlation, varying), default=0) < _STRONG:
        return None
    return (
        "These data show a strong trend or season, which this method ignores: try --method context."
    )


def _long_lag_correlation(values: Array) -> float:
    """The highest autocorrelation of the ranks, among the longer lags."""
    ranks = rankdata(values) - (len(values) + 1) / 2
    sums = np.fft.irfft(np.abs(np.fft.rfft(ranks, 2 * len(ranks))) ** 2)
    return float(sums[_LEAST_LAG : len(ranks)].max() / sums[0])
