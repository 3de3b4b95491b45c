"""What a check is, and how its two answers are compared."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from skfda import FDataGrid

from ._inputs import Array, Data, matrix

SAME_FORMULA = 1e-8

#: What R is given, by name. Curves arrive as an ``fdata``.
Given = Mapping[str, FDataGrid | Array | float]
#: One or more curves or statistics, each compared on its own scale.
Answer = list[Array]


@dataclass(frozen=True, kw_only=True)
class Check:
    """One quantity, computed by us and by R.

    Attributes:
        name: A short, unique title.
        ours: Our call. It returns curves, a vector, or several vectors.
        given: The input of the R call.
        r: The R call. It returns a matrix with a row per vector, a vector, or a list of them.
        tolerance: The largest relative difference allowed. Above ``SAME_FORMULA`` the two sides
            discretise differently, and the difference must also shrink on a finer grid.
        convention: How the two sides differ, and what the check does about it.
        any_data: Whether the two sides should agree on any densities, or only on clear cases.
    """

    name: str
    ours: Callable[[Data], Any]
    given: Callable[[Data], Given]
    r: str
    tolerance: float = SAME_FORMULA
    convention: str = ""
    any_data: bool = True

    @property
    def approximate(self) -> bool:
        return self.tolerance > SAME_FORMULA

    @property
    def packages(self) -> tuple[str, ...]:
        """The packages that the R call names, as in ``package::function``."""
        return tuple(sorted(set(re.findall(r"([\w.]+)::", self.r))))


def as_answer(result: FDataGrid | Iterable[Any]) -> Answer:
    """Split curves or a matrix into rows; a flat vector is a single row."""
    rows = matrix(result) if isinstance(result, FDataGrid) else result
    vectors = [np.asarray(row, dtype=float) for row in rows]
    return vectors if vectors[0].ndim else [np.array(vectors)]


def difference(ours: Answer, theirs: Answer) -> float:
    """The largest gap in any vector, relative to the largest value that R has in that vector."""
    if [row.shape for row in ours] != [row.shape for row in theirs]:
        raise ValueError("the two answers differ in shape")
    for side, rows in (("our", ours), ("R's", theirs)):
        if not all(np.isfinite(row).all() for row in rows):
            raise ValueError(f"{side} answer holds NaN or infinity")
    pairs = zip(ours, theirs, strict=True)
    return max(float(np.abs(a - b).max() / (np.abs(b).max() or 1)) for a, b in pairs)
