"""One density from another, and unusual pairs."""

from ._detector import RegressionOutlierDetector
from ._regressor import LQDRKHSRegressor
from ._robust import RobustLQDRKHSRegressor

__all__ = ["LQDRKHSRegressor", "RegressionOutlierDetector", "RobustLQDRKHSRegressor"]
