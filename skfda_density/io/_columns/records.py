"""Format 2 of our files: beside each curve stands a record of all else that it carries.

A record reads ``v2:SCALE:DATA``. The scale is for people to see. The data are JSON, packed by zlib
and base64, so that they hold no separator or quotation mark. In CSV, data that would overfill a
spreadsheet's cell go on in further columns, where each part starts with a colon.

A record is complete by itself, so that rows may be sorted or deleted. It holds a few figures of its
curve, by which it is found again, and so is never applied to a curve that was changed.
"""

import json
import re
import zlib
from base64 import b64decode, b64encode
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from skfda import FDataGrid

from ..._core import Collection, Description, Meaning, PointMass, Summary, collect
from ..._numerics import Array
from .._bytes.reports import report
from .table import FileTable, as_text

#: The name of the column of records in a CSV file, and of the last element of an ``fdata``.
RECORDS = "skfda_density"
_VERSION = 2
#: A spreadsheet that saves a file again keeps fewer digits.
_SAME_CURVE = 1e-6
_MOST_BYTES = 10_000_000
#: A cell of a spreadsheet holds 32,767 characters.
_LONGEST_CELL = 32_000


def records_of(densities: Collection) -> list[str]:
    """A record for each density. There are none if the densities are only names and curves."""
    axis, (meaning, facts, summary, keys) = densities.axis, densities.description
    wider = axis.domain_range not in (None, tuple(axis.points[[0, -1]]))
    titles = [axis.argument_name, axis.dataset_name]
    if meaning == Meaning() and keys is None and not (facts or summary or wider or any(titles)):
        return []
    common: dict[str, Any] = {"titles": titles, "range": axis.domain_range if wider else None}
    common |= {"log": meaning.log, "turn": meaning.turn, "point_masses": meaning.point_masses}
    labels = [] if keys is None else [_written(name, column) for name, column in keys.items()]
    scale, records = "log10" if meaning.log else "circle" if meaning.turn else "linear", []
    for row, mark in enumerate(_marks(densities).tolist()):
        record = common | {"curve": mark, "labels": [own[row] for own in labels]}
        record["facts"] = {name: own[row] for name, own in facts.items() if np.isfinite(own[row])}
        if summary and summary.known[row]:
            pieces = summary.pieces[row, : np.searchsorted(summary.pieces[row, :, 2], 1) + 1]
            record["size"] = summary.sizes[row] if summary.sizes[row] < np.inf else None
            record["moments"] = summary.moments[row].tolist()
            record["pieces"] = [own[own[0] == own[1] :] for own in pieces.tolist()]
        packed = zlib.compress(json.dumps(record, default=str).encode(), 1)
        records.append(f"v{_VERSION}:{scale}:{b64encode(packed).decode()}")
    return records


def as_columns(records: list[str]) -> dict[str, list[str]]:
    """The columns of a CSV file that hold the records: none, one, or more if some are long."""
    columns = {RECORDS: [text[:_LONGEST_CELL] for text in records]} if records else {}
    for start in range(_LONGEST_CELL, max(map(len, records), default=0), _LONGEST_CELL):
        parts = [":" + text[start : start + _LONGEST_CELL] for text in records]
        columns[f"{RECORDS}_{len(columns) + 1}"] = parts
    return columns


def without_records(table: FileTable) -> tuple[FileTable, list[str]]:
    """A table less its columns of records, and each row's record if it has such columns."""
    own = [k for k, name in enumerate(table.names) if re.fullmatch(rf"{RECORDS}(_\d+)?", name)]
    cells = zip(*(as_text(table.columns[k]).to_pylist() for k in own), strict=True)
    rest = table.only([k for k in range(len(table.names)) if k not in own])
    return rest, list(map("".join, cells))


def with_records(curves: FDataGrid, texts: Sequence[str | None]) -> FDataGrid:
    """The densities with the records that were written for them."""
    densities = collect(curves)
    try:
        parts = [text.split(":", 2) for text in texts if text and text.strip(":")]
        if (version := max(int(own[0][1:]) for own in parts)) <= _VERSION:
            return _described(densities, [_unpacked(own[2]) for own in parts]).to_fdata()
    except (ValueError, LookupError, TypeError, AttributeError, zlib.error) as error:
        raise ValueError(
            f"'{RECORDS}' is damaged ({error}). Delete it to read the curves alone."
        ) from None
    raise ValueError(f"The file is in format {version}. Upgrade skfda-density to read it.")


def _unpacked(data: str) -> dict[str, Any]:
    """A record. Its pieces become bytes, since millions of lists slow the garbage collector."""
    text = zlib.decompressobj().decompress(b64decode(data.replace(":", "")), _MOST_BYTES)
    record: dict[str, Any] = json.loads(text)
    numbers = [x for own in record.get("pieces", ()) for x in (own[0], own[-2], own[-1])]
    return record | {"pieces": np.array(numbers, dtype=float).tobytes()}


def _marks(densities: Collection) -> Array:
    """Each curve's mean and standard deviation, counted in points, and where its grid lies."""
    axis, masses = densities.axis, densities.values()
    places = np.linspace(0, 1, len(axis.points))
    means, squares = (masses @ (axis.weights * places**power) for power in (1, 2))
    extent = np.tile([np.arcsinh(axis.points[0] / axis.width), np.log(axis.width)], (len(means), 1))
    return np.column_stack([means, np.sqrt(np.maximum(squares - means**2, 0)), extent])


def _matched(marks: Array, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each curve's record, or an empty one if the curve was changed.

    It is the one in the curve's row if that fits. Otherwise rows were moved without their records,
    as R does with an ``fdata``, and it is the only one that fits among those still free.
    """
    known = np.array([record["curve"] for record in records])
    in_place = np.zeros(len(marks), dtype=bool)
    if known.shape == marks.shape:
        in_place = np.abs(known - marks).max(axis=1) < _SAME_CURVE
    fitting = KDTree(known).query_ball_point(marks[~in_place], _SAME_CURVE, p=np.inf)
    found = {int(row): records[row] for row in np.flatnonzero(in_place)}
    taken = set(found)
    for row, fits in zip(np.flatnonzero(~in_place).tolist(), fitting, strict=True):
        free = [records[k] for k in fits if k not in taken]
        found[row] = free[0] if free and free.count(free[0]) == len(free) else {}
    return [found[row] for row in range(len(marks))]


def _described(densities: Collection, records: list[dict[str, Any]]) -> Collection:
    if len({(r["log"], str(r["turn"])) for r in records}) > 1:
        raise ValueError("its rows differ in period or scale")
    first, records = records[0], _matched(_marks(densities), records)
    if changed := records.count({}):
        report(f"{changed:,} curves were changed or parted from their records, and lose them.")
    masses = tuple(PointMass(*mass) for mass in first["point_masses"])
    meaning = Meaning(first["turn"] and tuple(first["turn"]), first["log"], masses)
    quantity, title = first["titles"]
    axis = replace(densities.axis, argument_name=quantity, dataset_name=title, meaning=meaning)
    axis = replace(axis, domain_range=first["range"] and tuple(first["range"]))
    table = pd.DataFrame([record.get("facts", {}) for record in records], dtype=float)
    facts = {str(name): column.to_numpy(copy=True) for name, column in table.items()}
    summary = Summary.joined(list(map(_summary, records)))
    labels = [record.get("labels", []) for record in records]
    keys = pd.concat(map(_read, zip(*labels, strict=True)), axis=1) if all(labels) else None
    description = Description(meaning, facts, summary if summary.known.any() else None, keys)
    return replace(densities, axis=axis).described(description)


def _summary(record: dict[str, Any]) -> Summary:
    if not record.get("pieces"):
        return Summary.unknown(1)
    pieces = np.frombuffer(record["pieces"]).reshape(-1, 3)
    moments = np.array(record["moments"], dtype=float).reshape(1, 3)
    return Summary(np.array([record["size"] or np.inf], dtype=float), moments, pieces[None])


def _written(name: Any, column: "pd.Series[Any]") -> list[list[Any]]:
    """Each label as its column's name, its type and its value; a category also has its rank."""
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    ranks = [[k, column.cat.ordered] for k in column.cat.codes.tolist()] if is_category else None
    values = pd.Index(column.to_numpy(object)).infer_objects() if is_category else pd.Index(column)
    kind = "date" if values.inferred_type == "date" else str(values.dtype)
    return [
        [name, kind, own, *(ranks[k] if ranks else ())] for k, own in enumerate(values.tolist())
    ]


def _read(labels: Sequence[list[Any]]) -> "pd.Series[Any]":
    """Undo :func:`_written`. Intervals stay text."""
    name, kind, _, *category = labels[0]
    column = pd.Series([label[2] for label in labels], name=name, dtype=object)
    if kind == "date":
        column = pd.to_datetime(column).dt.date
    elif not kind.startswith("interval"):
        column = column.astype(kind)
    if category:
        ranked = column.iloc[np.argsort([label[3] for label in labels])].unique()
        column = column.astype(pd.CategoricalDtype(ranked, category[1]))
    return column
