"""The rules that need no model. Their settings have been completed by `with_defaults`.

The rb and rfb rules are those of ICES (2024), Advice rules for stocks in category 2 and 3, as its
package cat3advice 0.1 documents and computes them.
"""

from collections.abc import Mapping

import numpy as np

from skate_assess.advice.catch_rules.data import Proposal, RuleData, recent_catch, up_to_latest
from skate_assess.core.arrays import Floats
from skate_assess.inputs.spec.closed_loop import Procedure
from skate_assess.surveys.moving_means import mean_of_known, median_ratio, moving_mean

TRIGGER_OVER_LOWEST = 1.4
_POOLED_YEARS = 5


def constant_catch(rule: Procedure, data: RuleData) -> Proposal:
    """The stated catch, or else the mean of the three years before the first decision."""
    if rule.catch_t is None:
        catch = recent_catch(data.catch[:, data.years <= data.baseline_year])
    else:
        catch = np.full(data.futures, rule.catch_t)
    return Proposal(catch, {"catch_t": catch})


def index_ratio(rule: Procedure, data: RuleData) -> Proposal:
    """The index's moving mean, times the median ratio of catch to that mean, less a buffer."""
    index = data.index[str(rule.survey)]
    means = moving_mean(index, rule.window)
    mean = up_to_latest(means, index, 1)[:, 0]
    surveyed_since = np.logical_or.accumulate(np.isfinite(index)[:, ::-1], axis=1)[:, ::-1]
    counted = surveyed_since & (data.years <= (rule.ratio_until or data.years[-1]))
    ratio = median_ratio(data.catch, np.where(counted, means, np.nan))
    factors: dict[str, Floats | float] = {"mean_index": mean, "median_ratio": ratio}
    return Proposal(mean * ratio * (1 - rule.buffer), factors | {"buffer": rule.buffer})


def rb(rule: Procedure, data: RuleData) -> Proposal:
    """The last advice times the index's trend r and the safeguard b."""
    index = data.index[str(rule.survey)]
    last_five = up_to_latest(index, index, 5)
    recent, earlier = mean_of_known(last_five[:, 3:]), mean_of_known(last_five[:, :3])
    r = recent / np.where(earlier > 0, earlier, np.nan)
    past = index[:, data.years <= data.baseline_year]
    # A survey that caught nothing would put the trigger at zero, and so turn the safeguard off.
    lowest = np.where(past > 0, past, np.inf).min(axis=1)
    trigger = rule.index_trigger or TRIGGER_OVER_LOWEST * np.where(lowest < np.inf, lowest, np.nan)
    b = np.minimum(1, last_five[:, -1] / trigger)
    factors = {
        "recent_index": recent,
        "earlier_index": earlier,
        "r": r,
        "last_index": last_five[:, -1],
        "index_trigger": trigger,
        "b": b,
    }
    # Surveys that caught nothing give no trend, but a safeguard of zero still closes the fishery.
    return Proposal(np.where(b == 0, 0.0, data.previous_advice * r * b), factors, limited=b >= 1)


def rfb(rule: Procedure, data: RuleData) -> Proposal:
    """The rb rule times f, the catch's mean length over that expected at F = M."""
    samples = data.lengths[str(rule.lengths_from)]
    at_capture = rule.length_at_capture_cm or _length_at_capture(samples, data)
    # Beverton and Holt's mean length when F = M and M/k = 1.5.
    reference = rule.reference_length_cm or 0.75 * at_capture + 0.25 * (rule.linf_cm or np.nan)
    mean = _mean_length(samples, data, at_capture)
    without, f = rb(rule, data), mean / reference
    factors = {
        "length_at_capture_cm": at_capture,
        "mean_length_cm": mean,
        "reference_length_cm": reference,
        "f": f,
    }
    catch = np.where(without.catch == 0, 0.0, without.catch * f)
    return Proposal(catch, {**without.factors, **factors}, without.limited)


def _length_at_capture(samples: Mapping[int, Floats], data: RuleData) -> Floats:
    """The first class with half the numbers of the mode, in five sampled years pooled.

    They are the last five before the first decision. Without any, it is the first sample after.
    """
    years = [year for year in sorted(samples) if year <= data.baseline_year][-_POOLED_YEARS:]
    pooled = sum((samples[year] for year in years), np.zeros((data.futures, len(data.length_cm))))
    for year in sorted(samples):
        if not (empty := ~pooled.any(axis=1)).any():
            break
        pooled[empty] = samples[year][empty]
    first = (pooled >= pooled.max(axis=1, keepdims=True) / 2).argmax(axis=1)
    return np.where(pooled.any(axis=1), data.length_cm[first], np.nan)


def _mean_length(samples: Mapping[int, Floats], data: RuleData, least: Floats | float) -> Floats:
    """Mean length (cm) of the animals of ``least`` and over, in the latest sample that has any."""
    counted = data.length_cm >= np.reshape(least, (-1, 1)) * (1 - 1e-9)
    mean = np.full(data.futures, np.nan)
    for year in sorted(samples, reverse=True):
        numbers = samples[year] * counted
        with np.errstate(invalid="ignore"):
            mean = np.where(np.isnan(mean), numbers @ data.length_cm / numbers.sum(axis=1), mean)
        if not np.isnan(mean).any():
            break
    return mean
