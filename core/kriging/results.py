"""What the systems give at a batch of targets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .systems import System


@dataclass(frozen=True, eq=False)
class SystemResult:
    """One system's results, with the targets on the last axis. NaN where there is none."""

    values: Array  # (V R, targets)
    xi: Array  # (R, targets)
    errors: Array | None  # (V, V, targets), on request
    stabilized: Array  # (targets,)

    @classmethod
    def empty(cls, system: System, targets: int, variances: bool) -> SystemResult:
        """Room for the results."""
        size, replicates, _ = system.outputs.shape
        return cls(
            np.full((size * replicates, targets), np.nan),
            np.zeros((replicates, targets)),
            np.full((size, size, targets), np.nan) if variances else None,
            np.zeros(targets, dtype=bool),
        )


@dataclass(frozen=True, eq=False)
class RawEstimates:
    """(K, targets) estimates before the order-relation correction."""

    values: Array
    xi: Array | None  # None where the weights are equal
    variances: Array | None
    stabilized: Array  # (targets,)
