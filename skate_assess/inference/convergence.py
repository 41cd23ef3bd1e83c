"""Whether the sampler converged (Vehtari et al. 2021, as computed by ArviZ)."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from skate_assess.attributes import Attrs
from skate_assess.inference.modes import levelled, missed_modes
from skate_assess.inference.settings import MIN_ESS
from skate_assess.inference.tails import MIN_STEEP_ESS, steep_tails

MAX_RHAT = 1.01
_ALL, _FIRST, _LAST = slice(None), slice(1), slice(-1, None)
ALSO_JUDGED = {"depletion": _ALL, "biomass": _LAST, "F": _LAST, "F_over_M": _LAST}
"""An assessment's series, with the years in which they are judged beside the sampled variables."""
_ADVICE_JUDGED = {
    ("catch_advice", "overfishing_limit"): _FIRST,
    ("stock_status", "relative_spawning"): _LAST,
    ("stock_status", "relative_F"): _LAST,
}
_HUGE = 1e100
_KNOWN: dict[object, "Convergence"] = {}


@dataclass(frozen=True)
class Convergence:
    """The worst diagnostics over all judged quantities; NaN where one cannot be computed.

    ``missed_modes`` counts the modes with real mass that some chain hardly visits.
    ``min_ess_steep_tail`` is the least ESS in any steep tail, and ``steep_quantity`` has that tail.
    """

    divergences: int
    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    missed_modes: int = 0
    min_ess_steep_tail: float = np.inf
    steep_quantity: str = ""

    @property
    def faults(self) -> list[str]:
        """What stands against convergence, in words."""
        faults = []
        if self.divergences:
            noun = "transition" if self.divergences == 1 else "transitions"
            faults.append(f"{self.divergences} divergent {noun}")
        if np.isnan(self.max_rhat):
            faults.append("no R-hat (it needs two chains that move)")
        elif self.max_rhat > MAX_RHAT:
            faults.append(f"R-hat up to {self.max_rhat:.3f} (limit {MAX_RHAT})")
        least = np.min([self.min_ess_bulk, self.min_ess_tail])
        if not least >= MIN_ESS:
            faults.append(f"effective sample size down to {least:.0f} ({MIN_ESS} needed)")
        if self.missed_modes:
            faults.append("the posterior has several modes, and not every chain visits each")
        if self.min_ess_steep_tail < MIN_STEEP_ESS:
            faults.append(
                f"the sampler struggles in a tail of {self.steep_quantity}, as in a funnel, "
                f"and has {self.min_ess_steep_tail:.0f} effective draws there "
                f"({MIN_STEEP_ESS:,} needed)"
            )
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
    """Diagnostics of the sampled variables and, in an assessment, of its main results too.

    Those are yearly depletion, the last year's biomass, F and status, and the overfishing limit.
    """
    posterior = fit["posterior"].to_dataset()
    names = Attrs(posterior).free_variables or list(map(str, posterior))
    arrays = {name: _by_chain(posterior[name]) for name in names if name in posterior}
    results = {("posterior", name): years for name, years in ALSO_JUDGED.items()} | _ADVICE_JUDGED
    for (group, name), years in results.items():
        if name not in arrays and group in fit.children and name in fit[group].data_vars:
            arrays[name] = in_years(_by_chain(fit[group].to_dataset()[name]), years)
    return verdict_on(arrays, fit["sample_stats"].to_dataset(), Attrs(posterior).mode_shares)


def _by_chain(draws: xr.DataArray) -> np.ndarray:
    return draws.transpose("chain", "draw", ...).values


def in_years(series: np.ndarray, years: slice) -> np.ndarray:
    """Part of a series by chain, draw and year."""
    return series.reshape(*series.shape[:2], -1)[..., years]


def verdict_on(
    arrays: Mapping[str, np.ndarray], statistics: xr.Dataset, mode_shares: Sequence[float] = ()
) -> Convergence:
    """Judge arrays whose first axes are chain and draw, with what the sampler recorded."""
    columns = [x.reshape(*x.shape[:2], -1) for x in arrays.values()]
    names = np.repeat(list(arrays), [x.shape[2] for x in columns])
    values = np.concatenate(columns, axis=2, dtype=float)
    # Only our own chains record these, and fits of earlier releases lack the first.
    trouble = [statistics[x].values for x in ("irreversible", "step_halvings") if x in statistics]
    missed = 0
    if "mode" in statistics:
        missed = missed_modes(mode_shares, statistics["mode"].values)
        # A lesser mode suits the shared mass matrix less well, but it is no funnel.
        trouble = [levelled(x, statistics["mode"].values) for x in trouble]
    # Every table and figure of a fit asks, and the ranks are slow.
    hashes = [hashlib.sha256(np.ascontiguousarray(x)).digest() for x in (values, *trouble)]
    key = values.shape, *arrays, *hashes
    if key not in _KNOWN:
        _KNOWN[key] = _worst(names, values, trouble)
    return replace(_KNOWN[key], divergences=int(statistics["diverging"].sum()), missed_modes=missed)


def judge(arrays: Sequence[np.ndarray], divergences: int) -> Convergence:
    """R-hat and effective sample sizes alone, of arrays whose first axes are chain and draw."""
    named = {str(number): x for number, x in enumerate(arrays)}
    return verdict_on(named, xr.Dataset({"diverging": divergences}))


def _worst(names: np.ndarray, values: np.ndarray, trouble: Sequence[np.ndarray]) -> Convergence:
    from arviz_stats.base import array_stats

    # F is infinitely far over a reference F of zero. Ranks need only that it is the largest.
    values = values.clip(-_HUGE, _HUGE)
    # A quantity fixed by the model differs between draws by rounding alone.
    moving = np.ptp(values, axis=(0, 1)) > 1e-12 * np.abs(values[0, 0])
    if moving.any():
        names, values = names[moving], values[..., moving]
    values = np.moveaxis(values, 2, 0)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        rhat = array_stats.rhat(values).max() if values.shape[1] > 1 else np.nan
        bulk = array_stats.ess(values, method="bulk").min()
        tail = array_stats.ess(values, method="tail", prob=(0.05, 0.95)).min()
        tails = steep_tails(values, *trouble) if len(trouble) == 2 else {}
    # An estimate can exceed the number of draws by chance, and must not pass too short a run.
    tail = min(tail, values[0].size)
    named = ((size, str(names[number])) for (number, _), size in tails.items())
    steep, quantity = min(named, default=(np.inf, ""))
    return Convergence(0, float(rhat), float(bulk), float(tail), 0, steep, quantity)


def sampler_notes(fit: xr.DataTree) -> list[str]:
    """Sentences on what the sampler did of its own accord, such as trying again."""
    return Attrs(fit["posterior"]).sampler_notes
