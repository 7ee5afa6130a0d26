"""Where to sample next."""

from .losses import Costs
from .proposals import Ground, Proposals, guiding_variogram, propose
