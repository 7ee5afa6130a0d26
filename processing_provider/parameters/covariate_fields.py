"""Covariates that the samples and the target points carry as fields."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import InputError, Model
from ...core.arrays import Array
from ...core.data import Classes, read_numbers
from ...core.reading import comparable
from ..framework import Job
from ..gis.columns import Column
from ..gis.points import PointLayer
from .samples import SampleLayer

_MOST_CODES = 30


@dataclass(frozen=True)
class CovariateField:
    """A field of numbers, or of classes, whose `labels` give the spelling for other layers."""

    name: str
    labels: tuple[str, ...] | None = None
    alias: str = ""

    def of(self, points: PointLayer) -> Array | Classes:
        """Its entries for some points."""
        column = points.column(self.name)
        if self.labels is None:
            return column.numbers(keep_zero=True)
        return Classes.of(column.categories(self.labels))


def read_covariate_fields(
    job: Job, layer: SampleLayer, model: Model | None
) -> list[CovariateField]:
    """Those of COVARIATE_FIELDS. One that a model names is read as the model takes it."""
    terms = {comparable(term.name): term for term in (model.covariates if model else ())}
    names, found = list(dict.fromkeys(job.fields("COVARIATE_FIELDS"))), []
    layer.points.source.read(names)
    for name in names:
        if comparable(name) == comparable(layer.variable):
            raise InputError(
                f'"{name}" is the field to map, and cannot be its own covariate. Take it out of'
                " COVARIATE_FIELDS."
            )
        column, term = layer.points.column(name), terms.get(comparable(name))
        if term is not None and len(term) > 1:
            found.append(CovariateField(name, term.classes or None))
        else:
            labels = (
                tuple(np.unique(column.categories()).tolist()) if _are_classes(column) else None
            )
            found.append(CovariateField(name, labels))
    return found


def _are_classes(column: Column) -> bool:
    """Text is classes. But in a text file all fields are text, so measurements are told apart."""
    if not any(isinstance(entry, (str, bool)) for entry in column.entries):
        return False
    texts = [text for text in column.counts() if text]
    read = read_numbers(texts, column.name, "," if any("," in text for text in texts) else ".")
    if not texts or read.unreadable.mean() > 0.2:
        return True
    values = read.values[~np.isnan(read.values)]
    return len(texts) <= min(_MOST_CODES, len(column) / 3) and bool((values % 1 == 0).all())
