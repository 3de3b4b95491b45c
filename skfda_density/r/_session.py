"""Starting R through rpy2, and running R code on Python values."""

import functools
import importlib.metadata
import importlib.util
import os
import shutil
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._numerics import Array

_INSTALL_R = "Install R, and put it on the PATH or set R_HOME to what `R RHOME` prints."


def start() -> Any:
    """Start R if it is not running yet, and return ``rpy2.robjects``."""
    if threading.current_thread() is not threading.main_thread():
        raise RuntimeError("R can only be called from the main thread. Convert the curves there.")
    if importlib.util.find_spec("rpy2") is None:
        raise ImportError(
            "Talking to R needs rpy2, which is not installed. Install R, then this package's "
            "extra 'r', or run: pip install rpy2 (for R before 4.5: pip install rpy2==3.5.17)."
        )
    # Left to find this out for itself, R ends the whole Python process.
    if (home := os.environ.get("R_HOME")) and not os.path.isdir(os.path.join(home, "library")):
        raise ImportError(f"R_HOME is '{home}', but R is not there. {_INSTALL_R}")
    outcome = _first_import()
    if isinstance(outcome, Exception):
        raise ImportError(_diagnosis(outcome)) from outcome
    return outcome


def run(code: str, values: Mapping[str, Any] | None = None) -> Any:
    """Evaluate R code in a fresh environment that holds ``values``.

    The environment does not see the user's R workspace, and converters that the user has
    switched on do not apply.
    """
    robjects = start()
    with robjects.default_converter.context():
        base = robjects.baseenv
        scope = base["new.env"](parent=base["parent.env"](robjects.globalenv))
        for name, value in (values or {}).items():
            scope[name] = _to_r(value)
        return base["eval"](base["parse"](text=code), envir=scope)


def numbers(source: Any, path: str) -> Array:
    """Copy the numbers at ``path``, an R expression in ``x``, keeping their shape. NA is NaN."""
    shape = run(f"v <- {path}; if (is.null(dim(v))) length(v) else dim(v)", {"x": source})
    flat = np.array(run(f"as.double({path})", {"x": source}), dtype=float)
    return flat.reshape(tuple(shape), order="F").copy()


def labels(source: Any, path: str) -> tuple[str | None, ...]:
    """The labels at ``path``, an R expression in ``x``. Empty and missing ones are None."""
    code = f"v <- {path}; v <- if (is.call(v)) deparse1(v) else as.character(v)"
    texts = run(code + "; enc2utf8(replace(v, is.na(v), ''))", {"x": source})
    return tuple(text or None for text in texts)


def label(source: Any, path: str) -> str | None:
    """The labels at ``path`` as one."""
    return ", ".join(filter(None, labels(source, path))) or None


def holds(source: Any, condition: str) -> bool:
    """Whether ``condition``, an R expression in ``x``, is true."""
    return bool(run(f"isTRUE({condition})", {"x": source})[0])


def require_class(source: Any, name: str) -> None:
    """Raise an error unless ``source`` is an R list of the class ``name``."""
    if not isinstance(source, start().rinterface.Sexp):
        raise TypeError(
            f"Expected an R object of class '{name}'; got a Python {type(source).__name__}. "
            "If rpy2's NumPy or pandas converter unpacked it, fetch it from R inside "
            "`with rpy2.robjects.default_converter.context():`."
        )
    if not holds(source, f"is.list(x) && inherits(x, '{name}')"):
        found = label(source, "class(x)")
        raise TypeError(
            f"Expected an R object of class '{name}'; got '{found}'. from_fdata takes an fdata "
            "and from_fd an fd; select the component that is one."
        )


def _to_r(value: Any) -> Any:
    robjects = start()
    if isinstance(value, robjects.rinterface.Sexp):
        return value
    if isinstance(value, tuple):
        return robjects.StrVector(["" if text is None else str(text) for text in value])
    array = np.asarray(value, dtype=float)
    vector = robjects.rinterface.FloatSexpVector.from_memoryview(array.flatten("F").data)
    if array.ndim > 1:
        vector.do_slot_assign("dim", robjects.IntVector(array.shape))
    return vector


@functools.cache
def _first_import() -> Any:
    """``rpy2.robjects``, or the error that it raised. R cannot be started twice."""
    try:
        return importlib.import_module("rpy2.robjects")
    except Exception as error:  # The type varies with the cause and with rpy2's version.
        return error


def _diagnosis(error: Exception) -> str:
    version = importlib.metadata.version("rpy2")
    cause = " ".join(str(error).split()).rstrip(".")
    if os.environ.get("R_HOME") or shutil.which("R"):
        remedy = (
            "The usual cause is that it does not match the installed R. With R before 4.5, run: "
            "pip uninstall rpy2 rpy2-rinterface rpy2-robjects; pip install rpy2==3.5.17. "
            "After a change of R, reinstall rpy2 with --no-cache-dir."
        )
    else:
        remedy = _INSTALL_R
    return f"rpy2 {version} could not start R ({cause}). {remedy}"
