"""R definitions that several checks start with. Curves in R are ``fdata`` objects."""

from .._inputs import ALPHA

#: Curves with other values, and a function applied to each curve.
CURVES = """
like <- function(X, values) { X$data <- values; X }
each <- function(X, f) t(apply(X$data, 1, f))
"""

#: Eq. A-9, on any domain.
MIX = f"""{CURVES}
mix <- function(X, a = {ALPHA}) like(X, (1 - a) * X$data + a / diff(range(X$argvals)))
"""

#: Eq. A-3 and its inverse.
CLR = f"""{MIX}
clr <- function(X) {{
    logs <- like(X, log(X$data))
    like(X, logs$data - fda.usc::int.simpson(logs) / diff(range(X$argvals)))
}}
rescaled <- function(X, values) values / fda.usc::int.simpson(like(X, values))
"""

#: Eq. A-11 and A-12. The library counts a smaller range than ``least`` as that.
FENCES = """
fences <- function(v, whisker, least = 1e-3) {
    quantile(v, c(0.25, 0.75), type = 5) + c(-1, 1) * whisker * max(IQR(v, type = 5), least)
}
outside <- function(v, limits) v < limits[1] | v > limits[2]
"""

#: The weights of the trapezoid rule.
WEIGHTS = """
trapezoid <- function(x) (c(diff(x), 0) + c(0, diff(x))) / 2
"""
