"""Orthonormal bases, residuals and sums over groups."""

import numpy as np

from .._numerics import Array, Indices, Mask

#: A unit vector lies in a space if less than this length of it lies outside.
ALIASED = 1e-7


def beyond(values: Array, basis: Array) -> Array:
    """The residuals of columns, after least squares on orthonormal ones."""
    residuals: Array = values - basis @ (basis.T @ values)
    return residuals


def basis_of(design: Array, held: Array | None = None) -> Array:
    """An orthonormal basis of some columns, or of what they add to orthonormal ones."""
    lengths = np.linalg.norm(design, axis=0)
    units = design[:, lengths > 0] / lengths[lengths > 0]
    added = units if held is None else beyond(units, held)
    vectors, roots, _ = np.linalg.svd(added, full_matrices=False)
    basis: Array = vectors[:, roots > ALIASED]
    return basis


def independent_columns(design: Array) -> Mask:
    """Which centred columns are no linear combination of those before them."""
    basis, kept = design[:, :0], []
    for column in design.T:
        added = basis_of(column[:, None], basis)
        basis = np.hstack([basis, added])
        kept.append(added.shape[1] > 0)
    return np.array(kept)


def group_sums(values: Array, groups: Indices) -> Array:
    """The sum of the rows of each group, for groups that are numbered from 0 without gaps."""
    order = groups.argsort(stable=True)
    return np.add.reduceat(values[order], np.flatnonzero(np.diff(groups[order], prepend=-1)))
