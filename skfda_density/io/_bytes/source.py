"""A file's bytes, unpacked and within the limits, and errors that name the file."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._core import PathLike

MOST_BYTES = 2_000_000_000
MOST_CELLS = 250_000_000
MOST_COLUMNS = 100_000

#: What the standard library raises for an archive that is broken, encrypted or oddly compressed.
ARCHIVE_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_TOO_LARGE = "Split the file, or load it with Dask and pass the series to estimate_densities."


@contextmanager
def decoding(kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Call a file damaged if its parser raises one of ``errors``. All others pass unchanged."""
    try:
        yield
    except BaseException as error:
        # A library that is written in Rust may panic, which is no Exception.
        if not isinstance(error, errors) and type(error).__name__ != "PanicException":
            raise
        cause = str(error)[:200] or type(error).__name__
        if "limit exceeded" in cause:
            raise ValueError(f"This {kind} is over a limit: {cause}. {_TOO_LARGE}") from None
        if "password" in cause.lower():
            raise ValueError(f"This {kind} has a password. Save it without one.") from None
        raise ValueError(
            f"Cannot read this {kind}; it may be damaged or cut short ({cause})."
        ) from None


def check_size(n_rows: int, n_columns: int) -> None:
    """Refuse a table that would not fit in memory."""
    if n_columns > MOST_COLUMNS:
        raise ValueError(
            f"The table has {n_columns:,} columns; the limit is {MOST_COLUMNS:,}. "
            "Use a coarser grid, or put readings one to a row."
        )
    if n_rows * n_columns > MOST_CELLS:
        raise ValueError(f"The table has over {MOST_CELLS:,} cells, the limit. {_TOO_LARGE}")


def check_bytes(size: int) -> None:
    """Refuse content that would not fit in memory."""
    if size > MOST_BYTES:
        raise ValueError(f"The content is over {MOST_BYTES:,} bytes, the limit. {_TOO_LARGE}")


def read_bytes(path: PathLike) -> bytes:
    """The content of a file or pipe. Compression is known by its mark, whatever the suffix."""
    with Path(path).expanduser().open("rb") as file:
        check_bytes(size := os.fstat(file.fileno()).st_size)
        data = file.read(size) if size else _read_all(file)
    if data.startswith(b"PK\x03\x04"):
        return _unzipped(data)
    if data.startswith(b"\x1f\x8b"):
        # The last bytes state the size, unless the file is cut. Only unpacking tells which it is.
        if int.from_bytes(data[-4:], "little") > MOST_BYTES:
            for _ in _blocks(gzip.GzipFile(fileobj=io.BytesIO(data))):
                pass
        return _read_all(gzip.GzipFile(fileobj=io.BytesIO(data)))
    if data.startswith(b"\xfd7zXZ\0"):
        return _read_all(lzma.LZMAFile(io.BytesIO(data)))
    if re.match(rb"BZh\d1AY&SY", data):
        return _read_all(bz2.BZ2File(io.BytesIO(data)))
    return data


def _blocks(stream: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    while True:
        with decoding("file", *ARCHIVE_ERRORS):
            block = stream.read(1 << 24)
        if not block:
            return
        check_bytes(size := size + len(block))
        yield block


def _read_all(stream: io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    content.writelines(_blocks(stream))
    return content.getvalue()


def _unzipped(data: bytes) -> bytes:
    """The one file in an archive, or the archive itself if it is a workbook."""
    with decoding("workbook or zip archive", ValueError, *ARCHIVE_ERRORS):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(sum(member.file_size for member in archive.infolist()))
    names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
    if "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= set(names):
        return data
    if len(names) != 1:
        raise ValueError(
            f"This archive holds {len(names)} files and is not a workbook. "
            "Unpack it, and name the folder."
        )
    with decoding("zip archive", ValueError, *ARCHIVE_ERRORS):
        return archive.read(names[0])
