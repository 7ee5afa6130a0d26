"""The rows of `assess`'s dialog, on Processing's own widgets."""

from types import SimpleNamespace

import pytest
from desktop_driver import fill_limits
from qgis.core import QgsProcessingContext, QgsProject
from qgis.gui import QgsGui, QgsProcessingGui

from indicator_kriging.processing_provider.algorithms.estimate.assess.dialog import LimitsTable
from support.processing import meuse_layer, point_layer


@pytest.fixture
def dialog(window, provider):
    project, context, wrappers = QgsProject.instance(), QgsProcessingContext(), {}
    context.setProject(project)
    for name in ("INPUT", "LIMITS"):
        wrappers[name] = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
            provider.algorithm("assess").parameterDefinition(name),
            QgsProcessingGui.WidgetType.Standard,
        )
        wrappers[name].createWrappedWidget(context).setParent(window.mainWindow())
    made = SimpleNamespace(mainWidget=lambda: SimpleNamespace(wrappers=wrappers))
    made.set = lambda name, value: wrappers[name].setParameterValue(value, context)
    made.set("INPUT", project.addMapLayer(meuse_layer()).id())
    made.table, made.value = LimitsTable(made), wrappers["LIMITS"].parameterValue
    made.findChild = lambda *_: made.table
    return made


def test_what_is_picked_becomes_the_matrix(dialog):
    fill_limits(dialog, {"zinc": 500, "lead": "0,5", "soil": 1}, "mg/kg")
    first, second, third = dialog.table.rows
    assert first.limit.placeholderText() == "limit (values: 113 to 1,839)"
    second.kind.setCurrentText("at least")
    third.remove.click()
    assert dialog.value() == ["zinc", "500 mg/kg", "lead", "min 0,5 mg/kg"]


def test_an_earlier_run_fills_the_rows_and_another_layer_its_fields(dialog):
    dialog.set("LIMITS", ["lead", 200, "pH", "min 5.5"])
    shown = [
        (row.field.currentText(), row.kind.currentText(), row.limit.text())
        for row in dialog.table.rows
    ]
    assert shown == [("lead", "at most", "200"), ("pH", "at least", "5.5")]
    other = QgsProject.instance().addMapLayer(point_layer([[0, 0]], x=[0.0], pH=[7.0]))
    dialog.set("INPUT", other.id())
    box = dialog.table.rows[1].field
    assert [box.itemText(number) for number in range(box.count())] == ["pH", "x"]
    assert dialog.value() == ["lead", "200", "pH", "min 5.5"]
