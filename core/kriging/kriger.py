"""One model's raw estimates: factor, krige and back-transform."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Array, patterns
from ..data.indicators import IndicatorData
from ..errors import InputError
from ..geometry import distance_tolerance
from ..models.model import Model
from ..models.variables import variables
from ..monitor import Monitor
from .all_data import AllDataKriging, check_size
from .equations import Support
from .local import LocalKriging
from .options import KrigingOptions, Search
from .results import RawEstimates, SystemResult
from .secondary import Calibration
from .systems import System, order_weight_sources, plan_systems


def centered_variables(model: Model, data: IndicatorData, local_means: bool) -> Array:
    """The model's sample variables about their means."""
    values = variables(model.method, data, model.distribution, local_means)
    if model.method == "multigaussian":
        return values
    means = model.means * (not local_means)
    return np.asarray(values - (np.append(means, 0.5) if model.method == "pk" else means))


class Kriger:
    """The systems of one completed model, ready for any targets.

    An `earlier` kriger of some of the same samples lends its factorizations.
    """

    def __init__(
        self,
        data: IndicatorData,
        model: Model,
        search: Search,
        options: KrigingOptions,
        monitor: Monitor,
        earlier: Kriger | None = None,
    ) -> None:
        self._gaussian = model.method == "multigaussian"
        if self._gaussian and (options.block or options.prior_use):
            raise InputError(
                "Multi-Gaussian kriging takes neither blocks nor priors. Use indicator kriging."
            )
        self._means, self._options = model.means, options
        self._all_data = search.takes_all(len(data.coordinates))
        centered = centered_variables(model, data, options.prior_use == "local_means")
        systems = plan_systems(model, ~np.isnan(centered), options)
        self.engines = self._engines(data.coordinates, centered, systems, search, monitor, earlier)
        self.systems = [system for engine in self.engines for system in engine.systems]
        joint = model.method in ("ipck", "coik") and options.min_correlation == 0
        self._xi_sources = None if joint or self._gaussian else order_weight_sources(self.systems)
        self.calibration = Calibration.of(data) if options.prior_use == "markov_bayes" else None

    def _engines(
        self,
        coordinates: Array,
        centered: Array,
        systems: list[System],
        search: Search,
        monitor: Monitor,
        earlier: Kriger | None,
    ) -> list[AllDataKriging | LocalKriging]:
        options = self._options
        support = Support(options.block, coordinates.shape[1], distance_tolerance(coordinates))
        data = [system.data(centered) for system in systems]
        known = [~np.isnan(values[:, :, 0]) for values in data]
        self._all_data &= min(table.sum(axis=0).min() for table in known) > search.min_neighbors
        if self._all_data:
            check_size(len(coordinates), systems)
            return [
                AllDataKriging(
                    coordinates,
                    system,
                    data[number],
                    options,
                    support,
                    monitor.part(number / len(systems), (number + 1) / len(systems)),
                    earlier.engine_of(system) if earlier else None,
                )
                for number, system in enumerate(systems)
            ]
        groups: dict[frozenset[bytes], list[int]] = {}
        for number, table in enumerate(known):
            key = frozenset(np.packbits(rows).tobytes() for rows, _ in patterns(table))
            groups.setdefault(key, []).append(number)
        return [
            LocalKriging(
                coordinates,
                [systems[number] for number in numbers],
                [data[number] for number in numbers],
                search,
                options,
                support,
            )
            for numbers in groups.values()
        ]

    def engine_of(self, system: System) -> AllDataKriging | None:
        """The factorization over all samples of an equal system, if there is one."""
        for engine in self.engines:
            if isinstance(engine, AllDataKriging) and np.array_equal(
                engine.systems[0].inputs, system.inputs
            ):
                return engine
        return None

    @property
    def equal_weights(self) -> bool:
        """Whether the minimum-variance correction weighs all levels alike."""
        return self._xi_sources is None

    def estimate(
        self,
        targets: Array,
        priors: Array | None,
        variances: bool,
        monitor: Monitor,
        left_out: Array | None = None,
    ) -> RawEstimates:
        """Estimate at the targets. With `left_out`, they are samples, each without itself."""
        needed = variances or self._gaussian or self.calibration is not None
        results = [
            result
            for engine in self.engines
            for result in engine.krige(targets, needed, monitor, left_out)
        ]
        outputs = np.vstack([one.outputs.reshape(-1, one.outputs.shape[2]) for one in self.systems])
        values = outputs.T @ np.vstack([result.values for result in results])
        errors = self._variances(results, values.shape)
        if self._gaussian:
            deviations = np.sqrt(np.maximum(errors, 1e-300))
            values = ndtr((ndtri(self._means)[:, None] - values) / deviations)
            errors = values * (1 - values)
        elif priors is not None and self._options.prior_use == "local_means":
            values += priors.T
        else:
            values += self._means[:, None]
        if priors is not None and self.calibration is not None:
            values, errors = self.calibration.update(values, errors, priors.T)
        xi = None
        if self._xi_sources is not None:
            scales = np.concatenate([system.scales for system in self.systems])
            xi = (self._xi_sources.T / scales) @ np.vstack([result.xi for result in results])
        stabilized = np.any([result.stabilized for result in results], axis=0)
        return RawEstimates(values, xi, errors if variances else None, np.asarray(stabilized))

    def _variances(self, results: list[SystemResult], shape: tuple[int, ...]) -> Array:
        total = np.zeros(shape)
        for system, result in zip(self.systems, results):
            if result.errors is not None:
                weights = np.einsum("urk,vrk,r->kuv", system.outputs, system.outputs, system.scales)
                total += np.tensordot(weights, result.errors, 2)
                np.maximum(total, 0, out=total)
        return total
