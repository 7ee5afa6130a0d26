"""Exact successive simulation (Vargas-Guzmán and Dimitrakopoulos), with all data as neighbors.

In the Cholesky factor of the covariances of the samples followed by the path, a cell's column
holds its conditional covariances with the remaining cells. Each draw's residual probabilities
update those cells through it, and no kriging system is solved again.
"""

from __future__ import annotations

from concurrent.futures import Executor

import numpy as np

from .. import limits
from ..arrays import Array, chunks
from ..cholesky import BlockFactor, factorize
from ..errors import InputError
from ..kriging.equations import covariance_matrices, separations_within
from ..monitor import Monitor
from ..parallel import single_threaded_blas
from .conditioning import Conditioning, Draw

_MOST_UNKNOWNS = 6_000  # in one system, whose covariances are held several times over
_GROUP = 32  # points whose residuals reach the later groups in one product


class SuccessiveSimulation:
    """Draws each cell from all samples and all earlier cells."""

    def __init__(self, conditioning: Conditioning, cells: int) -> None:
        self._conditioning = conditioning
        sizes = np.array([len(system.covariance) for system in conditioning.systems])
        samples = len(conditioning.coordinates)
        fitting = (limits.MAX_GLOBAL_BYTES / 8 / (sizes**2).sum()) ** 0.5
        most = int(min(_MOST_UNKNOWNS / sizes.max(), fitting))
        if samples + cells > most:
            raise InputError(
                f"With all data as neighbors, {cells:,} cells and {samples:,} samples need"
                f" {((samples + cells) ** 2.0 * sizes**2).sum() * 8 / 2**30:,.1f} GB of"
                f" covariances, and this model allows {most:,} points in all. Set a maximum number"
                " of neighbors, such as 24, or use a larger pixel size."
            )

    @single_threaded_blas
    def run(
        self,
        nodes: Array,
        realizations: int,
        draw: Draw,
        ties: np.random.Generator,
        executor: Executor | None,
        monitor: Monitor,
    ) -> tuple[Array, int]:
        """See `MovingSimulation.run`. Each draw needs all before it, so this is one task."""
        conditioning = self._conditioning
        groups = list(chunks(len(nodes), _GROUP))
        states = []
        for number in range(len(conditioning.systems)):
            monitor.advance(0.5 * number / len(conditioning.systems))
            states.append(_Residuals(conditioning, number, nodes, groups, realizations))
        classes = np.empty((len(nodes), realizations), dtype=np.uint8)
        for group in groups:
            for state in states:
                state.open_group()
            for node in range(group.start, group.stop):
                raw = conditioning.means + sum(state.estimate() for state in states)
                classes[node] = draw(np.array([node]), raw[None])[0]
                for state in states:
                    state.update(classes[node])
            monitor.advance(0.5 + 0.5 * group.stop / len(nodes))
        return classes, len(nodes) * any(state.stabilized for state in states)


class _Residuals:
    """One system's standardized residuals so far, and its estimates in the current group.

    The first V columns are the residuals of each variable's constant, from which ordinary kriging
    estimates the means. The realizations' replicates follow.
    """

    def __init__(
        self,
        conditioning: Conditioning,
        number: int,
        nodes: Array,
        groups: list[slice],
        realizations: int,
    ) -> None:
        system, data = conditioning.systems[number], conditioning.sample_data[number]
        self._outputs, self._class_data = system.outputs, conditioning.class_data[number]
        self._ordinary = conditioning.options.ordinary
        samples, size, _ = data.shape
        points = np.vstack([conditioning.coordinates, nodes])
        known = conditioning.known(number, np.arange(len(points)))
        of_samples = list(chunks(samples * size, 256))
        of_nodes = [slice((samples + at.start) * size, (samples + at.stop) * size) for at in groups]
        factor, flagged = factorize(
            covariance_matrices(system.covariance, separations_within(points[None]), known[None]),
            of_samples + of_nodes,
        )
        self.stabilized = bool(flagged[0])
        steps = factor.steps if isinstance(factor, BlockFactor) else ()
        self._steps = iter(steps[len(of_samples) :])
        self._identity = np.eye(size)
        values = np.dstack(
            [known[:samples, :, None] * self._identity, np.tile(np.nan_to_num(data), realizations)]
        )
        self._done, width = samples * size, values.shape[2]
        self._residuals = np.empty((known.size, width))
        first = BlockFactor(steps[: len(of_samples)]).forward(values.reshape(1, -1, width))[0]
        self._residuals[: self._done] = first
        self._mean_equations = first[:, :size].T @ first

    def open_group(self) -> None:
        """Estimate the next group's cells from all earlier residuals."""
        earlier, inverse = next(self._steps)
        self._estimates = earlier[0] @ self._residuals[: self._done]
        self._inverse, self._lower = inverse[0], np.linalg.inv(inverse[0])

    def estimate(self) -> Array:
        """This system's part of the next cell's (realizations, K) estimates."""
        size, replicates, _ = self._outputs.shape
        explained, values = np.hsplit(self._estimates[:size], [size])
        if self._ordinary:
            means = np.linalg.solve(*np.hsplit(self._mean_equations, [size]))
            values = values + (self._identity - explained) @ means
        return np.asarray(
            np.einsum("uqr,urk->qk", values.reshape(size, -1, replicates), self._outputs)
        )

    def update(self, classes: Array) -> None:
        """Take in the next cell's draws, and update the rest of the group with their residuals."""
        size = len(self._identity)
        drawn = self._class_data[classes].swapaxes(0, 1).reshape(size, -1)
        residual = np.hstack([self._identity, drawn]) - self._estimates[:size]
        residual = self._inverse[:size, :size] @ residual
        self._residuals[self._done : self._done + size] = residual
        self._done += size
        self._mean_equations += residual[:, :size].T @ residual
        self._estimates = self._estimates[size:] + self._lower[size:, :size] @ residual
        self._inverse, self._lower = self._inverse[size:, size:], self._lower[size:, size:]
