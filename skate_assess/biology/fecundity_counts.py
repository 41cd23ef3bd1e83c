"""The arithmetic of annual fecundity."""

import numpy as np
import pandas as pd

from skate_assess.biology.samples import group_labels
from skate_assess.errors import InputError
from skate_assess.inputs.spec.priors import Prior
from skate_assess.values import Values

WEEKS_PER_YEAR = 52


def annual_fecundity(
    batch: Values, *, interval_weeks: Values | None = None, cycle_years: Values | None = None
) -> Values:
    """Young per year from a batch and its interval (Frisk 2004, ch. 5), or a litter and cycle."""
    if interval_weeks is not None:
        return batch * WEEKS_PER_YEAR / interval_weeks
    if cycle_years is None:
        raise InputError("give either interval_weeks or cycle_years")
    return batch / cycle_years


def annual_table(
    frame: pd.DataFrame, spacing: str, stated: float | Prior, weighting: str
) -> pd.DataFrame:
    """Each group's sample mean, and annual fecundity at both ends of the stated interval.

    The ends are the prior's bounds or, where it has none, its 95% limits.
    """
    if isinstance(stated, Prior):
        low, high = stated.support()
        ends = [low, high] if low > 0 and high < np.inf else list(stated.quantile([0.025, 0.975]))
    else:
        ends = [stated]
    rows = []
    for label in group_labels(frame):
        rows_of_group = frame[frame["group"] == label]
        weights = rows_of_group.get("n_females") if weighting == "females" else None
        mean = float(np.average(rows_of_group["eggs"], weights=weights))
        rows += [(label, mean, end, annual_fecundity(mean, **{spacing: end})) for end in ends]
    return pd.DataFrame(rows, columns=["group", "batch", spacing, "fecundity"])
