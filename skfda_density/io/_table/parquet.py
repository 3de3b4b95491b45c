"""A Parquet file, or some of its row groups, becomes a table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..._core import PathLike
from .._bytes.source import check_size, decoding
from .._cells.request import Request
from .table import Table


def read_parquet(data: bytes, request: Request) -> Table:
    """The whole of a file."""
    file = _opened(pa.BufferReader(data))
    return _table(file, range(file.num_row_groups), request)


def read_row_groups(path: PathLike, groups: Sequence[int], request: Request) -> Table:
    """Part of a file, whose rows are counted from the first of these groups."""
    with pa.OSFile(str(Path(path).expanduser())) as stream:
        return replace(_table(_opened(stream), groups, request), file=path)


def row_group_runs(path: PathLike, n_cells: int) -> list[list[int]]:
    """The row groups that are not empty, in runs of about so many cells."""
    with pa.OSFile(str(Path(path).expanduser())) as stream:
        metadata = _opened(stream).metadata
    sizes = np.array([metadata.row_group(k).num_rows for k in range(metadata.num_row_groups)])
    runs = (np.cumsum(sizes) - 1) * metadata.num_columns // n_cells
    return [
        np.flatnonzero((runs == run) & (sizes > 0)).tolist() for run in np.unique(runs[sizes > 0])
    ]


def _opened(stream: Any) -> Any:
    from pyarrow import parquet

    with decoding("Parquet file", pa.ArrowException, OSError, ValueError):
        return parquet.ParquetFile(stream)


def _table(file: Any, groups: Sequence[int], request: Request) -> Table:
    check_size(sum(file.metadata.row_group(k).num_rows for k in groups), file.metadata.num_columns)
    with decoding("Parquet file", pa.ArrowException, OSError, ValueError):
        # By way of pandas, which alone restores an index from the file's metadata.
        frame = file.read_row_groups(groups).to_pandas(date_as_object=False)
        return Table.of_frame(frame, request)
