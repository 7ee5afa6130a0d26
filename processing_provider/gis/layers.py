"""The layer, the file and the features behind a parameter's value."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
)

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def layer_file(layer: QgsMapLayer | None) -> Path | None:
    """The file behind a layer, if there is one."""
    if layer is None:
        return None
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]) if parts.get("path") else None


def table_name(layer: QgsMapLayer) -> str:
    """The name of a layer's table in its file. Where the source names none, it is the first."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    tables = QgsProviderRegistry.instance().querySublayers(parts["path"])
    return str(parts.get("layerName") or (tables[0].name() if tables else ""))


def input_layer(value: Any, context: QgsProcessingContext) -> QgsMapLayer | None:
    """The layer that a parameter's value stands for."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    if isinstance(value, str) and value:
        value = QgsProcessingUtils.mapLayerFromString(value, context)
    return value if isinstance(value, QgsMapLayer) else None


def features_of(source: Any, request: QgsFeatureRequest | None = None) -> Iterator[QgsFeature]:
    """A source's features, whatever Processing is set to do with invalid geometries."""
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    return iter(source.getFeatures(request or QgsFeatureRequest(), unchecked))


def decoded(path: Path) -> tuple[str, str]:
    """A text file's content and encoding. What is no kind of Unicode is taken as Windows-1252."""
    content = path.read_bytes()
    encoding = json.detect_encoding(content)
    try:
        return content.decode(encoding), encoding
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace"), "cp1252"


def with_readable_tables(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, Any]:
    """The parameters, with a UTF-8 copy for each text file that QGIS cannot open, as in UTF-16."""
    readable = dict(parameters)
    for definition in algorithm.parameterDefinitions():
        value = parameters.get(definition.name())
        if (
            definition.type() == "source"
            and (path := text_file(value))
            and not _opens(path, context)
        ):
            # GDAL also refuses a file whose first line, a title, has no delimiter.
            table = re.sub(r"\A[^,;\t]*[\r\n](?=[^\r\n]*[,;\t])", "", decoded(path)[0])
            copy = QgsProcessingUtils.generateTempFilename(f"{path.stem}.csv")
            Path(copy).write_bytes(table.encode())
            if _opens(Path(copy), context):
                readable[definition.name()] = copy
    return readable


def text_file(value: Any) -> Path | None:
    """The readable text file that a parameter's value names, if it names one."""
    named = isinstance(value, str) and value.lower().endswith(TEXT_SUFFIXES)
    return Path(value) if named and os.access(value, os.R_OK) and Path(value).is_file() else None


def _opens(path: Path, context: QgsProcessingContext) -> bool:
    with path.open("rb") as file:
        is_utf_8 = json.detect_encoding(file.read(4)).startswith("utf-8")
    # Each provider that tries a hopeless file prints an error, so those are not offered.
    hopeful = is_utf_8 and path.suffix.lower() != ".txt"
    return hopeful and input_layer(str(path), context) is not None
