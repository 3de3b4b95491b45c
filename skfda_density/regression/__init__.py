"""One density from another or from its past, and unusual pairs."""

from ._association import association_test
from ._density_regressor import DensityRegressor
from ._forecast import DensityForecaster
from ._frechet import FrechetRegressor
from ._mutual import PairOutlierDetector
from ._regressor import LQDRKHSRegressor
from ._robust import RobustLQDRKHSRegressor
from ._selector import FrechetSelector
from ._stepwise import RegressionOutlierDetector

__all__ = [
    "DensityForecaster",
    "DensityRegressor",
    "FrechetRegressor",
    "FrechetSelector",
    "LQDRKHSRegressor",
    "PairOutlierDetector",
    "RegressionOutlierDetector",
    "RobustLQDRKHSRegressor",
    "association_test",
]
