from dataclasses import replace

import numpy as np
import pytest

from indicator_kriging.core import (
    Coding,
    FitOptions,
    Model,
    Samples,
    Variogram,
    experimental_variograms,
    fit_model,
)
from indicator_kriging.core.models.model import Member
from indicator_kriging.core.models.modeled import modeled_variables
from support.fields import gaussian_field, scattered

POINTS = scattered(400)
SAMPLES = Samples(POINTS, gaussian_field(POINTS, 15, nugget=0.1))
LEVELS = ["z <= -0.5", "z <= 0.5"]


def fitted(method, samples=SAMPLES, **options):
    return fit_model(samples, [-0.5, 0.5], method, FitOptions(ratio=1, structures=1, **options))


@pytest.mark.parametrize(
    ("method", "options", "names", "curves"),
    [
        ("ik", {}, LEVELS, 2),
        ("median_ik", {}, LEVELS, 2),
        ("ipck", {}, ["Component 1", "Component 2"], 3),
        ("ipck", {"factors": "correspondence_factors"}, ["Factor 1", "Factor 2"], 3),
        ("coik", {}, LEVELS, 3),
        ("coik", {"class_indicators": True}, ["z <= -0.5", "-0.5 < z <= 0.5", "z > 0.5"], 6),
        ("pk", {}, [*LEVELS, "Rank of z"], 6),
        ("multigaussian", {}, ["Normal score of z"], 1),
    ],
)
def test_every_curve_follows_the_variogram_of_its_values(method, options, names, curves):
    [group] = modeled_variables(fitted(method, **options), SAMPLES, "z")
    assert (group.names, len(group.curves)) == (names, curves)
    found = experimental_variograms(group.coordinates, group.values, group.lags(6))
    deviations = group.values.std(axis=0)
    for curve in group.curves:
        first, second = curve.columns
        vectors = np.outer(found.distances[0, :, first, second], [1, 0])
        errors = curve.semivariance(vectors) - found.values()[0, :, first, second]
        assert np.abs(errors).mean() < 0.12 * deviations[first] * deviations[second]


def test_a_blend_gives_each_members_variables():
    members = [Member(fitted("ik"), 0.25), Member(fitted("multigaussian"), 0.75)]
    groups = modeled_variables(Model("blend", members[0].model.coding, members=members), SAMPLES)
    assert [(one.weight, one.values.shape) for one in groups] == [
        (0.25, (400, 2)),
        (0.75, (400, 1)),
    ]


def test_local_means_leave_residuals():
    samples = replace(SAMPLES, priors=np.tile([0.25, 0.75], (400, 1)))
    [group] = modeled_variables(fitted("ik", samples, local_means=True), samples, local_means=True)
    assert [set(column) for column in group.values.T] == [{-0.25, 0.75}, {-0.75, 0.25}]


def test_an_edited_model_gives_new_curves_for_the_same_values():
    model = Model("median_ik", Coding((-0.5, 0.5)), [Variogram(0.2)], sill_factors=[1, 2])
    [group] = modeled_variables(model, SAMPLES)
    edited = group.with_model(replace(group.model, variograms=[Variogram(0.1)]))
    assert [curve.sill for curve in edited.curves] == [0.1, 0.2]
    assert edited.values is group.values
