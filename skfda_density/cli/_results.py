"""What all commands do with their results: where they may go, and their forms as text."""

import json
import math
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from .._core import PathLike, listing, replacing
from ..io import is_input
from ._flags import given, printable

_RESULT_FLAGS = ("state", "output", "changes", "events", "json", "plot", "report")
_FIGURES = (".png", ".pdf", ".svg", ".jpg")
#: That of the JSON. It rises if a key is ever removed or changes its meaning.
_FORMAT = 1


def check_paths(options: Namespace) -> None:
    """Raise an error if a result would overwrite another file of the run, or pass for an input."""
    taken = {"FILE": options.files, "--log": vars(options).get("log") or []}
    results: dict[Path, str] = {}
    for name, path in given(options, _RESULT_FLAGS).items():
        flag, file = options.flags[name], Path(path).expanduser().resolve()
        inputs = [other for other, paths in taken.items() if is_input(paths, path)]
        if inputs and not file.exists():
            raise ValueError(
                f"{flag} {path} would be read as {inputs[0]} next time. Put it elsewhere."
            )
        if (other := inputs[0] if inputs else results.setdefault(file, flag)) != flag:
            raise ValueError(f"{flag} would overwrite {other}, {path}. Choose another name.")
        if name == "plot" and Path(path).suffix.lower() not in _FIGURES:
            raise ValueError(f"--plot must end in .png, .pdf, .svg or .jpg; got {path!r}.")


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


def write_json(window: str, tables: dict[str, Any], notes: list[str], path: PathLike) -> None:
    """Write strict JSON: times are ISO 8601, and what is missing or infinite is null."""
    lists = {key: _records(own.drop(columns="new", errors="ignore")) for key, own in tables.items()}
    content = {"format": _FORMAT, "window": window, **lists, "warnings": notes}
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    with replacing(path) as temporary:
        temporary.write_text(f"{text}\n", encoding="utf-8")


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return [{name: _plain(cell) for name, cell in row.items()} for row in table.to_dict("records")]


def _plain(cell: Any) -> Any:
    if cell is pd.NaT or (isinstance(cell, float) and not math.isfinite(cell)):
        return None
    return cell.isoformat() if isinstance(cell, pd.Timestamp) else cell
