import math

import pytest

from motorlib import workbook as wb

SAMPLES = [9.0, 11.0]  # a mean of 10, with a standard error of 1


def test_agreement_is_shown_from_samples_or_from_a_value_and_its_error():
    table = wb.assert_agreement({"samples": (13.9, SAMPLES), "value": (6.1, 10.0, 1.0)})
    assert table.rows == [["samples", "13.9", "10.0 ± 1.0"], ["value", "6.1", "10.0 ± 1.0"]]


@pytest.mark.parametrize("check", [(14.1, SAMPLES), (5.9, 10.0, 1.0), (math.nan, SAMPLES), (10.0, 10.0, math.nan)])
def test_a_disagreement_is_an_error_that_names_its_row(check):
    with pytest.raises(AssertionError, match="^velocity: the theory gives"):
        wb.assert_agreement({"fine": (10.0, SAMPLES), "velocity": check})


def test_an_infinite_error_is_shown():
    assert wb.with_error(1.0, math.inf) == "1 ± inf"


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (wb.with_error, (1, math.nan), "error must be a number that is at least 0, not nan"),
        (wb.with_error, (1, -2), "at least 0, not -2"),
        (wb.with_error, ("1", 2), "value must be a number or None"),
        (wb.with_error, (1, [2, 3]), "error must be a number or None"),
        (wb.sample_mean, ([1, math.nan, 2],), "1 of the 3 are NaN or infinite"),
        (wb.sample_mean, ([1],), "at least 2 samples"),
    ],
)
def test_what_has_no_error_is_refused_with_the_cause(function, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(*arguments)
