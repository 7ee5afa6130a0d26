"""The search, the systems and their solution: from coded samples to raw estimates."""

from .options import PRIOR_USES, SOLVERS, settings_entry
from .successive import SuccessiveSteps
