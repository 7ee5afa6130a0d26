"""How results look when Processing opens them in the project."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

from qgis.core import (
    QgsFeatureRenderer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
)
from qgis.PyQt.QtXml import QDomDocument


@dataclass(frozen=True)
class Look:
    """A temporary layer's `title`, and a vector layer's renderer or a raster's style as XML."""

    title: str
    renderer: Callable[[], QgsFeatureRenderer] | None = None
    style: str = ""

    def apply(self, layer: QgsMapLayer) -> None:
        """Style a layer. Processing opens its results without the style file beside them."""
        if self.renderer is None:
            document = QDomDocument()
            document.setContent(self.style)
            layer.importNamedStyle(document)
        elif layer.isSpatial():
            layer.setRenderer(self.renderer())


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, look: Look, shown: bool) -> None:
        super().__init__()
        self._look, self._shown = look, shown

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._look.apply(layer)
        project = layer.project()
        if project is not None and (node := project.layerTreeRoot().findLayer(layer)) is not None:
            node.setItemVisibilityChecked(self._shown)
            # The panel unfolds a legend only when this changes.
            node.setExpanded(False)
            node.setExpanded(self._shown)


# Kept anywhere else, a post-processor is lost before a graphical model ends.
_PRESENTERS: dict[str, _Presenter] = {}


def present(context: QgsProcessingContext, results: list[tuple[str, str, Look]]) -> None:
    """Prepare those of the results (source, output's label, look) that will be opened.

    Rasters arrive in no set order and would cover each other, so only the first is switched on.
    """
    covered = False
    for source, label, look in results:
        if context.willLoadLayerOnCompletion(source):
            details = context.layerToLoadOnCompletionDetails(source)
            if details.name == label:
                details.name = look.title
            is_raster = look.renderer is None
            _PRESENTERS[source] = _Presenter(look, shown=not (is_raster and covered))
            details.setPostProcessor(_PRESENTERS[source])
            covered |= is_raster
