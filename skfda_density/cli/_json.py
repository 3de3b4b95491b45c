"""The status, the new events and the changes, for other programs."""

import json
import math
from typing import Any

import pandas as pd

from .._core import PathLike, replacing

#: Rises if a key is ever removed or changes its meaning.
_FORMAT = 1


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
