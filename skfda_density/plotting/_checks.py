"""The check that a plot was given the estimator it needs."""

from sklearn.utils.validation import check_is_fitted


def require_fitted(plot: str, estimator: object, *kinds: type) -> None:
    """Raise an error unless the estimator is of one of these kinds, and fitted."""
    if not isinstance(estimator, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise ValueError(f"{plot} needs a fitted {wanted}; got {described(estimator)}.")
    check_is_fitted(estimator, msg="This %(name)s is not fitted yet. Call fit before plotting.")


def described(value: object) -> str:
    """What kind of thing a wrong argument is."""
    return f"the class {value.__name__}" if isinstance(value, type) else type(value).__name__
