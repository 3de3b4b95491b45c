"""Densities as a CSV file, or as an .rds file that R opens as an ``fdata``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from skfda import FDataGrid

from .._core import DensityLike, PathLike, collect, replacing, write_csv
from ._columns.records import RECORDS, as_columns, records_of
from ._columns.spelling import guard


def write_densities(densities: DensityLike, path: PathLike) -> None:
    """Write densities, one to a row, so that :func:`read_densities` gives them back.

    The file is written whole or not at all. What the densities carry beside their curves, such as
    their scale, labels and the summary of their readings, goes into a last column or element
    ``skfda_density``. The summary of a small group holds most of its readings.

    Args:
        densities: Anything that ``as_densities`` takes.
        path: With the suffix .rds, R's ``readRDS`` gives an ``fdata`` of fda.usc, with the
            range, title and axis label. Otherwise the file is CSV, compressed if it ends in
            .gz. There, a name that a spreadsheet would evaluate gets an apostrophe before it.

    Examples:
        >>> import pathlib, tempfile
        >>> table = pd.DataFrame([[0, 1, 0], [1, 1, 1]], index=["May", "=1+1"])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "densities.csv")
        ...     write_densities(table, path)
        ...     print(path.read_text())
        name,0.0,1.0,2.0
        May,0,1,0
        '=1+1,0.5,0.5,0.5
    """
    collection = collect(densities)
    checked, records = collection.to_fdata(), records_of(collection)
    names = [None if name is None else str(name) for name in checked.sample_names]
    if Path(path).suffix.lower() == ".rds":
        import rdata  # It imports xarray, which is slow.

        with replacing(path) as temporary:
            fdata = _fdata(checked, names, records)
            rdata.write_rds(temporary, fdata, constructor_dict={_Attributed: _attach})
    else:
        table = pd.DataFrame(checked.data_matrix[..., 0], columns=checked.grid_points[0])
        if any(names):
            table.insert(0, "name", [guard(name or "") for name in names])
        write_csv(table.assign(**as_columns(records)), path)


@dataclass
class _Attributed:
    """An R value with attributes, for which rdata has no Python form of its own."""

    value: Any
    attributes: dict[str, Any]


def _attach(item: _Attributed, converter: Any) -> Any:
    from rdata.conversion.to_r import build_r_object

    # R numbers symbols in the order that they are written, so the value must come first.
    bare = converter.convert_to_r_object(item.value)
    return build_r_object(
        bare.info.type,
        value=bare.value,
        is_object="class" in item.attributes,
        attributes=converter.convert_to_r_attributes(item.attributes),
    )


def _fdata(densities: FDataGrid, names: list[str | None], records: list[str]) -> _Attributed:
    values = densities.data_matrix[..., 0]
    attributes: dict[str, Any] = {"dim": np.array(values.shape, dtype=np.int32)}
    if any(names):
        attributes["dimnames"] = [np.array([name or "" for name in names], dtype=object), None]
    parts = {
        "data": _Attributed(values.ravel(order="F"), attributes),
        "argvals": densities.grid_points[0],
        "rangeval": np.array(densities.domain_range[0], dtype=float),
        "names": {
            "main": densities.dataset_name or "",
            "xlab": densities.argument_names[0] or "",
            "ylab": "density",
        },
    }
    if records:
        parts[RECORDS] = np.array(records, dtype=object)
    return _Attributed(list(parts.values()), {"names": np.array(list(parts)), "class": "fdata"})
