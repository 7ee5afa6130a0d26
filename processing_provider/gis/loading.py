"""How results look when Processing opens them in the project."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Callable, NamedTuple

from qgis.core import (
    QgsFeatureRenderer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
)
from qgis.PyQt.QtXml import QDomDocument

from .layer_tree import ResultGroup
from .layers import input_layer, text_file

OWN_STYLE = "indicatorkriging-style"  # marks a vector style file that a later run may replace


@dataclass(frozen=True)
class Look:
    """A temporary layer's `title`, and a vector layer's renderer or a raster's style as XML.

    `aliases` are the words for a vector layer's fields. A `rank` overrules that of `Result`, and
    one below 0 also puts the run above its samples. `opened` gets the layer once it is in place.
    """

    title: str
    renderer: Callable[[], QgsFeatureRenderer] | None = None
    style: str = ""
    aliases: Mapping[str, str] = field(default_factory=dict)
    rank: float | None = None
    shown: bool = True
    opened: Callable[[QgsMapLayer], None] | None = None

    def apply(self, layer: QgsMapLayer) -> None:
        """Style a layer. Processing opens its results without the style file beside them."""
        if self.renderer is None:
            document = QDomDocument()
            document.setContent(self.style)
            layer.importNamedStyle(document)
            return
        if layer.isSpatial():
            layer.setRenderer(self.renderer())
        for name, alias in self.aliases.items():
            if (number := layer.fields().indexOf(name)) >= 0:
                layer.setFieldAlias(number, alias)


class Result(NamedTuple):
    """An output's name and label, the source that was written, and how it looks if it is styled."""

    name: str
    label: str
    source: str
    look: Look | None

    @property
    def rank(self) -> float:
        """Vector layers lie on top. Among rasters, decisions and categories, then probabilities."""
        if self.look is not None and self.look.rank is not None:
            return self.look.rank
        if self.look is None or not self.look.style:
            return 0
        if 'type="paletted"' in self.look.style:
            return 1
        return 2 if self.name in ("OUTPUT_EXCEEDANCE", "OUTPUT") else 3


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, look: Look | None, group: ResultGroup, place: int, shown: bool) -> None:
        super().__init__()
        self._look, self._group, self._place, self._shown = look, group, place, shown

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        look = self._look
        if look is not None:
            look.apply(layer)
        self._group.add(layer, self._place, self._shown and (look is None or look.shown))
        if look is not None and look.opened is not None:
            look.opened(layer)


# Kept anywhere else, a post-processor is lost before a graphical model ends.
_PRESENTERS: dict[str, _Presenter] = {}


def present(
    context: QgsProcessingContext, results: list[Result], title: str, inputs: Iterable[Any]
) -> None:
    """Prepare those results that will be opened, in a group with a `title` beside the `inputs`.

    Rasters would cover each other, so only the first is switched on.
    """
    opened = [one for one in results if context.willLoadLayerOnCompletion(one.source)]
    if not opened:
        return
    opened.sort(key=lambda one: one.rank)
    vectors = sum(one.rank <= 0 for one in opened)
    on_top = vectors == len(opened) or opened[0].rank < 0
    group = ResultGroup(title, _ids(context, inputs), on_top)
    for place, result in enumerate(opened):
        details = context.layerToLoadOnCompletionDetails(result.source)
        if result.look is not None and details.name == result.label:
            details.name = result.look.title
        _PRESENTERS[result.source] = _Presenter(result.look, group, place, shown=place <= vectors)
        details.setPostProcessor(_PRESENTERS[result.source])


def _ids(context: QgsProcessingContext, values: Iterable[Any]) -> list[str]:
    """Those of the layers that parameters' values stand for."""
    layers = (input_layer(value, context) for value in values if not text_file(value))
    return [layer.id() for layer in layers if layer is not None]
