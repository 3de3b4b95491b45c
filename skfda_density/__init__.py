"""Outlier detection, regression and statistics for probability densities, on scikit-fda."""

import lazy_loader

__version__ = "0.3.0"

# Lazy, so that the command line's help loads no numerical library.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submodules=[
        "bivariate",
        "datasets",
        "densities",
        "geometry",
        "io",
        "learning",
        "monitoring",
        "outliers",
        "plotting",
        "r",
        "regression",
        "reporting",
        "transforms",
    ],
)
