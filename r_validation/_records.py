"""R's answers on file, each with a fingerprint of the question."""

import hashlib
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from skfda import FDataGrid

from ._check import Answer, Check, Given
from ._inputs import Array, matrix

FOLDER = Path(__file__).with_name("records")
#: In a clone the manual lies beside this package. Elsewhere the records are an installer's files.
INSTALLED = not (FOLDER.parents[1] / "docs" / "r.md").is_file()

# Relative to an input's norm: far above rounding error, and far below any tolerance.
_DRIFT = 1e-11
_AGAIN = "With the R packages installed, run: python -m r_validation --record"


class RecordError(Exception):
    """A record is missing, or answers another question."""


@dataclass
class Record:
    """R's answers to one check, by the name of the input."""

    versions: dict[str, str]
    r_call: str
    inputs: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def begin(cls, check: Check, versions: dict[str, str]) -> Self:
        return cls(versions, _digest(check.r))

    @classmethod
    def load(cls, check: Check, folder: Path) -> Self:
        try:
            record = cls(**json.loads(path_of(check, folder).read_text()))
        except (OSError, ValueError, TypeError):
            raise RecordError(f"there is no readable record. {_AGAIN}") from None
        if record.r_call != _digest(check.r):
            raise RecordError(f"the record is stale: the R call has changed. {_AGAIN}")
        return record

    def save(self, check: Check, folder: Path) -> None:
        lines = ",\n".join(f"{json.dumps(k)}:{_compact(v)}" for k, v in self.inputs.items())
        head = f'"versions":{_compact(self.versions)},\n"r_call":"{self.r_call}"'
        folder.mkdir(parents=True, exist_ok=True)
        path_of(check, folder).write_text(f'{{{head},\n"inputs":{{\n{lines}\n}}}}\n')

    def add(self, name: str, given: Given, answer: Answer) -> None:
        rows = [[float(f"{value:.13g}") for value in row] for row in answer]
        self.inputs[name] = {"fingerprint": fingerprint(given), "answer": rows}

    def answer(self, name: str, given: Given) -> Answer:
        entry = self.inputs.get(name)
        if entry is None or not matches(entry["fingerprint"], fingerprint(given)):
            raise RecordError(f"the record is stale: the input has changed. {_AGAIN}")
        return [np.array(row) for row in entry["answer"]]


def path_of(check: Check, folder: Path) -> Path:
    return folder / (re.sub(r"\W+", "_", check.name.lower()).strip("_") + ".json")


def fingerprint(given: Given) -> dict[str, list[float]]:
    """The norm and a few projections of each array, under its name and shape.

    A hash would change with the last digit of any value, and so from machine to machine.
    """
    arrays: dict[str, Array] = {}
    for name, value in given.items():
        if isinstance(value, FDataGrid):
            arrays |= {f"{name}$data": matrix(value), f"{name}$argvals": value.grid_points[0]}
        else:
            arrays[name] = np.asarray(value, dtype=float)
    return {f"{name}{list(array.shape)}": _project(array.ravel()) for name, array in arrays.items()}


def matches(one: dict[str, list[float]], other: dict[str, list[float]]) -> bool:
    """Whether two fingerprints are the same up to rounding."""
    return one.keys() == other.keys() and all(
        np.allclose(one[name], other[name], rtol=0, atol=_DRIFT * one[name][0]) for name in one
    )


def _project(values: Array) -> list[float]:
    # Each value has a weight of at least 0.7 in the sine or the cosine, and the squared index
    # keeps a smooth change from cancelling.
    angles = 2 * np.pi * (np.arange(len(values)) ** 2 % 1_000_003 * 618_034 % 1_000_003) / 1_000_003
    sums = np.linalg.norm(values), values @ np.cos(angles), values @ np.sin(angles)
    return [float(f"{value:.15g}") for value in sums]


def _digest(code: str) -> str:
    return hashlib.sha256(" ".join(code.split()).encode()).hexdigest()[:16]


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
