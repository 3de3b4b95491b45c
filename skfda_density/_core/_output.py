"""Files that are written whole or not at all."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ._messages import ArgumentError, arguments_of

_NOT_TEXT = {".xlsx", ".xls", ".ods", ".parquet", ".rds", ".rda", ".rdata", ".zst", ".xz", ".zip"}
_SPECIAL = r'[",\r\n]'
#: So many cells are turned into text at a time.
_CELLS = 2_000_000
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
_SIGNED = re.compile(r"[-+]\d*\.?\d+(?:[eE][-+]?\d+)?")
PathLike = str | os.PathLike[str]


@contextmanager
def naming(
    path: PathLike, kinds: tuple[type[Exception], ...] = (OSError, ValueError)
) -> Iterator[None]:
    """Put the file's name before any error of the user's, on one line."""
    try:
        yield
    except kinds as error:
        if isinstance(error, OSError):
            cause = f"{error.strerror}." if error.strerror else error
            raise type(error)(f"{os.fspath(path)}: {cause}") from None
        cause = " ".join(str(error).splitlines())
        raise ArgumentError(f"{os.fspath(path)}: {cause}", *arguments_of(error)) from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path of the same name, whose content goes to ``path`` on success.

    An existing file keeps its permissions, and a symbolic link keeps pointing at it.
    """
    given = Path(path).expanduser()
    target = Path(os.path.realpath(given))
    descriptor = _standard_stream(given)
    is_stream = descriptor is not None or (given.exists() and not given.is_file())
    with naming(path):
        if given.is_dir():
            raise IsADirectoryError("This is a folder. Name a file in it.")
        if not is_stream and not target.parent.is_dir():
            raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it first.")
        if not is_stream and target.exists() and not os.access(target, os.W_OK):
            raise PermissionError("The file is read-only.")
        # Beside the target, since a rename is atomic only within one file system.
        scratch = tempfile.TemporaryDirectory(prefix=".", dir=None if is_stream else target.parent)
    with scratch as folder:
        temporary = Path(folder, given.name)
        with naming(path, (OSError,)):
            yield temporary
            if is_stream:
                _pour(temporary, given if descriptor is None else os.dup(descriptor))
            else:
                _move(temporary, target)


def _standard_stream(path: Path) -> int | None:
    """Standard output's or error's descriptor, if that is where the path leads."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _pour(temporary: Path, stream: Path | int) -> None:
    sys.stdout.flush()
    with temporary.open("rb") as source, open(stream, "wb") as sink:
        shutil.copyfileobj(source, sink)


def _move(temporary: Path, target: Path) -> None:
    with temporary.open("rb+") as file:
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, temporary)
    temporary.replace(target)


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would evaluate a cell, once any leading apostrophes are gone."""
    bare = text.lstrip("'")
    return bool(_FORMULA.match(bare)) and not _SIGNED.fullmatch(bare)


def guarded(cell: Any) -> Any:
    """The cell, with an apostrophe before it if it is text that a spreadsheet would evaluate."""
    return f"'{cell}" if isinstance(cell, str) and is_formula(cell) else cell


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table and its index as CSV, in which no text can pass for a formula."""
    flat = table.reset_index(allow_duplicates=True).rename(columns=guarded)
    write_csv(flat.apply(lambda own: own.map(guarded) if own.dtype.kind == "O" else own), path)


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table's columns in UTF-8, compressed if the suffix is .gz or .bz2.

    pandas takes twice as long, and Arrow's own writer would put every text in quotes.
    """
    if formats := _NOT_TEXT.intersection(map(str.lower, Path(path).suffixes[-2:])):
        raise ValueError(f"{path}: Cannot write this as {min(formats)}. Use .csv or .csv.gz.")
    header = table.columns.to_frame(index=False).astype(str).T
    step = _CELLS // table.shape[1] + 1
    blocks = (table.iloc[start : start + step] for start in range(0, len(table), step))
    with replacing(path) as temporary, pa.output_stream(temporary, buffer_size=1 << 20) as file:
        for block in (header, *blocks):
            lines = pc.binary_join_element_wise(*(_fields(own) for _, own in block.items()), ",")
            file.writelines(f"{line}\n".encode() for line in lines.to_pylist())


def _fields(column: "pd.Series[Any]") -> Any:
    """A column's cells as Arrow's text, each quoted if it has to be."""
    is_plain = column.dtype.kind in "fiu" or column.dtype == "category"
    cells = pa.table([column if is_plain else column.astype("string[pyarrow]")], [""])[0]
    texts = cells.cast(pa.string()).combine_chunks().fill_null("")
    if not re.search(_SPECIAL.encode(), texts.buffers()[2]):
        return texts
    doubled = pc.replace_substring(texts, '"', '""')
    return pc.replace_substring_regex(doubled, rf"(?s)^.*{_SPECIAL}.*$", r'"\0"')
