"""What covariates say about the mean: a penalized sum of their effects."""

from .terms import Gaps, Term
from .trend import Trend
