"""All that an estimator needs before its first cell, and what a raster keeps of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core import Block, Estimator, InputError, KrigingOptions, Search
from ...core.arrays import Array
from ...core.data import checksums
from ...core.kriging import settings_entry
from ..gis.description import Description
from .domain import Domain
from .priors import Prior
from .samples import SampleLayer


@dataclass(frozen=True, eq=False)
class Setup:
    """The samples, the estimator, the cells to map, and perhaps a prior."""

    layer: SampleLayer
    estimator: Estimator
    domain: Domain
    prior: Prior | None = None
    more_settings: dict[str, Any] = field(default_factory=dict)  # for the raster to keep

    def priors_at(self, coordinates: Array) -> Array | None:
        """The priors that the estimator needs at targets."""
        return None if self.prior is None else self.prior.at(coordinates)

    def description(self, masked: bool = False) -> Description:
        """The description of the probability raster."""
        model = self.estimator.model
        settings = {
            "search": settings_entry(self.estimator.search),
            "kriging": settings_entry(self.estimator.options),
            "masked": masked or self.domain.mask is not None or self.domain.limited is not None,
            "plane": self.layer.space.definition,
            "samples": len(self.layer.samples),
            "checksums": checksums(self.layer.points.positions, self.layer.samples, model.coding),
            **self.more_settings,
        }
        if self.domain.clipped:
            settings["clipped"] = True
        if self.layer.reading is not None:
            settings["reading"] = self.layer.reading
        if self.domain.limited is not None and self.domain.limited.ground is not None:
            settings["under_ground"] = True
        return Description(
            "probabilities", self.layer.variable, model.coding, model.distribution, model, settings
        )


def stored_settings(description: Description) -> tuple[Search, KrigingOptions]:
    """The search and the options that a raster was made with."""
    try:
        kriging: dict[str, Any] = dict(description.settings["kriging"])
        kriging["block"] = kriging["block"] and Block(**kriging["block"])
        return Search(**description.settings["search"]), KrigingOptions(**kriging)
    except (KeyError, TypeError) as error:
        raise InputError(
            "The raster does not hold the settings of an estimator. Give an estimator's own OUTPUT."
        ) from error


def made_from(description: Description, layer: SampleLayer) -> bool:
    """Whether a raster was made from these samples."""
    settings = description.settings
    if len(layer.samples) != settings.get("samples") or len(settings.get("checksums", ())) != 6:
        return False
    found = checksums(layer.points.positions, layer.samples, description.coding)
    return bool(np.allclose(found, settings["checksums"], rtol=1e-9, atol=1e-3))
