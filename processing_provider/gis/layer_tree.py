"""Where a run's layers go in the Layers panel: into one named group, under the samples."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsMapLayerLegendUtils, QgsRasterLayer

_MARK = "indicatorkriging/run"
_PLACE = "indicatorkriging/place"


class ResultGroup:
    """Takes in a run's layers as they are opened, which is in no set order.

    `inputs` are the ids of the layers that the run read, the samples first. Results that are
    `on_top`, such as points at the samples' own places, go above them instead.
    """

    def __init__(self, name: str, inputs: Sequence[str], on_top: bool) -> None:
        self._name, self._inputs, self._on_top = name, inputs, on_top
        self._mark = ""  # the id of the first layer, by which the group is found again

    def add(self, layer: QgsMapLayer, place: int, shown: bool) -> None:
        """Move a layer of the project to its `place` in the group."""
        project = layer.project()
        if project is None or (node := project.layerTreeRoot().findLayer(layer)) is None:
            return
        group = self._group(project.layerTreeRoot(), layer)
        others = {one.name() for one in project.mapLayers().values() if one is not layer}
        layer.setName(_unused(layer.name(), others))
        moved = group.insertLayer(
            sum(int(child.customProperty(_PLACE, 0)) < place for child in group.children()), layer
        )
        node.parent().removeChildNode(node)
        moved.setCustomProperty(_PLACE, place)
        moved.setItemVisibilityChecked(shown)
        # The panel unfolds a legend only when this changes.
        moved.setExpanded(False)
        moved.setExpanded(shown)
        _refresh(moved, group.children()[0].layer())

    def _group(self, root: QgsLayerTreeGroup, layer: QgsMapLayer) -> QgsLayerTreeGroup:
        groups = _groups_in(root)
        for group in groups:
            if self._mark and group.customProperty(_MARK) == self._mark:
                return group
        self._mark = layer.id()
        parent, place = self._position(root)
        group = parent.insertGroup(place, _unused(self._name, {one.name() for one in groups}))
        group.setCustomProperty(_MARK, self._mark)
        return group

    def _position(self, root: QgsLayerTreeGroup) -> tuple[QgsLayerTreeGroup, int]:
        """Just under the samples. What was made from a raster goes just above that raster."""
        node = next(filter(None, map(root.findLayer, self._inputs)), None)
        if node is None:
            return root, 0
        layer = node.layer()
        under = layer.isSpatial() and not (self._on_top or isinstance(layer, QgsRasterLayer))
        # Inside an earlier run's group, or in one that is switched off, it would be lost.
        while node.parent() is not root and (
            node.parent().customProperty(_MARK) or not node.parent().isVisible()
        ):
            node = node.parent()
        return node.parent(), node.parent().children().index(node) + under


def _groups_in(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    return [one for group in parent.findGroups() for one in (group, *_groups_in(group))]


def _unused(name: str, taken: set[str]) -> str:
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(one for one in itertools.chain([name], numbered) if one not in taken)


def _refresh(node: Any, first: QgsMapLayer) -> None:
    """On the desktop, shorten a legend that repeats its layer's name, and select a layer."""
    from qgis.utils import iface

    if not hasattr(iface, "layerTreeView") or first.project() is None:
        return
    model, layer = iface.layerTreeView().layerTreeModel(), node.layer()
    if isinstance(layer, QgsRasterLayer) and layer.bandCount() == 1:
        labels = [str(entry.data(0)) for entry in model.layerOriginalLegendNodes(node)]
        if labels and labels[0] == layer.bandName(1) + " (Gray)" * labels[0].endswith("(Gray)"):
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, len(labels))))
            model.refreshLayerLegend(node)
    iface.setActiveLayer(first)
