"""Asking the R that is installed."""

import functools
import importlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from skfda import FDataGrid

from skfda_density.r import to_fdata

from ._check import Answer, Check, Given
from ._inputs import Array

# Beyond the workspace, so that the user's own R objects cannot change an answer.
_EVALUATE = """
evalq(function(code, given) eval(parse(text = code), given, parent.env(globalenv())), baseenv())
"""
_AS_LIST = """
answer <- local({{ {} }})
if (is.matrix(answer)) answer <- asplit(answer, 1)
lapply(if (is.list(answer)) answer else list(answer), as.double)
"""


class RError(Exception):
    """R raised an error."""


def obstacle(packages: Iterable[str]) -> str | None:
    """What to install before R can run with these packages, if anything."""
    try:
        _start()
    except ImportError as error:
        return str(error)
    if missing := sorted({package for package in packages if not _loads(package)}):
        listed = ", ".join(f'"{package}"' for package in missing)
        return f"R lacks {', '.join(missing)}. In R, run: install.packages(c({listed}))"
    return None


def versions(packages: Iterable[str]) -> dict[str, str]:
    """The version of R and of each package."""
    found = {name: _run(f"format(packageVersion('{name}'))")[0] for name in packages}
    return {"R": _run("format(getRversion())")[0], **found}


def ask(check: Check, given: Given) -> Answer:
    """Run a check's R call."""
    try:
        rows = _run(_AS_LIST.format(check.r), given)
    except _start().rinterface.embedded.RRuntimeError as error:
        raise RError("R stopped: " + " ".join(str(error).split())) from None
    return [np.array(row, dtype=float) for row in rows]


def _start() -> Any:
    """``rpy2.robjects``. A conversion starts R, or raises an error that says what to install."""
    to_fdata(FDataGrid([[0, 0]]))
    return importlib.import_module("rpy2.robjects")


def _run(code: str, given: Given | None = None) -> Any:
    r = _start()

    def converted(value: FDataGrid | Array | float) -> Any:
        if isinstance(value, FDataGrid):
            return to_fdata(value)
        flat, shape = r.FloatVector(np.ravel(value, order="F")), np.shape(value)
        return r.baseenv["array"](flat, r.IntVector(shape)) if len(shape) > 1 else flat

    with r.default_converter.context():
        named = r.ListVector({name: converted(value) for name, value in (given or {}).items()})
        return r.r(_EVALUATE)(code, named)


@functools.cache
def _loads(package: str) -> bool:
    loads = bool(_run(f"suppressMessages(requireNamespace('{package}', quietly = TRUE))")[0])
    if loads and package == "fda.usc":
        # Its loops warn unless they are told whether to run in parallel.
        _run("if (!foreach::getDoParRegistered()) foreach::registerDoSEQ()")
    return loads
