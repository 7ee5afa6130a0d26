"""A run reads the project's layers as they were when it was prepared on the main thread."""

import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
)

from support.processing import Log, attributes, meuse, meuse_layer


@pytest.mark.parametrize(
    ("selected", "limit", "rows"),
    [(None, -1, slice(None)), (True, -1, slice(9, 120, 2)), (False, 40, slice(40))],
)
def test_later_changes_to_a_layer_do_not_reach_the_run(provider, selected, limit, rows):
    project, context, log = QgsProject(), QgsProcessingContext(), Log()
    context.setProject(project)
    layer = project.addMapLayer(meuse_layer())
    layer.selectByIds(list(range(10, 121, 2)))
    value = layer.id()
    if selected is not None:
        value = QgsProcessingFeatureSourceDefinition(value, selected, limit)
    parameters = {"INPUT": value, "FIELD": "zinc", "OUTPUT": "TEMPORARY_OUTPUT"}
    algorithm = provider.algorithm("indicatorcoding").create()
    assert algorithm.prepare(parameters, context, log)
    layer.dataProvider().truncate()
    results = algorithm.runPrepared(parameters, context, log)
    written = attributes(context.getMapLayer(results["OUTPUT"]), "zinc")
    assert written.ravel().tolist() == meuse()[1]["zinc"][rows].tolist()
