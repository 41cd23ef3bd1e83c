"""Starting a refit from an earlier fit's draws, and stopping it once it is precise enough."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from skate_assess.attributes import Attrs
from skate_assess.inference.convergence import convergence
from skate_assess.inference.settings import Sampling

LOG_DENSITY = "lp"
_DRAWS = 1000  # taken from the earlier fit
_EARLY_STOPS = (0.4, 0.65)  # shares of the draws asked for; R-hat seldom passes on fewer


@dataclass(frozen=True)
class WarmStart:
    """Draws of a similar posterior along ``sample``, and the acceptance that it took.

    ``errors`` are the Monte Carlo errors at which the refit may stop early: relative ones for the
    last year's median of each named series, and an absolute one for the mean of `LOG_DENSITY`.
    With none, it makes all the draws asked for.
    """

    draws: xr.Dataset
    target_accept: float
    errors: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: xr.DataTree, errors: Mapping[str, float]) -> "WarmStart | None":
        """From a fit's free variables; None unless it converged."""
        posterior = fit["posterior"].to_dataset()
        attrs = Attrs(posterior)
        if not attrs.free_variables or not convergence(fit).converged:
            return None
        free = posterior[attrs.free_variables].reset_coords(drop=True)
        stacked = free.stack(sample=("chain", "draw"), create_index=False).transpose("sample", ...)
        some = stacked.isel(sample=slice(None, None, math.ceil(stacked.sizes["sample"] / _DRAWS)))
        return cls(some, attrs.target_accept, errors)

    def given(self, held: np.ndarray, wanted: np.ndarray) -> "WarmStart":
        """The draws as they would be if a quantity had other values, by linear regression on it.

        ``held`` and ``wanted`` are by draw. A positive variable is moved on the log scale.
        """
        centred, shift = held - held.mean(), xr.DataArray(wanted - held, dims="sample")
        weights = xr.DataArray(centred / (centred @ centred), dims="sample")

        def moved(x: xr.DataArray) -> xr.DataArray:
            if (x > 0).all():
                return x * np.exp(xr.dot(weights, np.log(x), dim="sample") * shift)
            return x + xr.dot(weights, x, dim="sample") * shift

        return replace(self, draws=self.draws.map(moved))

    def values_for(self, coords: Mapping[str, Sequence | None]) -> dict[str, np.ndarray]:
        """The draws at a model's coordinates, such as its years; NaN where there are none."""
        labels = {dim: list(coords[dim] or ()) for dim in coords if dim in self.draws.indexes}
        return {str(name): x.values for name, x in self.draws.reindex(labels).items()}

    def lengths(self, sampling: Sampling) -> list[int]:
        """The numbers of draws at which the chains may stop, up to all that were asked for."""
        early = [round(share * sampling.draws) for share in _EARLY_STOPS if self.errors]
        return [*early, sampling.draws]

    def is_precise(self, arrays: Mapping[str, np.ndarray]) -> bool:
        """Whether the ``errors`` are met, by series whose first axes are chain and draw."""
        from arviz_stats.base import array_stats

        for name in self.errors.keys() & arrays.keys():
            allowed = self.errors[name]
            x = arrays[name].reshape(*arrays[name].shape[:2], -1)[..., -1]
            if name == LOG_DENSITY:
                if not array_stats.mcse(x) <= allowed:
                    return False
            elif np.ptp(x) and not array_stats.mcse(x, method="median") <= allowed * np.median(x):
                return False
        return True
