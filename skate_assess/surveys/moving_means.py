"""The arithmetic of the index-based rule, on arrays whose last axis is consecutive years."""

import numpy as np

from skate_assess.core.arrays import Floats


def mean_of_known(values: Floats) -> Floats:
    """The mean over the last axis, leaving out NaN; NaN if there is nothing else."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=-1) / np.isfinite(values).sum(axis=-1)


def moving_mean(index: Floats, window: int) -> Floats:
    """The mean of the surveys in the ``window`` years up to each year.

    It is NaN until a whole window has passed since the first survey.
    """
    known = np.isfinite(index)
    values = np.where(known, index, 0.0)
    total, count = values.copy(), known * 1.0
    for lag in range(1, window):
        total[..., lag:] += values[..., :-lag]
        count[..., lag:] += known[..., :-lag]
    whole = np.arange(index.shape[-1]) >= known.argmax(axis=-1, keepdims=True) + window - 1
    return total / np.where(whole & (count > 0), count, np.nan)


def median_ratio(catch: Floats, mean: Floats) -> Floats:
    """The median over years of catch (t) per unit of the moving mean, where both are known."""
    # Sorting puts NaN last, and is ten times quicker than nanmedian on many short series.
    ratios = np.sort(catch / np.where(mean > 0, mean, np.nan), axis=-1)
    known = np.isfinite(ratios).sum(axis=-1, keepdims=True)
    middle = np.concatenate([(known - 1) // 2, known // 2], axis=-1)
    return np.take_along_axis(ratios, middle, axis=-1).mean(axis=-1)
