"""What both commands do with their results: where they may go, and how they are printed."""

import itertools
from pathlib import Path

import pandas as pd

from .._core import listing
from ._input import is_among
from ._wording import printable


def check_paths(files: list[str], results: dict[str, str | None]) -> None:
    """Raise an error if a result would overwrite a file that is read, or another result."""
    given = [(flag, Path(path).expanduser()) for flag, path in results.items() if path is not None]
    for flag, path in given:
        if files and is_among(path, files):
            raise ValueError(f"{flag} would overwrite FILE, {path}. Choose another name.")
    for (first, one), (second, other) in itertools.combinations(given, 2):
        if one.resolve() == other.resolve():
            raise ValueError(f"{second} would overwrite {first}, {one}. Choose another name.")


def title_of(files: list[str]) -> str:
    """The files' names without their folders, which a page that is mailed should not give away."""
    return listing([Path(file).name for file in files], 3)


def aligned(table: pd.DataFrame) -> str:
    """A table as text, with its scores flush right and its last column unpadded."""
    columns = []
    for name, cells in table.items():
        texts = [
            str(name),
            *(f"{cell:.2f}" if name == "score" else printable(str(cell)) for cell in cells),
        ]
        width = 0 if name == table.columns[-1] else max(map(len, texts))
        columns.append(
            [text.rjust(width) if name == "score" else text.ljust(width) for text in texts]
        )
    return "\n".join("  ".join(row) for row in zip(*columns, strict=True))
