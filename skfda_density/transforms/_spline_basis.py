"""A scikit-fda basis of the splines that integrate to zero."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from skfda.misc.operators import LinearDifferentialOperator, gram_matrix, gram_matrix_optimization
from skfda.representation.basis import Basis, BSplineBasis

from .._core import check_count
from .._numerics import Array, gauss_rule


class ZeroIntegralSplineBasis(Basis):
    r"""The ZB-splines: a basis of the splines with integral zero, such as centred log-ratios.

    With :math:`M_i` the B-splines of the same order and knots, each rescaled to integrate to 1,

    .. math:: Z_i = M_i - M_{i+1},

    which is the derivative of a B-spline of the next order. So there is one function fewer
    than there are B-splines. Derivatives are in a ``BSplineBasis``, and the Gram matrix is exact.

    Args:
        domain_range: The interval. By default that of the knots, or else [0, 1].
        n_basis: The number of functions, up to 1,000, on evenly spaced knots.
        order: The degree plus one, up to 20.
        knots: The increasing knots, with both ends, in place of ``n_basis``.

    Examples:
        >>> basis = ZeroIntegralSplineBasis(knots=[0, 1], order=2)
        >>> basis([0, 0.5, 1])[0, :, 0], basis.gram_matrix().round(4)
        (array([ 2.,  0., -2.]), array([[1.3333]]))

    References:
        Machalová, Talská, Hron and Gába (2021), "Compositional splines for representation of
        density functions", Computational Statistics 36.
    """

    #: The input checks refuse curves in such a basis, since they are no densities.
    spans_clr = True

    def __init__(
        self,
        domain_range: Any = None,
        n_basis: int | None = None,
        order: int = 4,
        knots: Sequence[float] | None = None,
    ) -> None:
        order = check_count("order", order, 2, 20)
        count = None if n_basis is None else check_count("n_basis", n_basis, order - 1, 1000) + 1
        if knots is not None:
            knots = [float(knot) for knot in knots]
            if len(knots) < 2 or not (np.isfinite(knots).all() and (np.diff(knots) > 0).all()):
                raise ValueError(f"knots must be two or more increasing numbers; got {knots}.")
            if n_basis not in (None, fitting := len(knots) + order - 3):
                raise ValueError(f"These knots give n_basis={fitting}; got {n_basis}.")
        self._splines = BSplineBasis(domain_range, count, order, knots)
        fixed = self._splines.domain_range if self._splines.is_domain_range_fixed() else None
        super().__init__(domain_range=fixed, n_basis=self._splines.n_basis - 1)

    @property
    def knots(self) -> tuple[float, ...]:
        """The knots, with both ends."""
        return self._splines.knots

    @property
    def order(self) -> int:
        """The degree plus one."""
        return self._splines.order

    def to_bsplines(self) -> tuple[BSplineBasis, Array]:
        """Express the functions in ordinary B-splines.

        Returns:
            The B-splines of the same order and knots, and a row of coefficients per function.
        """
        padded = np.pad(self.knots, self.order - 1, mode="edge")
        integrals = (padded[self.order :] - padded[: -self.order]) / self.order
        return self._splines, -np.diff(np.diag(1 / integrals), axis=0)

    def copy(self, domain_range: Any = None) -> Self:
        """Copy the basis.

        Args:
            domain_range: Another interval, to which the knots are stretched.

        Returns:
            The copy.
        """
        if domain_range is None or np.array_equal(np.ravel(domain_range), self.domain_range[0]):
            return super().copy(domain_range)
        return type(self)(order=self.order, knots=self._splines.rescale(domain_range).knots)

    def _evaluate(self, eval_points: Array) -> Array:
        splines, coefficients = self.to_bsplines()
        values: Array = coefficients @ splines(eval_points)[..., 0]
        return values

    def _derivative_basis_and_coefs(self, coefs: Array, order: int = 1) -> tuple[Any, Array]:
        splines, coefficients = self.to_bsplines()
        return splines.derivative_basis_and_coefs(coefs @ coefficients, order)

    def _gram_matrix(self) -> Array:
        return derivative_products(self, 0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ZeroIntegralSplineBasis) and self._splines == other._splines

    def __hash__(self) -> int:
        return hash(self._splines)

    def __repr__(self) -> str:
        knots = ", ".join(f"{knot:g}" for knot in self.knots)
        return f"{type(self).__name__}(order={self.order}, knots=({knots}))"


def derivative_products(
    basis: ZeroIntegralSplineBasis, order: int, weight: Callable[[Array], Array] = np.ones_like
) -> Array:
    """The inner products of the functions' derivatives of some order; exact without ``weight``."""
    nodes, weights = gauss_rule(np.array(basis.knots), basis.order)
    values = (basis.derivative(order=order) if order else basis)(nodes.ravel())[..., 0]
    values *= np.sqrt((weights * weight(nodes)).ravel())
    products: Array = values @ values.T
    return products


def _penalty_matrix(operator: LinearDifferentialOperator, basis: ZeroIntegralSplineBasis) -> Array:
    """Gives scikit-fda's smoothers and regressions its exact penalty for B-splines."""
    splines, coefficients = basis.to_bsplines()
    penalty: Array = coefficients @ gram_matrix(operator, splines) @ coefficients.T
    return penalty


gram_matrix_optimization.register(LinearDifferentialOperator, ZeroIntegralSplineBasis)(
    _penalty_matrix
)
