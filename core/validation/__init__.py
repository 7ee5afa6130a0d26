"""Scores, cross-validation, and the automatic choice of a method."""

from .choice import CHOSEN, FLAT, Choice, assess_model, described
from .contest import Contest, entrant_name
from .cross import Validation
from .effects import Effect, covariate_effects
from .folds import MAX_FOLDS, Fold, hole_folds, map_distances, single_folds
from .gain import Gain, covariate_gain
from .scores import INTERVAL_PROBABILITIES, Scores
from .tables import residual_columns, score_columns
from .verdict import Verdict, judge
