"""The nodes of the transformation tree, as scikit-learn transformers."""

from ._alignment import HorizontalAligner
from ._distribution import CDFTransformer, MedianTransformer, QuantileFunctionTransformer
from ._lqd import LQDTransformer
from ._pointwise import CLRTransformer, DerivativeTransformer, UniformMixer

__all__ = [
    "CDFTransformer",
    "CLRTransformer",
    "DerivativeTransformer",
    "HorizontalAligner",
    "LQDTransformer",
    "MedianTransformer",
    "QuantileFunctionTransformer",
    "UniformMixer",
]
