"""The fields of a borehole table, as their names give them away."""

from __future__ import annotations

import re
from collections.abc import Sequence

_UNIT = r"(m|cm|ft|feet|meters?|metres?|deg|degrees|mbgl|bgl|bgs|masl)?"
_DEPTH = "depth|tiefe|teufe|diepte|prof(ondeur|undidad|undidade|ondita)?"
# For each role, the spellings from the most to the least telling, in lower case and letters only.
_SPELLINGS = {
    "hole": (
        "bhid|dhid|(drill|bore)?hole(id|no|name|number)?|bh|boring(id)?|bohrung|sondage|sondeo",
        "(well|profile|core|pit|loc|loca|location|site|station)(id|no|name)?",
    ),
    "x": ("xcollar|collarx|x|east(ing)?|xcoord|utme|lon(g|gitude)?",),
    "y": ("ycollar|collary|y|north(ing)?|ycoord|utmn|lat(itude)?",),
    "elevation": ("zcollar|collarz|z|zcoord|midz", "elev(ation)?|rl|alt(itude)?|height|level|gl"),
    "depth": (f"(mid|sample)?({_DEPTH})(mid)?",),
    "along": (f"at|md|(survey|measured)?({_DEPTH})|dist(ance)?",),
    "azimuth": ("az|azi|azm|azim(uth?)?|brg|bearing",),
    "dip": ("dip|plunge",),
    "top": (f"({_DEPTH}|m|sample?)?(from|top|upper|start|von|van|de)({_DEPTH})?",),
    "bottom": (f"({_DEPTH}|m|sample?)?(to|bottom|bot|base|lower|end|bis|tot)({_DEPTH})?",),
}


def likely_fields(names: Sequence[str], role: str) -> list[str]:
    """The fields whose names suit a role, the likeliest first.

    >>> likely_fields(["BHID", "Depth from (m)", "CU"], "top")
    ['Depth from (m)']
    """
    return [
        name
        for spelling in _SPELLINGS[role]
        for name in names
        if re.fullmatch(f"({spelling}){_UNIT}", re.sub("[^a-z]", "", name.lower()))
    ]
