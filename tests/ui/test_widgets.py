import pytest

from indicator_kriging.ui.widgets import NumberBox
from support.desktop import type_into


@pytest.mark.parametrize(
    ("text", "value"),
    [("1,5", 1.5), ("1.5", 1.5), ("2e-12", 2e-12), ("1e", 7), ("-3", 7), ("nan", 7), ("1e99", 7)],
)
def test_a_number_box_takes_any_usable_number_and_else_keeps_its_value(window, text, value):
    box = NumberBox(0)
    box.setValue(7)
    type_into(box, text)
    assert box.value() == value


def test_leaving_a_box_does_not_round_its_value(window):
    box, changes = NumberBox(), []
    box.show_value(0.1234567891234)
    box.valueChanged.connect(changes.append)
    box.interpretText()
    assert (box.value(), changes) == (0.1234567891234, [])


@pytest.mark.parametrize(
    ("start", "steps", "end"), [(1649, 1, 1700), (0.00231, -1, 0.0022), (1100, -3, 890), (0, 1, 1)]
)
def test_steps_suit_the_size_of_the_value(window, start, steps, end):
    box = NumberBox()
    box.setValue(start)
    box.stepBy(steps)
    assert box.value() == end
