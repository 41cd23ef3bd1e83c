"""The catch rules on real and made-up tables."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skate_assess import InputError
from skate_assess.advice import apply_catch_rule
from skate_assess.surveys import status_from_index
from skate_assess.surveys.moving_means import median_ratio, moving_mean


def series(name, values, first=2000):
    return pd.DataFrame({"year": first + np.arange(len(values)), name: values})


def factors(rule, index, catch=None, **keywords):
    catch = series("catch_t", [100.0] * len(index) if catch is None else catch)
    return apply_catch_rule(rule, catch, series("value", index), **keywords)["value"]


@pytest.fixture
def plaice(shared):
    folder = shared / "data/public/ices_plaice_advice_rules"
    return [word for n in ("catch", "index", "lengths") for word in (f"--{n}", folder / f"{n}.csv")]


def test_rfb_gives_the_ices_advice_for_plaice(cli, plaice):
    reference = 0.75 * 26.4 + 0.25 * 58.5
    run = cli(
        "catch-rule", "rfb", *plaice, "--k", 0.1, "--reference-length-cm", reference, "--json"
    )
    found = json.loads(run.out)["factors"]
    published = {
        "previous_advice_t": 1742,
        "r": 0.738718,
        "index_trigger": 0.392472,
        "b": 1,
        "length_at_capture_cm": 26,
        "mean_length_cm": 31.9197,
        "f": 0.927225,
        "multiplier": 0.95,
        "advice_t": 1219.4,
    }
    assert {name: found[name] for name in published} == pytest.approx(published, rel=2e-6)
    assert round(found["before_limits_t"]) == 1134


def test_rb_gives_the_ices_advice_for_plaice_and_shows_its_steps(cli, plaice):
    run = cli("catch-rule", "rb", *plaice[:4])
    shown = dict(line.split()[:2] for line in run.out.splitlines()[1:])
    assert round(float(shown["before_limits_t"])) == 643
    assert (shown["r"], shown["advice_t"]) == ("0.738718", "1,219.4")
    assert "limited to -30%" in run.err


def test_limits_on_change_lapse_under_the_trigger():
    rising = factors({"rule": "rb"}, [1, 1, 1, 9, 9])
    assert (rising["before_limits_t"], rising["advice_t"]) == pytest.approx((450, 120))
    falling = factors({"rule": "rb"}, [4, 4, 4, 3, 1])
    assert falling["advice_t"] == pytest.approx(100 * (2 / 4) * (1 / 1.4) * 0.5)


def test_surveys_that_catch_nothing_close_the_fishery():
    assert factors({"rule": "rb"}, [4, 0, 0, 0, 0, 0])["advice_t"] == 0


def test_a_limit_on_increase_does_not_keep_a_fishery_closed():
    rule = {"rule": "constant-catch", "catch_t": 50, "max_increase": 0.1}
    assert factors(rule, [1, 1], previous_advice_t=20)["advice_t"] == pytest.approx(22)
    assert factors(rule, [1, 1], previous_advice_t=0)["advice_t"] == 50


def test_rfb_takes_its_reference_length_and_multiplier_from_growth():
    lengths = pd.DataFrame({"year": 2004, "length_cm": [30, 40, 50, 60], "number": [4, 5, 10, 5]})
    rule = {"rule": "rfb", "linf_cm": 100, "k": 0.2}
    found = factors(rule, [1, 2, 3, 2, 2], lengths=lengths)
    assert found["advice_t"] == pytest.approx(100 * 50 / (0.75 * 40 + 25) * 0.9)


def test_index_ratio_is_the_catch_of_index_status_less_the_buffer():
    rng = np.random.default_rng(1)
    index, catch = rng.lognormal(1, 0.5, 20), rng.lognormal(6, 0.5, 23)
    index[[0, 7, 18]] = np.nan
    points = {"reference_points": [{"target": 3, "max_decline_percent": 20}]}
    status = status_from_index(series("value", index), points, series("catch_t", catch))
    found = factors({"rule": "index-ratio", "buffer": 0.25}, index, catch)
    assert found["advice_t"] == pytest.approx(0.75 * status["catch_at_median_ratio"].iloc[-1])


@given(st.lists(st.none() | st.floats(0, 100), min_size=1, max_size=15), st.integers(1, 5))
def test_the_arithmetic_agrees_with_pandas(later, window):
    index = pd.Series([1.0, *later], dtype=float).round(3)
    expected = index.rolling(window, min_periods=1).mean().round(9).mask(index.index < window - 1)
    np.testing.assert_allclose(moving_mean(index.to_numpy(), window), expected, atol=1e-8)
    catch = np.arange(1.0, len(index) + 1)
    ratio = (catch / index.where(index > 0)).median()
    assert median_ratio(catch, index.to_numpy()) == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"rule": "rbf"}, "'rb', 'rfb'"),
        ({"rule": "rb", "buffer": 0.1}, "takes no buffer"),
        ({"rule": "rb"}, "three years before"),
        ({"rule": "rb", "survey": "fall"}, "'fall' does not give a current index"),
        ({"rule": "rfb"}, "needs current lengths"),
        ({"rule": "assessment"}, "needs a model"),
        ({"rule": "function", "function": "nowhere.py:f"}, "there is no file"),
        ({"rule": "function", "function": lambda data: -1}, "returned -1"),
        ({"rule": "function", "function": lambda data: np.nan}, "returned nan"),
        ({"rule": "function", "function": lambda data: None}, "None, which is not a catch"),
        ({"rule": "function", "function": lambda data: data.catch}, r"shape \(1, 2\)"),
        ({"rule": "function", "function": lambda data: 1 / 0}, "ZeroDivisionError.*line"),
    ],
)
def test_what_cannot_give_advice_is_refused(rule, words):
    with pytest.raises(InputError, match=words):
        factors(rule, [1, 2])


def test_a_function_in_a_file_gives_advice(cli, tmp_path):
    series("catch_t", [10, 30]).to_csv(tmp_path / "catch.csv", index=False)
    (tmp_path / "own.py").write_text("def half(data):\n    return data.catch[:, -1] / 2\n")
    settings = tmp_path / "mse.toml"
    settings.write_text('[mse.procedures.Own]\nrule = "function"\nfunction = "own.py:half"\n')
    run = cli(
        "catch-rule", "Own", "--settings", settings, "--catch", tmp_path / "catch.csv", "--json"
    )
    assert json.loads(run.out)["advice_t"] == 15
