import pytest

from qiskit_statemeas.report.wording import Rounding, percent, plain


@pytest.mark.parametrize(
    ("value", "half_width", "size", "expected"),
    [
        (0.989961, 0.0041, 1, "0.9900"),
        (0.512345, 0.15, 1, "0.51"),
        (0.512345, 0.00999, 1, "0.512"),
        (0.99999123, 2.1e-6, 1, "0.9999912"),
        (-0.00001, 0.02, 1, "0.000"),
        (12345.6, 230, 1e5, "12350"),
        (1.23456e9, 2.1e6, 1e10, "1.2346e+09"),
        (-1.23456e-12, 2.1e-14, 1e-11, "-1.235e-12"),
        (1.0, 0, 1, "1.0000"),
        (0.0, 0, 0, "0.0000"),
        (float("nan"), 0.1, 1, "-"),
    ],
)
def test_numbers_keep_two_digits_of_uncertainty(make_quantity, value, half_width, size, expected):
    quantity = make_quantity(
        bounds=(value, value),
        interval=(value - half_width, value + half_width),
        spectrum=(-size, size),
        standard_error=None,
    )
    assert Rounding.of(quantity).number(value) == expected


def test_wide_bounds_do_not_hide_the_sampling_error(make_quantity):
    quantity = make_quantity(bounds=(0.1012, 0.8988), interval=(0.0981, 0.9021))
    assert Rounding.of(quantity).range(quantity.interval) == "[0.098, 0.902]"


def test_names_lose_control_characters_and_length():
    assert plain("a\nb\x1b[2J\u202e\ud800 é$") == r"a\nb\x1b[2J\u202e\ud800 é$"
    assert plain("start" + "x" * 500 + "end", 12) == "start...xend"


def test_a_confidence_level_is_never_rounded_up():
    assert [percent(level) for level in (0.95, 0.6827, 0.9999994)] == ["95%", "68.27%", "99.99994%"]
