"""Priors as data: parsed, described and drawn from without PyMC."""

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skate_assess.inputs.spec.distributions import FAMILIES, INF, Family

_BOUNDS = ("lower", "upper")


@dataclass(frozen=True)
class Prior:
    """A distribution under PyMC's name and arguments; ``lower`` and ``upper`` truncate any."""

    dist: str
    args: Mapping[str, float]

    @property
    def family(self) -> Family:
        return FAMILIES[self.dist]

    def support(self) -> tuple[float, float]:
        """Smallest and largest possible value."""
        low, high = self.family.support(self.args)
        return max(low, self.args.get("lower", -INF)), min(high, self.args.get("upper", INF))

    def _untruncated_cdf(self, x: float) -> float:
        from scipy import special

        low, high = self.family.support(self.args)
        if x <= low or x >= high:
            return float(x >= high)
        return float(self.family.cdf(special, self.args, x))

    def kept_mass(self) -> float:
        """Share of the untruncated distribution that lies between the bounds."""
        low, high = map(self._untruncated_cdf, self.support())
        return high - low

    def cdf(self, x: float) -> float:
        """Probability of a value at or below ``x``."""
        below = self._untruncated_cdf(x) - self._untruncated_cdf(self.support()[0])
        return min(max(below / self.kept_mass(), 0.0), 1.0)

    def quantile(self, p: ArrayLike) -> NDArray[np.float64]:
        """Value below which a share ``p`` of the prior lies."""
        from scipy import special

        level = self._untruncated_cdf(self.support()[0]) + np.asarray(p, float) * self.kept_mass()
        with np.errstate(over="ignore"):
            return np.clip(self.family.quantile(special, self.args, level), *self.support())

    def median(self) -> float:
        return float(self.quantile(0.5))

    def sd(self) -> float:
        """Standard deviation over 20,000 evenly spaced quantiles (finite for heavy tails too)."""
        return float(self.quantile((np.arange(20_000) + 0.5) / 20_000).std())

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> NDArray[np.float64]:
        """Independent draws."""
        return self.quantile(rng.random(size))

    def describe(self) -> str:
        """The prior as text, such as ``Beta(alpha=2, beta=4)``."""
        return f"{self.dist}({', '.join(f'{k}={v:.6g}' for k, v in self.args.items())})"


@dataclass(frozen=True)
class Link:
    """``{ from = "growth.nc" }``: an earlier fit whose posterior serves as the prior."""

    path: str
    group: str | None = None


@dataclass(frozen=True)
class JointPrior:
    """A multivariate normal over several parameters, each on its own or on the log scale."""

    names: tuple[str, ...]
    log_scale: tuple[bool, ...]
    mean: NDArray[np.float64]
    covariance: NDArray[np.float64]

    def marginal(self, name: str) -> Prior:
        """The prior of one parameter alone."""
        i = self.names.index(name)
        args = {"mu": float(self.mean[i]), "sigma": math.sqrt(self.covariance[i, i])}
        return Prior("LogNormal" if self.log_scale[i] else "Normal", args)

    def sample(self, rng: np.random.Generator, size: int) -> dict[str, NDArray[np.float64]]:
        """Joint draws on the parameters' own scales."""
        draws = rng.multivariate_normal(self.mean, self.covariance, size).T
        return {
            name: np.exp(row) if logged else row
            for name, logged, row in zip(self.names, self.log_scale, draws, strict=True)
        }


Quantity = float | Prior | Link


def typical(value: Quantity) -> float:
    """A fixed number itself, or the median of a prior."""
    if isinstance(value, Link):
        raise TypeError("a link has no value until it is resolved")
    return value.median() if isinstance(value, Prior) else value


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all."""
    by_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_case, n=1)
    if close:
        return f"Did you mean '{by_case[close[0]]}'?"
    return f"Choose from: {', '.join(by_case.values())}."


def is_number(value: Any) -> bool:
    """Whether a value is a real number (true and false are not)."""
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def parse_prior(table: Mapping[str, Any]) -> Prior:
    """Build a prior from ``{"dist": name, **arguments}``; a ValueError says what is wrong."""
    given = dict(table)
    name = given.pop("dist", None)
    if name is None:
        raise ValueError('a prior needs a distribution, as in { dist = "LogNormal", mu = 0, ... }')
    if not isinstance(name, str) or name not in FAMILIES:
        raise ValueError(f"unknown distribution {name!r}. {suggestion(str(name), FAMILIES)}")
    family = FAMILIES[name]
    by_moments = family.from_moments is not None and bool({"mu", "sigma"} & given.keys())
    needed = ("mu", "sigma") if by_moments else family.arguments
    faults = _argument_faults(name, given, needed, ("mu", "sigma") if by_moments else None)
    if faults:
        raise ValueError(" ".join(faults))
    args = {
        key: float(given[key]) for key in (*needed, *_BOUNDS) if math.isfinite(given.get(key, INF))
    }
    if by_moments and family.from_moments:
        args = family.from_moments(args.pop("mu"), args.pop("sigma")) | args
        if min(args[key] for key in family.positive) <= 0:
            raise ValueError(f"no {name} has this mu and sigma. Make sigma smaller")
    prior = Prior(name, args)
    low, high = prior.support()
    if not low < high or not low <= args.get("c", low) <= high:
        raise ValueError(f"the bounds of {prior.describe()} are out of order")
    if prior.kept_mass() < 1e-9:
        raise ValueError(f"{prior.describe()} has almost no weight between its bounds")
    return prior


def _argument_faults(
    name: str, given: Mapping[str, Any], needed: tuple[str, ...], positive: tuple[str, ...] | None
) -> list[str]:
    allowed = (*needed, *_BOUNDS)
    faults = [f"{name} needs '{key}'." for key in needed if key not in given]
    for key, value in given.items():
        if key not in allowed:
            faults.append(f"{name} has no argument '{key}'. {suggestion(key, allowed)}")
        elif not is_number(value) or math.isnan(value) or (key in needed and math.isinf(value)):
            faults.append(f"'{key}' must be a finite number, found {value!r}.")
        elif key in (positive or FAMILIES[name].positive) and not 1e-100 < value < 1e100:
            faults.append(f"'{key}' of {name} must be above 0, found {value}.")
    return faults
