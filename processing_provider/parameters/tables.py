"""Opening a layer with the fields that are needed, also from a file that QGIS misreads."""

from __future__ import annotations

import csv
import difflib
import itertools
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core import InputError
from ..framework import Job
from ..gis.compatibility import is_null
from ..gis.layers import TEXT_SUFFIXES, decoded, input_layer, layer_file

_DELIMITERS = ",;\t| "
_HEADER_ROWS = 50


def comparable(text: str) -> str:
    """Text without the differences that people do not mean: case, outer spaces, accent coding."""
    return unicodedata.normalize("NFC", text).strip().strip("\ufeff").casefold()


def open_table(job: Job, name: str, fields: Sequence[str]) -> tuple[Any, list[int]]:
    """The source behind a parameter, and the index of each of the fields in it."""
    source = job.source(name)
    if fields and source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        source = _repaired(job, name, source, fields) or source
    present = source.fields().names()
    indices = [_index(present, field) for field in fields]
    if -1 in indices:
        missing = fields[indices.index(-1)]
        close = difflib.get_close_matches(missing, present, 1)
        listed = ", ".join(f'"{field[:40]}"' for field in present[:30]) or "none"
        hint = f'Did you mean "{close[0]}"?' if close else "Choose one of them."
        raise InputError(f'{job.label(name)} has no field "{missing}". It has: {listed}. {hint}')
    return source, indices


def _index(present: list[str], field: str) -> int:
    if field in present:
        return present.index(field)
    alike = [index for index, name in enumerate(present) if comparable(name) == comparable(field)]
    return alike[0] if len(alike) == 1 else -1


def _repaired(job: Job, name: str, source: Any, fields: Sequence[str]) -> Any:
    """A clean copy of a table that has another encoding, or rows above its header."""
    value = job.parameters.get(name)
    layer = input_layer(value, job.context)
    path = layer_file(layer)
    partial = isinstance(value, QgsProcessingFeatureSourceDefinition) and (
        value.selectedFeaturesOnly
        or value.featureLimit >= 0
        or getattr(value, "filterExpression", "")
    )
    if layer is None or path is None or not path.is_file() or partial or layer.subsetString():
        return None
    complete = all(_index(source.fields().names(), field) >= 0 for field in fields)
    encoding = "utf-8"
    candidates: list[Iterator[list[str]]]
    if path.suffix.lower() in TEXT_SUFFIXES and layer.providerType() == "ogr":
        text, encoding = decoded(path)
        lines = text.splitlines(keepends=True)
        candidates = [csv.reader(lines, delimiter=mark) for mark in _DELIMITERS]
    else:
        candidates = [_as_text(source)]
    if complete and (encoding.startswith("utf-8") or layer.dataProvider().encoding() != "UTF-8"):
        return None
    for rows in candidates:
        if (copy := _from_header(job, rows, fields, path)) is not None:
            if encoding == "cp1252":
                job.warn(
                    f'"{path.name}" is not UTF-8, and was read as Windows-1252. If accents come out'
                    " wrong, save it as UTF-8."
                )
            layer = QgsVectorLayer(copy, path.stem, "ogr")
            job.context.temporaryLayerStore().addMapLayer(layer)
            return QgsProcessingFeatureSource(layer, job.context)
    return None


def _as_text(source: Any) -> Iterator[list[str]]:
    for feature in source.getFeatures():
        yield ["" if is_null(entry) else str(entry) for entry in feature.attributes()]


def _from_header(
    job: Job, rows: Iterator[list[str]], fields: Sequence[str], path: Path
) -> str | None:
    """Copy the rows from the one that names all the fields, if there is such a row."""
    try:
        for above, header in enumerate(itertools.islice(rows, _HEADER_ROWS)):
            if all(_index(header, field) >= 0 for field in fields):
                if above:
                    job.log(f'Skipped {above} rows above the header of "{path.name}".')
                return _saved(itertools.chain([header], rows))
    except csv.Error:
        return None
    return None


def _saved(rows: Iterable[list[str]]) -> str:
    path = QgsProcessingUtils.generateTempFilename("samples.csv")
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(rows)
    return str(path)
