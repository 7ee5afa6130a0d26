"""The search, the systems and their solution: from coded samples to raw estimates."""

from .options import PRIOR_USES, SOLVERS
from .successive import SuccessiveSteps
