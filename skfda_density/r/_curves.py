"""``FDataGrid`` to and from fda.usc's ``fdata``, and ``FDataBasis`` to and from fda's ``fd``."""

from typing import Any

import numpy as np
from skfda import FDataBasis, FDataGrid
from skfda.representation.basis import BSplineBasis, FourierBasis

from .._numerics import Array
from ..transforms import ZeroIntegralSplineBasis
from ._session import holds, label, labels, numbers, require_class, run

# An fdata is a plain list with a class, so making one does not need fda.usc.
_BUILD_FDATA = """
if (any(nzchar(samples))) rownames(data) <- samples
structure(
    list(data = data, argvals = argvals, rangeval = rangeval,
         names = list(main = main, xlab = xlab, ylab = ylab)),
    class = "fdata"
)
"""
# An fd and its basis are plain lists with a class, so making one does not need fda. Some of
# fda's functions pick the parts by position, so their order matters.
_BUILD_FD = """
basis <- structure(
    list(call = NULL, type = type, rangeval = rangeval, nbasis = as.double(nrow(coefs)),
         params = if (length(params)) params, dropind = NULL, quadvals = list(),
         values = list(), basisvalues = list(), names = functions),
    class = "basisfd"
)
dimnames(coefs) <- list(functions, if (any(nzchar(samples))) samples)
structure(
    list(coefs = coefs, basis = basis, fdnames = list(time = xlab, reps = samples, values = ylab)),
    class = "fd", dataset_name = if (nzchar(main)) main
)
"""

# fda reads a label from the entry of fdnames if that is one string, and else from its name.
_LABEL = "if (length(x$fdnames[[{0}]]) == 1) x$fdnames[[{0}]] else names(x$fdnames)[{0}]"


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
    }
    return run(_BUILD_FDATA, parts | _labels_of(curves))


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


def _labels_of(curves: FDataGrid | FDataBasis) -> dict[str, Any]:
    """The names of the samples, the data set, the argument and the coordinate."""
    return {
        "samples": tuple(curves.sample_names),
        "main": (curves.dataset_name,),
        "xlab": tuple(curves.argument_names),
        "ylab": tuple(curves.coordinate_names),
    }


def _require_increasing(grid: Array) -> None:
    # Both libraries accept such a grid, and then integrate over it wrongly.
    if not (np.isfinite(grid).all() and (np.diff(grid) > 0).all()):
        raise ValueError(
            "The grid must be finite and increasing. Sort it together with the columns, "
            "and keep one column per point."
        )


def to_fd(curves: FDataBasis) -> Any:
    """Copy curves in a B-spline or Fourier basis into an R object of fda's class ``fd``.

    Both libraries define these bases alike, so the coefficients are copied as they are. The
    names of the argument, samples and coordinate become ``fdnames``, with an empty string for
    None. An ``fd`` has no title, so the data set's name goes into the attribute
    ``dataset_name``. R has no place for the rule of extrapolation. Curves in a
    ``ZeroIntegralSplineBasis`` go exactly into the B-splines of the same order and knots.

    Args:
        curves: The curves. They need not be densities.

    Returns:
        An rpy2 list, to pass to R functions or to assign in ``rpy2.robjects.globalenv``.

    Raises:
        ImportError: If R or rpy2 is missing. The message says what to install.
        ValueError: If the basis is of another kind.
    """
    if not isinstance(curves, FDataBasis):
        raise TypeError(
            f"to_fd takes an FDataBasis; got {type(curves).__name__}. Pass an FDataGrid to "
            "to_fdata, or expand it first with to_basis."
        )
    basis, coefficients = curves.basis, curves.coefficients
    if isinstance(basis, ZeroIntegralSplineBasis):
        basis, change = basis.to_bsplines()
        coefficients = coefficients @ change
    if isinstance(basis, BSplineBasis):
        kind, params = "bspline", np.array(basis.knots[1:-1])
        functions = [f"bspl{basis.order}.{k + 1}" for k in range(basis.n_basis)]
    elif isinstance(basis, FourierBasis):
        kind, params = "fourier", np.array([basis.period])
        waves = range(1, basis.n_basis // 2 + 1)
        functions = ["const", *(f"{wave}{k}" for k in waves for wave in ("sin", "cos"))]
    else:
        raise ValueError(
            f"Only a BSplineBasis or a FourierBasis converts to an fd; got "
            f"{type(basis).__name__}. Change the basis with to_basis, or use to_grid and to_fdata."
        )
    parts = {
        "coefs": coefficients.T,
        "type": (kind,),
        "rangeval": np.array(basis.domain_range[0]),
        "params": params,
        "functions": tuple(functions),
    }
    return run(_BUILD_FD, parts | _labels_of(curves))


def from_fd(fd: Any) -> FDataBasis:
    """Copy an R object of fda's class ``fd``, B-spline or Fourier, into an ``FDataBasis``.

    This is the inverse of :func:`to_fd`. Basis functions left out by ``dropind`` come back with
    a coefficient of zero, which gives the same curves.

    Args:
        fd: The object, as rpy2 returns it.

    Returns:
        The same curves in the same basis, with their names and labels.

    Raises:
        ImportError: If R or rpy2 is missing. The message says what to install.
        TypeError: If the object is not an ``fd``.
        ValueError: If its basis is of another kind, or it has several coordinates.
    """
    require_class(fd, "fd")
    if not holds(fd, "is.numeric(x$coefs) && is.list(x$basis) && length(x$fdnames) == 3"):
        raise ValueError("The fd lacks its coefs, basis or three fdnames. Make it with fda::fd.")
    basis = _basis(fd)
    coefficients = _coefficients(fd, basis.n_basis)
    # By default fdnames may hold one word for all the samples instead of a name for each.
    candidates = (labels(fd, "x$fdnames[[2]]"), labels(fd, "colnames(x$coefs)"))
    return FDataBasis(
        basis,
        coefficients,
        sample_names=next((c for c in candidates if len(c) == len(coefficients)), None),
        dataset_name=label(fd, "attr(x, 'dataset_name')"),
        argument_names=(label(fd, _LABEL.format(1)),),
        coordinate_names=(label(fd, _LABEL.format(3)),),
    )


def _basis(fd: Any) -> BSplineBasis | FourierBasis:
    kind = label(fd, "x$basis$type")
    if kind not in ("bspline", "fourier"):
        raise ValueError(
            f"Only an fd with a 'bspline' or 'fourier' basis converts; got '{kind}'. In R, "
            "evaluate it with fda.usc::fdata(x, argvals), and pass that to from_fdata."
        )
    low, high = numbers(fd, "x$basis$rangeval").tolist()
    size = int(numbers(fd, "x$basis$nbasis")[0])
    params = numbers(fd, "x$basis$params").tolist()
    if kind == "fourier":
        return FourierBasis((low, high), n_basis=size, period=params[0])
    return BSplineBasis((low, high), order=size - len(params), knots=[low, *params, high])


def _coefficients(fd: Any, n_basis: int) -> Array:
    given = numbers(fd, "x$coefs")
    if given.ndim == 3 and given.shape[2] > 1:
        raise ValueError(
            f"This fd has {given.shape[2]} coordinates. Select one in R, as in x[, 1]."
        )
    kept = np.setdiff1d(np.arange(n_basis), numbers(fd, "x$basis$dropind").astype(int) - 1)
    if len(given) != len(kept):
        raise ValueError(
            f"The fd has {len(given)} coefficients per curve but {len(kept)} basis functions. "
            "Make it with fda::fd."
        )
    columns = given.reshape(len(kept), -1)
    coefficients = np.zeros((columns.shape[1], n_basis))
    coefficients[:, kept] = columns.T
    return coefficients
