"""Parquet files of any size as a Dask table, whose partitions are read as any other table is."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from operator import call
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core import PathLike
from ._bytes.reports import quietly, report, reporting, within
from ._columns.formats import open_parquet, read_parquet
from ._columns.table import FileTable, Request
from ._meaning.clocks import find_time, read_timestamps
from ._meaning.joining import FileReadings, join
from ._meaning.labels import with_path_labels
from ._meaning.values import Selection, with_path_dates

#: A partition holds about so many cells, unless a single row group has more.
_CELLS = 4_000_000
#: Columns and labels are chosen on about so many rows in all, and at least so many times a piece.
_SAMPLE_ROWS, _SAMPLE_TIMES = 100_000, 20
#: So many quantiles of each piece's times place the ends of the partitions.
_QUANTILES = 16


class _Piece(NamedTuple):
    """Some row groups of a file, with a sample of their rows and the quantiles of their times."""

    groups: Sequence[int]
    sample: FileTable
    quantiles: Any
    n_cells: int


def _partition(
    sources: list[tuple[Sequence[int], Selection]], start: int, stop: int, zone: Any
) -> pd.DataFrame:
    """The rows from ``start`` to before ``stop``. Each source has row groups, and their columns."""
    parts = []
    with reporting(name_files=True):
        for groups, part in sources:
            with within(part.table.file):
                table = _read(part.table.file, part.table.request, groups)
                table = with_path_labels(table, part.table.names)
                assert part.time is not None
                ticks = _ticks(read_timestamps(table, part.time))
            parts.append(part._replace(table=table.take((ticks >= start) & (ticks < stop))))
        readings = _flat(join([part for part in parts if len(part.table)]).table)
    return (readings if zone is None else readings.tz_convert(zone)).sort_index(kind="stable")


def _read(file: PathLike, request: Request, groups: Sequence[int]) -> FileTable:
    with open_parquet(os.path.expanduser(file)) as opened:
        return with_path_dates(replace(read_parquet(opened, request, groups), file=file))


def read_lazily(
    files: Sequence[PathLike],
    request: Request,
    time: str | None,
    choose: Callable[[Sequence[FileTable]], list[Selection]],
) -> FileReadings:
    """A Dask table indexed by time, whose partitions follow one another and share no time.

    Each file is read once here, for its times. ``choose`` finds the columns in some tables.
    """
    import dask.dataframe as dd

    n_rows = _SAMPLE_ROWS // len(files)
    pieces = [piece for file in files for piece in _pieces(file, request, time, n_rows)]
    if not pieces:
        raise ValueError("The files have no rows with a time.")
    parts = choose([piece.sample for piece in pieces])
    with quietly():
        sample = join(parts)
    empty, request = _flat(sample.table).iloc[:0], replace(request, units=sample.units)
    # A file that lacks all the columns of readings has no part.
    used = {part.table.file for part in parts}
    pieces = [piece for piece in pieces if piece.sample.file in used]
    blank = partial(replace, columns=[], lines=pd.RangeIndex(0), request=request)
    bare = [part._replace(table=blank(part.table)) for part in parts]
    zone, jobs = pd.DatetimeIndex(empty.index).tz, []
    for start, stop in pairwise([*_starts(pieces), np.iinfo(np.int64).max]):
        sources = [
            (piece.groups, part)
            for piece, part in zip(pieces, bare, strict=True)
            if piece.quantiles[0] < stop and piece.quantiles[-1] >= start
        ]
        jobs.append(partial(_partition, sources, start, stop, zone))
    return FileReadings(dd.from_map(call, jobs, meta=empty, enforce_metadata=False), sample.units)


def _pieces(file: PathLike, request: Request, time: str | None, n_rows: int) -> Iterator[_Piece]:
    with within(file):
        with open_parquet(os.path.expanduser(file)) as opened:
            sizes = [opened.metadata.row_group(k).num_rows for k in range(opened.num_row_groups)]
            numbers = (np.cumsum(sizes) - 1) * opened.metadata.num_columns // _CELLS
        runs = [list(run) for _, run in groupby(np.flatnonzero(sizes).tolist(), numbers.item)]
        if not runs:
            report("The table has no rows, so it was left out.")
        for groups in runs:
            table = _read(file, request, groups)
            columns = find_time(table, None if time is None else table.find(time), [])
            times = read_timestamps(table, columns)
            if times.isna().all():
                report(f"Left out {len(times):,} rows that have no time.")
                continue
            ticks = _ticks(times)
            sample = table.take(_sampled(ticks, n_rows // len(runs)))
            quantiles = np.sort(ticks)[np.linspace(0, len(ticks) - 1, _QUANTILES + 1).astype(int)]
            yield _Piece(groups, sample, quantiles, len(table) * len(table.names))


def _ticks(times: pd.DatetimeIndex) -> Any:
    """Microseconds since 1970. A row without a time goes with the earliest."""
    return times.fillna(times.min()).to_numpy("datetime64[us]").view(np.int64)


def _sampled(ticks: Any, n_rows: int) -> Any:
    """The rows whose times have the least hashes, so that overlapping files share sampled times."""
    hashes = pd.util.hash_array(ticks)
    least = np.sort(hashes)
    enough = max(least[: n_rows + 1][-1], pd.unique(least)[:_SAMPLE_TIMES][-1])
    return hashes <= enough


def _starts(pieces: Sequence[_Piece]) -> list[int]:
    """The first time of each partition."""
    marks = np.concatenate([piece.quantiles[:-1] for piece in pieces])
    order = np.argsort(marks, kind="stable")
    cells = np.repeat([piece.n_cells / _QUANTILES for piece in pieces], _QUANTILES)[order]
    size = max(_CELLS, *(piece.n_cells for piece in pieces))
    firsts = np.unique((np.cumsum(cells) - cells) // size, return_index=True)[1]
    return sorted(set(marks[order][firsts].tolist()))


def _flat(readings: pd.DataFrame) -> pd.DataFrame:
    """The readings with their labels as columns, since Dask has no index of several levels."""
    labels = readings.index.names[1:]
    return readings.reset_index(labels).astype(dict.fromkeys(labels, "string"))
