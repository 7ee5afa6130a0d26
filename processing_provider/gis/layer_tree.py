"""Where a run's layers go in the Layers panel: into one named group, under the samples."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsRasterLayer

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
        layers = [entry.layer() for entry in group.findLayers()]
        _select(next((one for one in layers if isinstance(one, QgsRasterLayer)), layer))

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
        """Just under the samples. What was made from a raster goes above that raster."""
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
        siblings = node.parent().children()
        place = siblings.index(node) + under
        while not under and place and siblings[place - 1].customProperty(_MARK):
            place -= 1  # later runs would cover it
        return node.parent(), place


def _groups_in(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    return [one for group in parent.findGroups() for one in (group, *_groups_in(group))]


def _unused(name: str, taken: set[str]) -> str:
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(one for one in itertools.chain([name], numbered) if one not in taken)


def _select(layer: QgsMapLayer) -> None:
    """The next dialog and the inspector begin with the selected layer."""
    from qgis.utils import iface

    if hasattr(iface, "layerTreeView"):
        iface.setActiveLayer(layer)
