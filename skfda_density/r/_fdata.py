"""``FDataGrid`` to and from fda.usc's ``fdata``."""

from typing import Any

import numpy as np
from skfda import FDataGrid

from .._numerics import Array
from ._session import holds, label, labels, numbers, require_class, run

# An fdata is a plain list with a class, so making one does not need fda.usc.
_BUILD = """
if (any(nzchar(samples))) rownames(data) <- samples
structure(
    list(data = data, argvals = argvals, rangeval = rangeval,
         names = list(main = main, xlab = xlab, ylab = ylab)),
    class = "fdata"
)
"""


def to_fdata(curves: FDataGrid) -> Any:
    """Copy curves on a grid into an R object of fda.usc's class ``fdata``.

    The grid becomes ``argvals``, the domain ``rangeval``, the sample names the row names, and
    the names of the data set, argument and coordinate ``main``, ``xlab`` and ``ylab``. A name
    that is None becomes an empty string. R has no place for the rules of interpolation and
    extrapolation.

    Args:
        curves: Real-valued curves of one variable. They need not be densities.

    Returns:
        An rpy2 list, to pass to R functions or to assign in ``rpy2.robjects.globalenv``.

    Raises:
        ImportError: If R or rpy2 is missing. The message says what to install.
        ValueError: If the curves are surfaces or vector-valued, or the grid is not increasing.
    """
    if not isinstance(curves, FDataGrid):
        raise TypeError(
            f"to_fdata takes an FDataGrid; got {type(curves).__name__}. Pass an FDataBasis to "
            "to_fd, and wrap a matrix with FDataGrid or as_densities."
        )
    if (curves.dim_domain, curves.dim_codomain) != (1, 1):
        raise ValueError(
            f"Only curves with one variable and one coordinate convert to an fdata; these have "
            f"{curves.dim_domain} and {curves.dim_codomain}. Select a coordinate, as in "
            "curves.coordinates[0]."
        )
    _require_increasing(curves.grid_points[0])
    parts = {
        "data": curves.data_matrix[..., 0],
        "argvals": curves.grid_points[0],
        "rangeval": np.array(curves.domain_range[0]),
        "samples": tuple(curves.sample_names),
        "main": (curves.dataset_name,),
        "xlab": tuple(curves.argument_names),
        "ylab": tuple(curves.coordinate_names),
    }
    return run(_BUILD, parts)


def from_fdata(fdata: Any) -> FDataGrid:
    """Copy an R object of fda.usc's class ``fdata`` into an ``FDataGrid``.

    This is the inverse of :func:`to_fdata`. NA becomes NaN. The values are not rescaled: pass
    the result to ``as_densities`` for that.

    Args:
        fdata: The object, as rpy2 returns it.

    Returns:
        The curves, with their grid, range, names and labels.

    Raises:
        ImportError: If R or rpy2 is missing. The message says what to install.
        TypeError: If the object is not an ``fdata``.
        ValueError: If it holds surfaces, or its parts do not fit together.
    """
    require_class(fdata, "fdata")
    if holds(fdata, "inherits(x, 'fdata2d')"):
        raise ValueError("This fdata holds surfaces. Only curves of one variable convert.")
    for part in ("data", "argvals", "rangeval"):
        if not holds(fdata, f"is.numeric(x[['{part}']])"):
            raise ValueError(f"The fdata's ${part} is missing or not numeric. Set it in R.")
    values = np.atleast_2d(numbers(fdata, "x$data"))
    grid, ends = numbers(fdata, "c(x$argvals)"), numbers(fdata, "c(x$rangeval)")
    if values.shape[1:] != grid.shape:
        raise ValueError(
            f"The fdata has {len(grid)} argvals but data of shape {values.shape}. "
            "It needs a row per curve and a column per point."
        )
    _require_increasing(grid)
    if len(ends) != 2 or not ends[0] <= grid[0] <= grid[-1] <= ends[1]:
        raise ValueError(
            f"The fdata's rangeval {ends.tolist()} does not cover its argvals, from {grid[0]} to "
            f"{grid[-1]}. In R, set x$rangeval <- range(x$argvals)."
        )
    return FDataGrid(
        values,
        grid,
        domain_range=(float(ends[0]), float(ends[1])),
        sample_names=labels(fdata, "rownames(x$data)") or None,
        dataset_name=label(fdata, "as.list(x$names)$main"),
        argument_names=(label(fdata, "as.list(x$names)$xlab"),),
        coordinate_names=(label(fdata, "as.list(x$names)$ylab"),),
    )


def _require_increasing(grid: Array) -> None:
    # Both libraries accept such a grid, and then integrate over it wrongly.
    if not (np.isfinite(grid).all() and (np.diff(grid) > 0).all()):
        raise ValueError(
            "The grid must be finite and increasing. Sort it together with the columns, "
            "and keep one column per point."
        )
