"""What users' models and scripts rely on."""

import copy

import pytest
from qgis.PyQt.QtGui import QImage

import interface_snapshot
from indicator_kriging import core
from support.shared import ROOT

GROUPS = {
    "prepare": {"decluster", "indicatorcoding"},
    "variography": {"variograms"},
    "estimate": {"autokrige", "ik", "ipck", "coik", "pk", "update"},
    "distributions": {"correctorder", "summarize", "changesupport"},
    "validate": {"validate"},
    "simulate": {"simulate", "summarizerealizations"},
}
ESTIMATORS = ("autokrige", "ik", "ipck", "coik", "pk")
MAPPING = (
    "INPUT FIELD X_FIELD Y_FIELD VARIABLE_TYPE THRESHOLDS MODEL KRIGING_TYPE MAX_NEIGHBORS"
    " MIN_NEIGHBORS MAX_PER_QUADRANT SEARCH_RADIUS SEARCH_RATIO SEARCH_AZIMUTH CORRECTION EXTENT"
    " PIXEL_SIZE TARGET_CRS MASK OUTPUT OUTPUT_MODEL REPORT"
)
PARAMETERS = {
    **dict.fromkeys(ESTIMATORS, f"{MAPPING} OUTPUT_EXCEEDANCE TARGETS OUTPUT_POINTS"),
    "simulate": f"{MAPPING} REALIZATIONS SEED",
    "summarize": "INPUT OUTPUT_MEAN OUTPUT_VARIANCE OUTPUT_MEDIAN",
    "variograms": "INPUT FIELD METHOD OUTPUT_MODEL REPORT",
}
# Words of each option's label, by its number. The default is 0. None is for every algorithm.
OPTIONS = [
    (None, "VARIABLE_TYPE", ["continuous", "categorical"]),
    (None, "KRIGING_TYPE", ["ordinary", "simple"]),
    (None, "CORRECTION", ["minimum variance", "upward/downward", "least squares", "none"]),
    ("coik", "SOLVER", ["automatic", "simultaneous", "by sample groups", "by threshold"]),
    ("ipck", "FACTORS", ["principal components", "correspondence"]),
    ("variograms", "METHOD", ["indicator kriging", "median", "ipck", "cokriging", "probability"]),
]


@pytest.fixture(scope="module")
def current(provider):
    return interface_snapshot.describe(provider, core)


def test_the_algorithms_have_their_fixed_ids_and_groups(provider):
    found = {(algorithm.groupId(), algorithm.id()) for algorithm in provider.algorithms()}
    assert found >= {
        (group, f"indicatorkriging:{name}") for group, names in GROUPS.items() for name in names
    }


@pytest.mark.parametrize("name", PARAMETERS)
def test_the_parameters_have_their_fixed_names(provider, name):
    declared = {parameter.name() for parameter in provider.algorithm(name).parameterDefinitions()}
    assert declared >= set(PARAMETERS[name].split())


@pytest.mark.parametrize(("owner", "name", "words"), OPTIONS)
def test_the_options_have_their_fixed_numbers(provider, owner, name, words):
    algorithms = [provider.algorithm(owner)] if owner else provider.algorithms()
    having = [algorithm for algorithm in algorithms if algorithm.parameterDefinition(name)]
    assert having
    for algorithm in having:
        parameter = algorithm.parameterDefinition(name)
        for number, word in enumerate(words):
            assert word in parameter.options()[number].lower(), algorithm.id()
        chosen_by_validation = (algorithm.name(), name) == ("autokrige", "KRIGING_TYPE")
        assert parameter.defaultValue() == 0 or chosen_by_validation, algorithm.id()


@pytest.mark.parametrize("name", [*ESTIMATORS, "simulate"])
def test_a_layer_and_a_field_are_all_that_is_required(current, name):
    prefix = f"indicatorkriging:{name} parameter "
    required = {key for key, entry in current.items() if entry.get("required")}
    own = {key.removeprefix(prefix) for key in required if key.startswith(prefix)}
    assert {"INPUT"} <= own <= {"INPUT", "FIELD", "OUTPUT"}


def test_every_algorithm_has_an_icon_of_its_own(provider):
    drawn = []
    for owner in (provider, *provider.algorithms()):
        assert (ROOT / owner.svgIconPath()).is_file(), owner.id()
        image = owner.icon().pixmap(16, 16).toImage().convertToFormat(QImage.Format.Format_ARGB32)
        assert sum(image.pixelColor(x, y).alpha() > 0 for x in range(16) for y in range(16)) > 30
        assert image not in drawn, owner.id()
        drawn.append(image)


def test_every_algorithm_and_parameter_has_help(provider):
    for algorithm in provider.algorithms():
        assert len(algorithm.shortHelpString().split()) >= 25, algorithm.id()
        assert algorithm.shortDescription().endswith("."), algorithm.id()
        parameters = algorithm.parameterDefinitions()
        assert [one.name() for one in parameters if len(one.help().split()) < 3] == []
        assert [one.name() for one in parameters if one.help() == one.description()] == []
        assert all(one.description() for one in (*parameters, *algorithm.outputDefinitions()))


def test_no_promise_is_broken(current):
    promised = interface_snapshot.read()
    assert {"indicatorkriging:ik parameter FIELD", "core.Estimator.predict"} <= set(promised)
    assert interface_snapshot.breaks(promised, current) == []


def test_an_added_parameter_leaves_saved_models_valid_in_the_designer(provider):
    promised = interface_snapshot.read()
    assert [
        key
        for algorithm in provider.algorithms()
        for one in algorithm.parameterDefinitions()
        if algorithm.id() in promised
        and (key := f"{algorithm.id()} parameter {one.name()}") not in promised
        and not one.flags() & one.Flag.FlagOptional
    ] == [], "Flag it optional, even if it has a default."


PROMISED = {
    "ik": {"type": "algorithm"},
    "ik parameter TYPE": {"type": "enum", "options": ["Ordinary", "Simple"]},
    "core.fit": {"type": "callable", "positional": ["a", "b"], "keywords": ["c"], "needs": ["a"]},
}


@pytest.mark.parametrize(
    ("key", "change", "harmless"),
    [
        ("ik parameter TYPE", None, False),
        ("ik parameter TYPE", {"type": "string"}, False),
        ("ik parameter TYPE", {"required": True}, False),
        ("ik parameter TYPE", {"options": ["Simple", "Ordinary"]}, False),
        ("ik parameter TYPE", {"options": ["Ordinary", "Simple", "Universal"]}, True),
        ("ik parameter NEW", {"type": "number", "required": True}, False),
        ("ik parameter NEW", {"type": "number"}, True),
        ("new parameter INPUT", {"type": "source", "required": True}, True),
        ("core.fit", {"positional": ["a", "new", "b"]}, False),
        ("core.fit", {"positional": ["a", "b", "c"], "keywords": ["new"]}, True),
        ("core.fit", {"keywords": []}, False),
        ("core.fit", {"needs": ["a", "b"]}, False),
        ("core.fit", {"needs": []}, True),
    ],
)
def test_additions_pass_and_breaks_are_named(key, change, harmless):
    changed = copy.deepcopy(PROMISED)
    if change is None:
        del changed[key]
    else:
        changed.setdefault(key, {}).update(change)
    found = interface_snapshot.breaks(PROMISED, changed)
    assert [line.startswith(key) for line in found] == ([] if harmless else [True])
