"""The check that two collections measure their quantity on the same scale."""

from ._axis import Axis


def require_same_scale(one: Axis, other: Axis) -> None:
    """Raise an error if one axis holds logarithms, or directions, and the other does not.

    Plain curves on the very same grid pass, since arithmetic on densities forgets their scale.
    """
    scales = _scale(one), _scale(other)
    if scales[0] != scales[1] and not (_LINEAR in scales and one.matches(other)):
        raise ValueError(
            f"Densities {scales[0]} cannot be compared with densities {scales[1]}. Make both "
            "with the same scale and period."
        )


_LINEAR = "on a linear scale with no period"


def _scale(axis: Axis) -> str:
    if axis.meaning.turn is not None:
        return f"with period={axis.meaning.turn[1] - axis.meaning.turn[0]:.9g}"
    return "of logarithms (scale='log')" if axis.meaning.log else _LINEAR
