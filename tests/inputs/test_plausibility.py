"""Unit slips are errors, the unusual is a warning, and real stocks pass."""

import pandas as pd
import pytest

from skate_assess.errors import InputError
from skate_assess.inputs.checks.plausibility import check_plausibility
from skate_assess.inputs.stock.loading import load_stock

LENGTHS = pd.DataFrame(
    {
        "year": [1990] * 3 + [1991] * 3,
        "length_cm": [30.0, 60, 105] * 2,
        "number": [5, 9, 1] * 2,
        "sample_size": 10,
    }
)


@pytest.fixture(scope="module")
def stock():
    return load_stock("winter-skate").with_changes(
        {
            "data.lengths": LENGTHS,
            "biology.growth.cv": 0.1,
            "lengths": {"bins": {"first": 30, "last": 102, "width": 6}},
        }
    )


def findings(stock, changes):
    """Errors and warnings, wherever on the way to a stock the errors are raised."""
    try:
        errors, warnings = check_plausibility(stock.with_changes(changes))
    except InputError as error:
        errors, warnings = error.problems, []
    return [str(problem) for problem in errors], warnings


def scaled(frame, column, factor):
    return frame.assign(**{column: frame[column] * factor})


def index_with(stock, **error):
    return stock.index[["year", "value"]].assign(**error)


SLIPS = {
    "cannot support this catch": lambda s: {"data.catch": scaled(s.catch, "catch_t", 1000)},
    "R0 cannot": lambda s: {"recruitment.R0": {"dist": "LogNormal", "mu": 4, "sigma": 1}},
    "even with 30 thousand": lambda s: {"recruitment.R0": 10},
    "25 is an error of 2,500%": lambda s: {"data.index": index_with(s, cv=25)},
    "column 'se'": lambda s: {"data.index": index_with(s, se=300)},
    "column 'log_sd'": lambda s: {"data.index": index_with(s, log_sd=25)},
    "column 'cv'": lambda s: {"data.catch": s.catch.assign(cv=10)},
    "600 cm, the median of 'fall' in 1990": lambda s: {
        "data.lengths": scaled(LENGTHS, "length_cm", 10)
    },
    "in 1991, is far beyond": lambda s: {
        "data.lengths": scaled(LENGTHS, "length_cm", [1, 1, 1, 10, 10, 10])
    },
    "1050 cm, in 'fall'": lambda s: {"data.lengths": scaled(LENGTHS, "length_cm", [1] * 5 + [10])},
    "1.05 cm, the longest": lambda s: {"data.lengths": scaled(LENGTHS, "length_cm", 0.01)},
    "biology.weight: makes an animal": lambda s: {"biology.weight.a": 1.9e-3},
    "selectivity.l50: 560 cm": lambda s: {"surveys.fall.selectivity.l50": 560},
}


@pytest.mark.parametrize("said", SLIPS)
def test_slips_are_errors(stock, said):
    errors, _ = findings(stock, SLIPS[said](stock))
    assert len(errors) == 1
    assert said in errors[0]


DOUBTS = {
    "largest catch takes": lambda s: {"data.catch": scaled(s.catch, "catch_t", 1e-3)},
    "can hardly support": lambda s: {"data.catch": scaled(s.catch, "catch_t", 100)},
    "times the median": lambda s: {"data.index": scaled(s.index, "value", [1000] + [1] * 35)},
    "an error of 200%": lambda s: {"data.index": index_with(s, cv=2)},
    "no standard error is over": lambda s: {"data.index": index_with(s, se=0.001)},
    "is far below": lambda s: {"data.lengths": scaled(LENGTHS, "length_cm", 1 / 2.54)},
    "fall in one bin": lambda s: {"lengths.bins": {"edges": [300, 600]}},
}


@pytest.mark.slow
@pytest.mark.parametrize("said", DOUBTS)
def test_the_unusual_is_a_warning(stock, said):
    errors, warnings = findings(stock, DOUBTS[said](stock))
    assert not errors
    assert any(said in warning for warning in warnings)


def test_sound_stocks_pass(stock):
    assert check_plausibility(stock) == ([], [])
    assert check_plausibility(load_stock("winter-skate-frisk2004")) == ([], [])


@pytest.mark.slow
def test_the_long_winter_skate_series_passes(shared):
    assert check_plausibility(load_stock(shared / "stocks/winter_skate_1968_2022")) == ([], [])
