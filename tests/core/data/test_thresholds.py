import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from indicator_kriging.core import GlobalDistribution, InputError
from indicator_kriging.core.data.thresholds import parse_thresholds

ONE_TO_HUNDRED = GlobalDistribution(np.arange(1, 101), np.arange(1, 101) / 100)


@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=2, max_size=8),
    st.sampled_from(
        [(".", ", "), (".", " "), (".", ";"), (".", ","), (",", "; "), (",", " "), (",", ";")]
    ),
)
def test_a_list_in_one_notation_is_read_back(hundredths, notation):
    values, (mark, separator) = np.array(hundredths) / 100, notation
    text = separator.join(f"{value:.2f}".replace(".", mark) for value in values)
    np.testing.assert_array_equal(parse_thresholds(text), values)


@given(st.text("0123456789.,; p%-e[]", max_size=14) | st.text(max_size=6))
def test_any_text_gives_finite_numbers_or_a_message(text):
    try:
        values = parse_thresholds(text, ONE_TO_HUNDRED)
    except InputError:
        return
    assert len(values)
    assert np.isfinite(values).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p50 p90 p99", [50, 90, 99]),
        ("10%, 25 %; P97,5", [10, 25, 98]),
        ("200,500,1000", [200, 500, 1000]),
        ("1 200; 15 000", [1200, 15000]),
        ("100; 200", [100, 200]),
        ("0,5", [0.5]),
    ],
)
def test_spellings(text, expected):
    wide = GlobalDistribution([0.1, 1e6], [0.5, 1])
    assert (
        parse_thresholds(text, ONE_TO_HUNDRED if "%" in text or "p" in text else wide).tolist()
        == expected
    )


def test_a_lone_comma_takes_the_only_reading_that_fits():
    def read(lowest, highest):
        return parse_thresholds("1,5", GlobalDistribution([lowest, highest], [0.5, 1])).tolist()

    assert read(1.2, 3) == [1.5]
    for doubtful in ((0, 10), (20, 30)):
        with pytest.raises(InputError, match=r'"1\.5" or "1; 5"'):
            read(*doubtful)
