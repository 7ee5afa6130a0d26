"""Indicator kriging on numpy and scipy alone. The names below are the public API.

samples = Samples(coordinates, zinc)
model = fit_model(samples, thresholds=[200, 500, 1000], method="ipck")
local = Estimator(samples, model, Search(max_neighbors=24)).predict(targets)
local.exceedance(500), local.mean(), local.quantile(0.9)
"""

from .data.coding import Coding
from .data.declustering import decluster
from .data.global_distribution import GlobalDistribution
from .data.samples import Samples
from .distributions.classes import Interpolation
from .distributions.local import LocalDistributions
from .errors import CancelledError, InputError
from .estimate import Estimate
from .estimator import Estimator
from .grid import Grid
from .kriging.options import Block, KrigingOptions, Search
from .models.fit import fit_model
from .models.model import Model
from .models.model_file import read_model, write_model
from .monitor import Monitor
from .order import correct_order
from .variography.experimental import Direction, Lags, experimental_variograms
from .variography.options import FitOptions
from .variography.variogram import Structure, Variogram

__all__ = [
    "Block",
    "CancelledError",
    "Coding",
    "Direction",
    "Estimate",
    "Estimator",
    "FitOptions",
    "GlobalDistribution",
    "Grid",
    "InputError",
    "Interpolation",
    "KrigingOptions",
    "Lags",
    "LocalDistributions",
    "Model",
    "Monitor",
    "Samples",
    "Search",
    "Structure",
    "Variogram",
    "correct_order",
    "decluster",
    "experimental_variograms",
    "fit_model",
    "read_model",
    "write_model",
]
