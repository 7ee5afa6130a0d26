"""One file for each method, with all that sets it apart. Other code asks, and tests no name."""

from ..models.model import METHODS
from .base import Method
from .blend import Blend
from .coik import IndicatorCokriging
from .ik import IndicatorKriging
from .ipck import PrincipalComponentKriging
from .median_ik import MedianIndicatorKriging
from .multigaussian import MultiGaussianKriging
from .pk import ProbabilityKriging

# Lists of options are numbered in this order, so a new method comes last.
IndicatorKriging.register()
MedianIndicatorKriging.register()
PrincipalComponentKriging.register()
IndicatorCokriging.register()
ProbabilityKriging.register()
MultiGaussianKriging.register()
Blend.register()
