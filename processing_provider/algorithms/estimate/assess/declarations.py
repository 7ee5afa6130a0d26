"""The parameters of `assess`: those of the automatic map, with the best defaults, and its own."""

from __future__ import annotations

import html

from qgis.core import (
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingParameterMatrix,
)

from .....core.assessment import Confidences
from ....framework import Declarations, Parameter, declare, tr
from ....parameters import kriging
from ....parameters.covariates import covariate_parameters
from ....parameters.domain import domain_parameters
from ....parameters.samples import sample_parameters

# These name a field that belongs to one substance, so here they take one for each.
OWN_FIELDS = ("QUALIFIER_FIELD", "LOWER_FIELD", "UPPER_FIELD")
_UNUSED = ("FIELD", "VARIABLE_TYPE", "SOFT_FIELDS", "COVARIATE_FIELDS")


def inputs() -> Declarations:
    """What goes in."""
    groups = sample_parameters(), covariate_parameters(), domain_parameters()
    shared = {one.name(): one for group in groups for one in declare.without(group, *_UNUSED)}
    shared["NEIGHBORHOOD"] = kriging.neighborhood_parameter()
    for name in ("CLIP", "NEIGHBORHOOD"):
        shared[name].setDefaultValue(1)
    for name in OWN_FIELDS:
        shared[name].setAllowMultiple(True)
        more = tr('One for each substance that has one, named after it, such as "Cd_flag".')
        shared[name].setHelp(f"{shared[name].help()} {more}")
    yield shared.pop("INPUT")
    yield _limits()
    shared["MASK"].setHelp(tr("The site's boundary. Empty: the sampled area is assessed."))
    yield shared.pop("MASK")
    yield declare.polygons(
        "POLYGONS", tr("Parcels"), tr("Each gets its own share above the limits, with an interval.")
    )
    yield _confidence(
        "TREAT_CONFIDENCE",
        tr("Confidence needed to treat ground"),
        tr("Ground is to be treated where some limit is at least this likely to be exceeded."),
        Confidences.treat,
    )
    yield _confidence(
        "CLEAN_CONFIDENCE",
        tr("Confidence needed to call ground clean"),
        tr("Ground is clean where it is at least this likely to be within every limit."),
        Confidences.clean,
    )
    yield declare.text("TITLE", tr("Name of the site"), tr("For the report. Empty: the layer's."))
    yield declare.text("AUTHOR", tr("Prepared by"), tr("The name over the report's signature."))
    layout = declare.flag(
        "ADD_LAYOUT",
        tr("Add a print layout to the project"),
        tr("The main map, to edit under Project, Layouts. It needs the ground classes opened."),
        True,
    )
    yield from declare.advanced(layout, *shared.values())


def _confidence(name: str, label: str, explanation: str, default: float) -> Parameter:
    parameter = declare.share(name, label, explanation, default)
    parameter.setMetadata({"widget_wrapper": {"decimals": 3}})
    return parameter


def _limits() -> Parameter:
    parameter = QgsProcessingParameterMatrix(
        "LIMITS", tr("Substances and their limits"), 1, False, [tr("Field"), tr("Limit")]
    )
    explanation = tr(
        'Rows of a field and its limit, in the unit of its values: "500", "0.8 mg/kg", or for a'
        ' lower limit "min 5.5". A field may have several rows.'
    )
    parameter.setHelp(html.escape(explanation, quote=False))
    return parameter


def outputs() -> Declarations:
    """What comes out."""
    yield declare.report_output(tr("The answer, the maps and the method, in one file."), True)
    yield declare.file_output(
        "OUTPUT_PDF", tr("Report as PDF"), tr("The same on A4."), tr("PDF files (*.pdf)"), True
    )
    yield declare.polygon_output(
        "OUTPUT_CLASSES",
        tr("Ground classes"),
        tr("A polygon for each patch that is to be treated, undecided or clean."),
        True,
    )
    yield declare.raster_output(
        "OUTPUT_ANY", tr("Probability of exceeding any limit"), tr("The main raster."), True
    )
    yield from declare.advanced(
        declare.raster_output(
            "OUTPUT_EXCEEDANCE",
            tr("Probability of exceeding each limit"),
            tr("A band for each row of the limits. For a lower limit, that of falling below it."),
            True,
        ),
        declare.raster_output(
            "OUTPUT_DRIVER",
            tr("Driving substance"),
            tr("The row, from 1, that is likeliest to be exceeded. 0 on clean ground."),
            True,
        ),
        declare.point_output(
            "OUTPUT_SAMPLES", tr("Samples by class"), tr("With the limits that each exceeds."), True
        ),
        declare.polygon_output(
            "OUTPUT_POLYGONS", tr("Parcels with results"), tr("Made if there are parcels."), True
        ),
        declare.raster_output(
            "OUTPUT_PLAN",
            tr("With a Z: plans"),
            tr("Each column's highest probability, expected thickness and floor of doubt."),
            True,
        ),
        declare.table_output(
            "OUTPUT_TABLE", tr("Table of the limits"), tr("A row for each, and last one for any.")
        ),
    )
    for name, label in (
        ("AREA", tr("Area where any limit is exceeded, in square meters or else map units")),
        ("VOLUME", tr("With a Z, instead: that volume, in cubic meters or else map units")),
    ):
        yield QgsProcessingOutputNumber(name, label)
        yield QgsProcessingOutputNumber(f"{name}_LOW", tr("The lower end of its 80% interval"))
        yield QgsProcessingOutputNumber(f"{name}_HIGH", tr("The upper end of its 80% interval"))
    yield QgsProcessingOutputNumber("SAMPLES_EXCEEDING", tr("Samples that exceed any limit"))
    yield QgsProcessingOutputBoolean("HAS_SKILL", tr("Whether the map of any can be trusted"))
