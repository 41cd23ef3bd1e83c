"""The end state of a fitted stock, and its equations on NumPy arrays with age as the last axis.

Demography, reference points and projections start here. ``harvest_rate`` is always 1 - exp(-F).
"""

from typing import Any

import numpy as np
import xarray as xr

from skate_assess.core import mortality, recruitment
from skate_assess.core.mortality import Removal
from skate_assess.core.recruitment import Curve


def population_of(fit: xr.DataTree) -> xr.Dataset:
    """The fit's ``population`` group, with every variable by chain and draw, and age last."""
    stored = fit["population"].to_dataset()
    draws = {dim: fit["posterior"][dim].values for dim in ("chain", "draw")}
    variables = {
        name: values.expand_dims({d: c for d, c in draws.items() if d not in values.dims})
        for name, values in stored.items()
    }
    return xr.Dataset(variables, attrs=stored.attrs).transpose("chain", "draw", ...)


def survival(natural_mortality: Any, selectivity: Any, harvest_rate: Any, removal: str) -> Any:
    """Yearly survival at age; ``harvest_rate`` has no age axis."""
    kind = Removal.named(removal)
    rate = np.asarray(mortality.fishing_rate(harvest_rate, kind))[..., None]
    return np.exp(-natural_mortality) * mortality.escapement(rate * selectivity, kind)


def exposed_weight(natural_mortality: Any, selectivity: Any, weight: Any, removal: str) -> Any:
    """Weight (kg) that fishing meets per animal; summed over numbers it is the exposed biomass."""
    return mortality.exposed_weight(natural_mortality, selectivity, weight, Removal.named(removal))


def catch_at(harvest_rate: Any, exposed_biomass: Any, removal: str) -> Any:
    """Catch (t) from an exposed biomass (t)."""
    return mortality.fishing_rate(harvest_rate, Removal.named(removal)) * exposed_biomass


def harvest_rate_for(catch: Any, exposed_biomass: Any, removal: str, largest: float) -> Any:
    """Harvest rate that takes a catch (t), or ``largest`` where that is not enough."""
    kind = Removal.named(removal)
    most = mortality.fishing_rate(largest, kind)
    with np.errstate(over="ignore"):
        rate = np.minimum(catch / np.maximum(exposed_biomass, 1e-300), most)
    return -np.expm1(-mortality.instantaneous(rate, kind))


def grow_older(survivors: Any, recruits: Any, plus_group: bool) -> Any:
    """Next year's numbers at age from this year's survivors and their recruits."""
    numbers = np.empty_like(survivors)
    numbers[..., 0] = recruits
    numbers[..., 1:] = survivors[..., :-1]
    if plus_group:
        numbers[..., -1] += survivors[..., -1]
    return numbers


def recruits_per_spawner(depletion: Any, K: Any, phi: Any, beta: Any, curve: str) -> Any:
    """Recruits per unit of spawning output: K/φ at zero density and 1/φ when unfished."""
    return recruitment.compensation(depletion, np.log(K), beta, Curve.named(curve)) / phi


def equilibrium_depletion(spr: Any, K: Any, beta: Any, curve: str) -> Any:
    """Equilibrium S/S0 at a spawning potential ratio; 0 at or below 1/K."""
    return recruitment.equilibrium(spr, np.log(K), beta, Curve.named(curve))
