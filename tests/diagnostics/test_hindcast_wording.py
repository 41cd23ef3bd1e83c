"""The hindcast check claims no more than the unadjusted MASE shows."""

import pytest
import xarray as xr

from skate_assess.diagnostics.checks.model_sense import hindcast_check
from skate_assess.diagnostics.statistics import mase


@pytest.mark.parametrize(
    ("predicted", "previous", "status", "words"),
    [
        (1.01, 1.02, "pass", "each index better"),
        (1.08, 1.02, "pass", "no better than repeating its last value does, but"),
        (1.08, 1.0, "pass", "no better than repeating its last value does, but"),
        (1.5, 1.02, "caution", "no better than repeating its last value does: "),
    ],
)
def test_a_flat_index(predicted, previous, status, words):
    score = mase([1.0], [predicted], [previous])
    scores = {"mase": score.mase, "mase_adjusted": score.adjusted, "mase_n": score.n}
    check = hindcast_check(xr.Dataset(scores).expand_dims(survey=["fall"]))
    assert check.status == status and words in check.sentence
