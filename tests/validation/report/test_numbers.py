"""How a report writes its numbers."""

import pytest

from validation.report.document import number


@pytest.mark.parametrize(
    ("value", "digits", "written"),
    [
        (0.00437, 1, "0.004"),
        (0.000437, 1, "4×10⁻⁴"),
        (0.000437, 3, "4.4×10⁻⁴"),
        (-12.34, 2, "−12"),
    ],
)
def test_a_number_keeps_at_least_one_digit(value, digits, written):
    assert number(value, digits) == written
