"""Indicator kriging on numpy and scipy alone. The names here are the public API.

docs/python.md shows them at work.
"""

from .data.coding import Coding
from .data.declustering import decluster
from .data.global_distribution import GlobalDistribution
from .data.samples import Samples
from .distributions.block_variance import variance_reduction_factor
from .distributions.classes import Interpolation
from .distributions.decisions import optimal_estimate, treat_or_leave
from .distributions.local import LocalDistributions
from .distributions.support import BlockDistributions
from .errors import CancelledError, InputError
from .estimate import Estimate
from .estimator import Estimator
from .grid import Grid
from .kriging.options import Block, KrigingOptions, Search
from .models.factors import Factors
from .models.fit import fit_model
from .models.model import Member, Model
from .models.model_file import read_model, write_model
from .monitor import Monitor
from .order import correct_order
from .simulation.simulator import Simulator
from .validation.choice import choose_model
from .validation.cross import validate
from .validation.folds import spatial_folds
from .variography.experimental import Direction, Lags, experimental_variograms
from .variography.options import FitOptions
from .variography.variogram import Coregionalization, Shape, Structure, Variogram

__all__ = [
    "Block",
    "BlockDistributions",
    "CancelledError",
    "Coding",
    "Coregionalization",
    "Direction",
    "Estimate",
    "Estimator",
    "Factors",
    "FitOptions",
    "GlobalDistribution",
    "Grid",
    "InputError",
    "Interpolation",
    "KrigingOptions",
    "Lags",
    "LocalDistributions",
    "Member",
    "Model",
    "Monitor",
    "Samples",
    "Search",
    "Shape",
    "Simulator",
    "Structure",
    "Variogram",
    "choose_model",
    "correct_order",
    "decluster",
    "experimental_variograms",
    "fit_model",
    "optimal_estimate",
    "read_model",
    "spatial_folds",
    "treat_or_leave",
    "validate",
    "variance_reduction_factor",
    "write_model",
]
