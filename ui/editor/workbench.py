"""The plot of one variogram, with the numbers that shape it."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Callable

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from ...core import InputError, Model
from ...core.arrays import significant
from ...core.models.modeled import Curve
from ...core.variography.variogram import Coregionalization
from ...processing_provider.framework import tr
from ..widgets import Plot, text_label
from . import edits
from .chart import ViewControls, draw_variogram
from .scoring import ScorePanel
from .structures import StructureTable
from .study import Study, method_labels


class Workbench(QWidget):
    """Shows a study, and announces each edit of it as a new study."""

    edited = pyqtSignal(object)
    refused = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._study: Study | None = None
        self.members, self.curves, self.controls = QComboBox(), QComboBox(), ViewControls()
        self.curves.setMaxVisibleItems(25)
        self.curves.setToolTip(tr("The threshold, category or component to show."))
        self.curves.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.for_all = QPushButton(tr("Use This Shape for All"))
        self.for_all.setToolTip(tr("Give every variogram this shape. Each keeps its own sill."))
        self.plot, self.table, self.scores = Plot(), StructureTable(), ScorePanel()
        self.plot.setToolTip(tr("Points are the samples, larger with more pairs."))
        self.plot.show_text(tr("Choose the samples and a field, then press Fit or open a model."))
        self.note = text_label()
        top, layout = QHBoxLayout(), QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        top.addWidget(self.members)
        top.addWidget(self.curves, 1)
        top.addWidget(self.for_all)
        layout.addLayout(top)
        for widget in (self.controls, self.plot, self.table, self.note, self.scores):
            layout.addWidget(widget, int(widget is self.plot))
        for widget in (self.members, self.for_all, self.note):
            widget.hide()
        self.table.setEnabled(False)
        self.members.currentIndexChanged.connect(self._refresh)
        self.curves.currentIndexChanged.connect(self._refresh)
        self.table.edited.connect(self._edit)
        self.for_all.clicked.connect(self._use_for_all)

    def show_study(self, study: Study) -> None:
        """Show a study, at the same curve as before if it has that."""
        self._study, labels = study, method_labels()
        groups = [comparison.group for comparison in study.comparisons]
        _fill(self.members, [f"{labels[one.model.method]} ({one.weight:.0%})" for one in groups])
        self.members.setVisible(bool(study.model.members))
        self._refresh()

    def _refresh(self) -> None:
        if (study := self._study) is None:
            return
        member = self.members.currentIndex()
        comparison = study.comparisons[member]
        group = comparison.group
        _fill(self.curves, [curve.name for curve in group.curves])
        number = self.curves.currentIndex()
        curve, series = group.curves[number], comparison.series[number]
        original = (study.original.member_models() or [study.original])[member]
        before = replace(series, curve=group.with_model(original).curves[number])
        self.plot.show_drawing(
            functools.partial(
                draw_variogram, comparison, series, before, study.model.distance_units
            )
        )
        self.table.show_curve(curve, significant(comparison.found.lags.cutoff / 2, 2))
        self.for_all.setVisible(len(group.model.variograms) > 1)
        self.for_all.setEnabled(curve.direct)
        self.note.setText(_note(group.model.method, curve))
        self.note.setVisible(bool(self.note.text()))
        self.scores.follow(study, curve.name)

    def _edit(self, change: Callable[[Curve], Coregionalization]) -> None:
        self._apply(lambda model, curve: edits.with_covariance(model, curve, change(curve)))

    def _use_for_all(self) -> None:
        self._apply(edits.with_shape_for_all)

    def _apply(self, change: Callable[[Model, Curve], Model]) -> None:
        if (study := self._study) is None:
            return
        member = self.members.currentIndex()
        group = study.comparisons[member].group
        try:
            changed = change(group.model, group.curves[self.curves.currentIndex()])
            self.edited.emit(study.edited(member, changed))
        except InputError as error:
            self.refused.emit(str(error))
            self._refresh()


def _fill(box: QComboBox, names: list[str]) -> None:
    if names != [box.itemText(number) for number in range(box.count())]:
        chosen = box.currentText()
        box.blockSignals(True)
        box.clear()
        box.addItems(names)
        box.setCurrentIndex(names.index(chosen) if chosen in names else 0)
        box.blockSignals(False)


def _note(method: str, curve: Curve) -> str:
    """What else an edit of this curve changes."""
    if curve.source is None:
        return tr(
            "IPCK takes this cross variogram to be zero. Points far from zero speak for CoIK."
        )
    if method == "median_ik":
        return tr("All thresholds or categories share this variogram, each scaled to its own sill.")
    if method not in ("coik", "pk"):
        return ""
    shared = {
        "coik": tr("All curves share the types, ranges and azimuths."),
        "pk": tr("A threshold's three curves share the types, ranges and azimuths."),
    }[method]
    if curve.direct:
        return shared + " " + tr("Cross sills follow this sill, and keep their correlations.")
    return shared + " " + tr("Cross sills are held where the model stays valid.")
