import numpy as np
import pytest

from indicator_kriging.core import Coding, Model, Samples, Structure, Variogram
from indicator_kriging.core.models.modeled import Curve, modeled_variables
from indicator_kriging.core.variography.variogram import Coregionalization, Shape
from indicator_kriging.ui.editor import edits

SHAPE = Shape("spherical", 900, 300, 40)


def curve_of(matrix, entry):
    return Curve("", entry, Coregionalization(matrix, [(SHAPE, matrix)]), entry, 0)


@pytest.mark.parametrize("seed", range(25))
def test_any_sill_of_a_nearly_singular_matrix_can_be_set(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 10)
    loadings = random.normal(size=(size, random.integers(1, size + 1)))
    matrix, (row, column) = loadings @ loadings.T, random.choice(size, 2, replace=False)
    limit = np.sqrt(matrix[row, row] * matrix[column, column])
    asked = limit * random.uniform(-1.3, 1.3)
    crossed = edits.with_sill(curve_of(matrix, (row, column)), 0, asked).structures[0][1]
    assert crossed[row, column] == pytest.approx(np.clip(asked, -limit, limit))
    assert crossed.diagonal() == pytest.approx(matrix.diagonal())
    direct = edits.with_sill(curve_of(matrix, (row, row)), None, 0.01).nugget_matrix
    assert direct[row, row] == pytest.approx(0.01)
    assert correlations(direct) == pytest.approx(correlations(matrix))


def correlations(matrix):
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def test_a_cross_sill_that_is_valid_changes_nothing_else():
    changed = edits.with_sill(curve_of(np.eye(3) + 0.2, (0, 2)), None, -0.1).nugget_matrix
    assert changed == pytest.approx(np.array([[1.2, 0.2, -0.1], [0.2, 1.2, 0.2], [-0.1, 0.2, 1.2]]))


def test_ranges_stay_in_order():
    curve = curve_of(np.eye(1), (0, 0))

    def shape(name, value):
        return edits.with_shape(curve, 0, name, value).structures[0][0]

    assert shape("major_range", 150) == Shape("spherical", 150, 50, 40)
    assert shape("minor_range", 1000) == Shape("spherical", 1000, 1000, 40)


def test_adding_and_removing_structures_keeps_the_sill():
    covariance, counts = Coregionalization(np.array([[2.0, 1], [1, 3]])), []
    for edit in [edits.with_new_structure] * 2 + [edits.without_structure] * 2:
        argument = 500 if edit is edits.with_new_structure else 0
        covariance = edit(Curve("", (0, 0), covariance), argument)
        assert covariance.sill_matrix.tolist() == [[2, 1], [1, 3]]
        counts.append(len(covariance.structures))
    assert counts == [1, 2, 1, 0]


def test_one_shape_for_all_keeps_each_sill():
    variograms = [Variogram(0.05, [Structure.of(SHAPE, 0.15)]), Variogram(0.1)]
    model = Model("ik", Coding((3, 6)), variograms)
    [group] = modeled_variables(model, Samples([[0, 0], [9, 0], [0, 9]], [2, 5, 8]))
    second = edits.with_shape_for_all(model, group.curves[0]).variograms[1]
    assert (second.nugget, second.sill) == pytest.approx((0.025, 0.1))
    assert second.structures[0].shape == SHAPE
