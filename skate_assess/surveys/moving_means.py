"""The arithmetic of the index-based rule, on arrays whose last axis is consecutive years."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skate_assess.core.arrays import Floats


def mean_of_known(values: Floats) -> Floats:
    """The mean over the last axis, leaving out NaN; NaN if there is nothing else."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=-1) / np.isfinite(values).sum(axis=-1)


def moving_mean(index: Floats, window: int) -> Floats:
    """The mean of the surveys in the ``window`` years up to each year.

    It is NaN until a whole window has passed since the first survey.
    """
    before = [(0, 0)] * (index.ndim - 1) + [(window - 1, 0)]
    windows = sliding_window_view(np.pad(index, before, constant_values=np.nan), window, axis=-1)
    years_since_first = np.logical_or.accumulate(np.isfinite(index), axis=-1).cumsum(axis=-1)
    return np.where(years_since_first >= window, mean_of_known(windows), np.nan)


def median_ratio(catch: Floats, mean: Floats) -> Floats:
    """The median over years of catch (t) per unit of the moving mean, where both are known."""
    # Sorting puts NaN last, and is ten times quicker than nanmedian on many short series.
    ratios = np.sort(catch / np.where(mean > 0, mean, np.nan), axis=-1)
    known = np.isfinite(ratios).sum(axis=-1, keepdims=True)
    middle = np.concatenate([(known - 1) // 2, known // 2], axis=-1)
    return np.take_along_axis(ratios, middle, axis=-1).mean(axis=-1)
