"""From tables of collars, surveys and intervals to samples with x, y and z."""

from .compositing import Composites
from .tables import DIP_SIGNS, Collars, Drilling, Intervals, Surveys
