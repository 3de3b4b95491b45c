"""What all commands do with their results: where they may go, and how they are printed."""

from argparse import Namespace
from collections.abc import Iterator
from glob import glob
from pathlib import Path
from typing import Any

import pandas as pd

from .._core import listing, replacing
from ._flags import given, printable

_RESULT_FLAGS = ("state", "output", "changes", "events", "json", "plot", "report")
_FIGURES = (".png", ".pdf", ".svg", ".jpg")


def check_paths(options: Namespace) -> None:
    """Raise an error if a result would overwrite an input or another result, or has no format."""
    inputs = {file: "FILE" for path in options.files for file in _files_at(path)}
    inputs |= {file: "--log" for path in vars(options).get("log") or () for file in _files_at(path)}
    for name, path in given(options, _RESULT_FLAGS).items():
        flag = options.flags[name]
        if (other := inputs.setdefault(Path(path).expanduser().resolve(), flag)) != flag:
            raise ValueError(f"{flag} would overwrite {other}, {path}. Choose another name.")
        if name == "plot" and Path(path).suffix.lower() not in _FIGURES:
            raise ValueError(f"--plot must end in .png, .pdf, .svg or .jpg; got {path!r}.")


def _files_at(path: str) -> Iterator[Path]:
    """The file itself, or those of a folder or pattern."""
    place = Path(path).expanduser()
    found = place.iterdir() if place.is_dir() else map(Path, glob(str(place), recursive=True))
    return (file.resolve() for file in (place, *found))


def save_figure(figure: Any, path: str) -> None:
    """Write a Matplotlib figure whole, or not at all."""
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130)


def title_of(files: list[str]) -> str:
    """The files' names without their folders, which a page that is mailed should not reveal."""
    return listing([Path(file).name for file in files], 3)


def aligned(table: pd.DataFrame, **formats: str) -> str:
    """A table as text. The columns that have a format are numbers, and are flush right."""
    columns = []
    for name, cells in table.items():
        form = formats.get(str(name), "")
        texts = [str(name), *(printable(format(cell, form)) for cell in cells)]
        width = max(map(len, texts)) if form or name != table.columns[-1] else 0
        columns.append([text.rjust(width) if form else text.ljust(width) for text in texts])
    return "\n".join("  ".join(row) for row in zip(*columns, strict=True))
