"""Whether the sampler converged (Vehtari et al. 2021, as computed by ArviZ)."""

import hashlib
import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

MAX_RHAT = 1.01
MIN_ESS = 400
ALSO_JUDGED = "depletion"
_KNOWN: dict[object, tuple[float, float, float]] = {}


@dataclass(frozen=True)
class Convergence:
    """The worst diagnostics over all sampled variables; NaN where one cannot be computed."""

    divergences: int
    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float

    @property
    def faults(self) -> list[str]:
        """What stands against convergence, in words."""
        faults = []
        if self.divergences:
            faults.append(f"{self.divergences} divergent transition{'s' * (self.divergences > 1)}")
        if np.isnan(self.max_rhat):
            faults.append("no R-hat (it needs two chains that move)")
        elif self.max_rhat > MAX_RHAT:
            faults.append(f"R-hat up to {self.max_rhat:.3f} (limit {MAX_RHAT})")
        least = np.min([self.min_ess_bulk, self.min_ess_tail])
        if not least >= MIN_ESS:
            faults.append(f"effective sample size down to {least:.0f} ({MIN_ESS} needed)")
        return faults

    @property
    def converged(self) -> bool:
        return not self.faults

    def sentence(self) -> str:
        """The verdict and its figures."""
        if self.faults:
            return f"NOT CONVERGED: {'; '.join(self.faults)}. Do not use these results."
        return (
            f"Converged: 0 divergences, R-hat at most {self.max_rhat:.3f}, effective sample size "
            f"at least {self.min_ess_bulk:.0f} (bulk) and {self.min_ess_tail:.0f} (tail)."
        )


def convergence(fit: xr.DataTree) -> Convergence:
    """Diagnostics of the sampled variables and, in an assessment, of yearly depletion too."""
    posterior = fit["posterior"].to_dataset()
    names = json.loads(posterior.attrs.get("free_variables", "null")) or list(posterior)
    arrays = [
        posterior[name].transpose("chain", "draw", ...).values
        for name in dict.fromkeys([*names, ALSO_JUDGED])
        if name in posterior
    ]
    return judge(arrays, int(fit["sample_stats"]["diverging"].sum()))


def judge(arrays: Sequence[np.ndarray], divergences: int) -> Convergence:
    """The same of arrays whose first axes are chain and draw."""
    values = np.concatenate([x.reshape(*x.shape[:2], -1) for x in arrays], axis=2, dtype=float)
    # Every table and figure of a fit asks, and the ranks are slow.
    key = values.shape, hashlib.sha256(np.ascontiguousarray(values)).digest()
    if key not in _KNOWN:
        _KNOWN[key] = _worst(values)
    return Convergence(divergences, *_KNOWN[key])


def _worst(values: np.ndarray) -> tuple[float, float, float]:
    from arviz_stats.base import array_stats

    # A quantity fixed by the model differs between draws by rounding alone.
    moving = np.ptp(values, axis=(0, 1)) > 1e-12 * np.abs(values[0, 0])
    values = np.moveaxis(values[..., moving] if moving.any() else values, 2, 0)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        rhat = array_stats.rhat(values).max() if values.shape[1] > 1 else np.nan
        bulk = array_stats.ess(values, method="bulk").min()
        tail = array_stats.ess(values, method="tail", prob=(0.05, 0.95)).min()
    return float(rhat), float(bulk), float(tail)


def sampler_notes(fit: xr.DataTree) -> list[str]:
    """Sentences on what the sampler did of its own accord, such as trying again."""
    return list(json.loads(fit["posterior"].attrs.get("sampler_notes", "[]")))
