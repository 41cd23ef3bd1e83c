"""How animals die, for kernels, graphs and NumPy arrays alike. Age is the last axis."""

from enum import IntEnum
from typing import Any

import numpy as np
from numba.extending import register_jitable

from skate_assess.core.curves import array_module


class Removal(IntEnum):
    """How fishing removes animals, and so what the fishing rate means."""

    MID_YEAR = 0  # the rate is the share of the selected biomass taken at mid-year
    FRISK2004 = 1  # the rate is F = catch / total biomass (Frisk 2004, Appendix A)
    EFFORT = 2  # the rate is F = q × effort, and is given in place of the catch

    @classmethod
    def named(cls, name: str) -> "Removal":
        return cls[name.upper().replace("-", "_")]


@register_jitable
def largest_rate(removal: int) -> float:
    """Cap on the fishing rate, which keeps numbers positive in a stock too small for its catch."""
    return 0.99 if removal == Removal.MID_YEAR else 5.0


@register_jitable
def escapement(exposure: Any, removal: int) -> Any:
    """Share that escapes fishing, where exposure is rate times selectivity summed over fleets."""
    return 1 - exposure if removal == Removal.MID_YEAR else np.exp(-exposure)


def exposed_weight(natural_mortality: Any, selectivity: Any, weight: Any, removal: int) -> Any:
    """Catch (kg) per animal alive at the start of the year, per unit of fishing rate."""
    xp = array_module(natural_mortality, selectivity, weight)
    if removal == Removal.MID_YEAR:
        return xp.exp(-natural_mortality / 2) * selectivity * weight
    return xp.ones_like(selectivity) * weight


def instantaneous(rate: Any, removal: int) -> Any:
    """F (per year) of a fishing rate."""
    return -array_module(rate).log1p(-rate) if removal == Removal.MID_YEAR else rate


def fishing_rate(harvest_rate: Any, removal: int) -> Any:
    """The fishing rate at which a share ``harvest_rate`` = 1 - exp(-F) is taken."""
    return harvest_rate if removal == Removal.MID_YEAR else -np.log1p(-harvest_rate)


def survivorship(survival: Any, plus_group: bool) -> Any:
    """Animals alive at each age per recruit, from yearly survival at age."""
    xp = array_module(survival)
    log_survival = xp.log(survival)
    alive = xp.exp(xp.cumsum(log_survival, axis=-1) - log_survival)
    if not plus_group:
        return alive
    oldest = alive[..., -1:] / (1 - survival[..., -1:])
    return xp.concatenate([alive[..., :-1], oldest], axis=-1)
