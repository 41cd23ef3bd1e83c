import pymc as pm
import pytensor.tensor as pt
import pytest

from skate_assess.inference.optimise import Objective
from skate_assess.inference.steps import past_the_steps


@pytest.mark.slow
def test_a_search_goes_down_a_staircase():
    with pm.Model() as model:
        x = pm.Uniform("x", -100, 100)
    # Each stair leans back towards 0, and the third is the lowest.
    cost = x**2 / 20 - sum(50 * pt.sigmoid(8 * (x - edge)) for edge in (5, 10, 15))
    stuck = Objective(model, {"x": 1.0}, cost).minimise()
    assert stuck.value > -1
    best = past_the_steps(stuck, ["x"])
    assert best.converged
    assert 15 < best.free["x"] < 17
    assert best.reached[0] < -135 < best.reached[-1]
