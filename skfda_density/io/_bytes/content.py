"""A file's bytes, unpacked and within the limits, and its text in UTF-8."""

import bz2
import codecs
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
from typing import Any

from charset_normalizer import from_bytes

from ..._core import ArgumentError, PathLike
from .reports import report

MOST_BYTES = 2_000_000_000
MOST_CELLS = 250_000_000
MOST_COLUMNS = 100_000
#: What the standard library raises for an archive that is broken, encrypted or oddly compressed.
ARCHIVE_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_TOO_LARGE = "Split the file, or load it with Dask and pass the series to estimate_densities."
_PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"\xfd7zXZ\0": lzma, rb"BZh\d1AY&SY": bz2}
#: In order of preference. Among more code pages, Western text is mostly taken for another.
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252"]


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
        problem = f"Cannot read this {kind}; it may be damaged or cut short ({cause})."
        raise ValueError(problem) from None


def check_size(n_rows: int = 0, n_columns: int = 0, n_bytes: int = 0) -> None:
    """Refuse a table, or the content of a file, that would not fit in memory."""
    if n_columns > MOST_COLUMNS:
        raise ValueError(
            f"The table has {n_columns:,} columns; the limit is {MOST_COLUMNS:,}. "
            "Use a coarser grid, or put readings one to a row."
        )
    if n_rows * n_columns > MOST_CELLS:
        raise ValueError(f"The table has over {MOST_CELLS:,} cells, the limit. {_TOO_LARGE}")
    if n_bytes > MOST_BYTES:
        raise ValueError(f"The content is over {MOST_BYTES:,} bytes, the limit. {_TOO_LARGE}")


def read_bytes(path: PathLike) -> bytes:
    """The content of a file or pipe. Compression is known by its mark, whatever the suffix."""
    with Path(path).expanduser().open("rb") as file:
        check_size(n_bytes=(size := os.fstat(file.fileno()).st_size))
        data = file.read(size) if size else _read_all(file)
    for mark, packer in _PACKERS.items():
        if re.match(mark, data):
            with decoding("file", *ARCHIVE_ERRORS):
                return _read_all(packer.open(io.BytesIO(data)))
    return _unzipped(data) if data.startswith(b"PK\x03\x04") else data


def _read_all(stream: io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while content.write(stream.read(1 << 24)):
        check_size(n_bytes=content.tell())
    return content.getvalue()


def _unzipped(data: bytes) -> bytes:
    """The one file in an archive, or the archive itself if it is a workbook."""
    with decoding("workbook or zip archive", ValueError, *ARCHIVE_ERRORS):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(n_bytes=sum(member.file_size for member in archive.infolist()))
    names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
    if "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= set(names):
        return data
    if len(names) != 1:
        raise ValueError(f"This archive holds {len(names)} files. Unpack it, and name the folder.")
    with decoding("zip archive", ValueError, *ARCHIVE_ERRORS):
        return archive.read(names[0])


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """Recode text. A byte-order mark overrides ``encoding``, and a guess is reported."""
    if encoding and not data.startswith((codecs.BOM_UTF8, codecs.BOM_LE, codecs.BOM_BE)):
        try:
            return data.decode(encoding).encode()
        except (LookupError, UnicodeError) as error:
            raise ArgumentError(f"`encoding` does not fit the file: {error}.", "encoding") from None
    # A table is no prose, so no text is ruled out for looking untidy.
    fits = from_bytes(data, cp_isolation=_ENCODINGS, threshold=1e9, preemptive_behaviour=False)
    best = min(fits, key=lambda fit: _ENCODINGS.index(fit.encoding), default=None)
    head = str(best)[:4096]
    is_binary = len(re.findall(r"[\x01-\x08\x0e-\x19]|\0\d(?=\0)", head)) > 2 + len(head) / 50
    # UTF-8 with a stray byte fits cp1252 too, which would garble all its accents.
    if (
        not best
        or is_binary
        or (best.encoding == "cp1252" and re.search(rb"\xc3[\x80-\xbf]", data))
    ):
        raise ArgumentError(
            "This is not text in UTF-8, marked UTF-16 or cp1252, nor a workbook, Parquet, .rds or "
            ".rda file. If it is other text, set `encoding`.",
            "encoding",
        )
    if best.encoding == "cp1252":
        word = re.findall(r"\w{0,20}[^\0-\x7f]+\w{0,20}|$", str(best)[: 1 << 20])[0][:40]
        guess = f"The file is not Unicode and was read as cp1252, which gives {word!r}."
        report(f"{guess} For another code page, set `encoding`.", "encoding")
    return data.removeprefix(codecs.BOM_UTF8) if best.encoding == "utf_8" else str(best).encode()
