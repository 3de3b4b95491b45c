"""Asking the R that is installed."""

import functools
from collections.abc import Iterable

import numpy as np
from skfda import FDataGrid

from skfda_density.r import to_fdata
from skfda_density.r._session import run, start

from ._check import Answer, Check, Given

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
        start()
    except ImportError as error:
        return str(error)
    if missing := sorted({package for package in packages if not _loads(package)}):
        listed = ", ".join(f'"{package}"' for package in missing)
        return f"R lacks {', '.join(missing)}. In R, run: install.packages(c({listed}))"
    return None


def versions(packages: Iterable[str]) -> dict[str, str]:
    """The version of R and of each package."""
    found = {name: run(f"format(packageVersion('{name}'))")[0] for name in packages}
    return {"R": run("format(getRversion())")[0], **found}


def ask(check: Check, given: Given) -> Answer:
    """Run a check's R call."""
    values = {name: to_fdata(x) if isinstance(x, FDataGrid) else x for name, x in given.items()}
    try:
        rows = run(_AS_LIST.format(check.r), values)
    except start().rinterface.embedded.RRuntimeError as error:
        raise RError("R stopped: " + " ".join(str(error).split())) from None
    return [np.array(row, dtype=float) for row in rows]


@functools.cache
def _loads(package: str) -> bool:
    loads = bool(run(f"suppressMessages(requireNamespace('{package}', quietly = TRUE))")[0])
    if loads and package == "fda.usc":
        # Its loops warn unless they are told whether to run in parallel.
        run("if (!foreach::getDoParRegistered()) foreach::registerDoSEQ()")
    return loads
