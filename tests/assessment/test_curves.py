"""Growth and selectivity curves against their definitions in the Stock Synthesis manual."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import expit

from skate_assess.core.selectivity import FORMS
from skate_assess.core.size_at_age import SizeAtAge

MIDDLES = np.arange(11, 200, 2.0)


def double_normal(**keys):
    return FORMS["double-normal"].formula(MIDDLES, {"step": 2.0, **keys})


def test_a_double_normal_is_two_half_normals_and_a_plateau():
    curve = double_normal(peak=60, top_logit=-1, log_rise=5, log_fall=6)
    end = 62 + (0.99 * 199 - 62) * expit(-1)
    rise, fall = np.minimum(MIDDLES - 60, 0), np.maximum(MIDDLES - end, 0)
    np.testing.assert_allclose(curve, np.exp(-(rise**2) / np.e**5 - fall**2 / np.e**6), atol=1e-5)


@given(*[st.floats(-6, 6)] * 3, st.floats(30, 150), *[st.floats(-5, 15)] * 2, st.floats(0.5, 1))
def test_a_double_normal_ends_as_stated(first, last, top, peak, rise, fall, height):
    shape = {"peak": peak, "top_logit": min(top, 1), "log_rise": rise, "log_fall": fall}
    curve = double_normal(**shape, first_logit=first, last_logit=last, height=height)
    np.testing.assert_allclose(curve[[0, -1]], [expit(first), height * expit(last)], atol=1e-6)
    assert 0 <= curve.min() <= curve.max() <= 1 + 1e-9
    assert double_normal(**shape).min() >= 0


@pytest.mark.parametrize("gap", [-0.1, -0.01, 0, 1e-4, 0.03])
def test_a_double_normal_has_no_pole_where_its_peak_meets_the_first_bin(gap):
    shape = {"top_logit": -2, "log_rise": 13, "log_fall": 6, "first_logit": -5, "last_logit": -5}
    curve = double_normal(peak=MIDDLES[0] + gap, **shape)
    end = MIDDLES[1] + gap + (0.99 * 199 - MIDDLES[1] - gap) * expit(-2)
    fall = np.exp(-(np.maximum(MIDDLES - end, 0) ** 2) / np.e**6)
    np.testing.assert_allclose(curve[2:], (expit(-5) + expit(5) * fall)[2:], atol=2e-4)


@pytest.mark.parametrize("shape", [-1, 0.4, 1, 2])
def test_richards_growth_solves_its_equation_through_both_anchors(shape):
    keys = {"l1": 30.0, "l2": 100.0, "k": 0.2, "shape": shape}
    size = SizeAtAge("richards", 20, age1=2, age2=15, smallest=10)
    length, linf = size.mean(keys), size.anchored(keys)["linf"]
    solved = solve_ivp(
        lambda _, x: 0.2 / shape * x * ((linf / x) ** shape - 1),
        (2, 20), [30], t_eval=range(2, 21), rtol=1e-10,
    )  # fmt: skip
    np.testing.assert_allclose(length, [10, 20, *solved.y[0]], rtol=1e-6)
    assert length[15] == pytest.approx(100)


def test_growth_ceases_as_its_rate_falls_logistically():
    length = SizeAtAge("cessation", 30).mean({"l0": 20.0, "linf": 178.0, "rate": 12.0, "k": 2.5})
    half = np.log(np.expm1(2.5 * 158 / 12)) / 2.5
    solved = solve_ivp(
        lambda age, _: [12 * expit(2.5 * (half - age))], (0, 30), [20], t_eval=range(31),
        rtol=1e-10, max_step=0.2,
    )  # fmt: skip
    np.testing.assert_allclose(length, solved.y[0], rtol=1e-7)


def test_the_plus_group_is_the_mean_of_its_members():
    keys = {"l0": 20.0, "linf": 100.0, "k": 0.1}
    every_age = SizeAtAge("von-bertalanffy", 30).mean(keys, 0.5)
    pooled = SizeAtAge("von-bertalanffy", 10, plus_group="curve", plus_group_decay=0.3)
    oldest = np.average(every_age[10:], weights=np.exp(-0.3 * np.arange(21)))
    np.testing.assert_allclose(pooled.mean(keys, 0.5), [*every_age[:10], oldest])


@pytest.mark.parametrize("spread_by", ["length", "age"])
def test_the_spread_is_linear_between_its_anchors(spread_by):
    keys = {"l1": 30.0, "l2": 90.0, "k": 0.2, "cv": 0.2, "cv_old": 0.05, "added_sd": 1.0}
    size = SizeAtAge("von-bertalanffy", 20, age1=2, age2=12, spread_by=spread_by)
    mean = size.mean(keys)
    x, anchors = (mean, [30, 90]) if spread_by == "length" else (size.ages, [2, 12])
    np.testing.assert_allclose(size.sd(keys, mean), 1 + mean * np.interp(x, anchors, [0.2, 0.05]))
