"""The search, the kind of kriging and the correction."""

from __future__ import annotations

from ...core import Block, KrigingOptions, Search
from ...core.kriging import PRIOR_USES, SOLVERS
from ...core.models import KRIGING_TYPES
from ...core.order import CORRECTIONS
from ..framework import Job, Parameter, declare, tr
from .vertical import has_z


def kriging_parameters() -> list[Parameter]:
    """The kind of kriging, the correction, and which samples a cell is estimated from."""
    return declare.advanced(
        declare.choice(
            "KRIGING_TYPE",
            tr("Kriging type"),
            tr(
                "Far from samples, ordinary tends to the local proportion and simple to the global."
            ),
            [tr("Ordinary"), tr("Simple")],
        ),
        correction_parameter(),
        declare.count(
            "MAX_NEIGHBORS",
            tr("Maximum number of neighbors"),
            tr("The nearest samples that a cell is estimated from. 0 uses all samples."),
            Search.max_neighbors,
        ),
        declare.count(
            "MIN_NEIGHBORS",
            tr("Minimum number of neighbors"),
            tr("A cell with fewer in its search gets no data."),
            1,
        ),
        declare.count(
            "MAX_PER_QUADRANT",
            tr("Maximum neighbors in each quadrant"),
            tr("Keeps a cluster on one side from filling the search. 0 is no limit."),
            0,
        ),
        declare.amount(
            "SEARCH_RADIUS",
            tr("Search radius"),
            tr(
                "Along the major axis, in the samples' units (meters for degrees). Empty: no limit."
            ),
        ),
        declare.number(
            "SEARCH_RATIO",
            tr("Search: minor over major radius"),
            tr("1 is a circle."),
            1.0,
        ),
        declare.number(
            "SEARCH_AZIMUTH",
            tr("Search: azimuth"),
            tr("The major axis, in degrees clockwise from north."),
            0.0,
        ),
        declare.amount(
            "SEARCH_VERTICAL_RATIO",
            tr("Search: vertical over major radius"),
            tr("With a Z. Empty: as flat as the model's layers, and with their dip."),
        ),
        declare.count(
            "MAX_PER_HOLE",
            tr("Maximum neighbors from each hole"),
            tr("With a Z, keeps one hole from filling the search. 0 or empty is no limit."),
        ),
    )


def read_search(job: Job) -> Search:
    """The search that the parameters give."""
    solid = has_z(job)
    return Search(
        job.integer("MAX_NEIGHBORS", Search.max_neighbors),
        job.integer("MIN_NEIGHBORS", 1),
        job.integer("MAX_PER_QUADRANT"),
        job.number("SEARCH_RADIUS") or None,
        job.real("SEARCH_RATIO", 1.0),
        job.real("SEARCH_AZIMUTH"),
        vertical_ratio=job.number("SEARCH_VERTICAL_RATIO") if solid else None,
        max_per_hole=job.integer("MAX_PER_HOLE") * solid,
    )


def correction_parameter() -> Parameter:
    """CORRECTION."""
    return declare.choice(
        "CORRECTION",
        tr("Order-relation correction"),
        tr("Mends estimates that leave 0 to 1, or fall from one threshold to the next."),
        [tr("Minimum variance"), tr("Upward/downward average"), tr("Least squares"), tr("None")],
    )


def block_parameters() -> list[Parameter]:
    """Estimates over the cell instead of at its center."""
    return declare.advanced(
        declare.flag(
            "BLOCK",
            tr("Estimate over the whole cell"),
            tr("Gives the expected share of each cell's area, not the probability at its center."),
        ),
        declare.whole(
            "BLOCK_POINTS",
            tr("Points along a cell's side"),
            tr(
                "How finely the cell is divided for that estimate. A block has half as many layers."
            ),
            Block.points,
        ),
    )


def solver_parameters() -> list[Parameter]:
    """How cokriging's equations are solved."""
    return declare.advanced(
        declare.choice(
            "SOLVER",
            tr("Solver"),
            tr("All give the same map. Automatic is the fastest."),
            [
                tr("Automatic"),
                tr("Simultaneous"),
                tr("Successive by sample groups"),
                tr("Successive by threshold"),
            ],
        ),
        declare.whole(
            "GROUP_SIZE",
            tr("Samples in a group"),
            tr("For the solution that is successive by sample groups."),
            KrigingOptions.group_size,
        ),
        declare.number(
            "MIN_CORRELATION",
            tr("Least correlation between thresholds"),
            tr("Each is cokriged only with those at least this correlated with it. 0 uses all."),
            0.0,
        ),
    )


def read_kriging_options(job: Job, block: Block | None = None) -> KrigingOptions:
    """The options, from whichever of the parameters above the algorithm has."""
    return KrigingOptions(
        job.choice("KRIGING_TYPE", KRIGING_TYPES),
        job.choice("CORRECTION", CORRECTIONS),
        block,
        job.choice("SOLVER", SOLVERS),
        job.integer("GROUP_SIZE", KrigingOptions.group_size),
        job.real("MIN_CORRELATION"),
        job.choice("PRIOR_USE", PRIOR_USES) if job.given("PRIOR") else None,
    )
