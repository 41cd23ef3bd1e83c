"""The distributions that a prior may have, under PyMC's names and arguments."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType

import numpy as np

Arguments = Mapping[str, float]
INF = math.inf

PRIOR_KEYS = {
    "dist": "The distribution, under PyMC's name. `LogUniform` is our addition.",
    "mu": "The mean or centre. A LogNormal's is that of the log: its median is exp(`mu`).",
    "sigma": "The SD or scale. A LogNormal's is that of the log.",
    "nu": "Degrees of freedom.",
    "alpha": "The shape, or a Beta's first.",
    "beta": "A Gamma's rate, a Beta's second shape, and otherwise the scale.",
    "lam": "The rate.",
    "c": "The mode.",
    "min": "Stretches a Beta to start here, and not at 0.",
    "max": "Stretches a Beta to end here, and not at 1.",
    "lower": "The least value. It truncates any distribution.",
    "upper": "The greatest value. It truncates any distribution.",
    "start": "The parameter's starting value; by default the median.",
    "of": 'With `"log"`, the distribution, bounds and `start` describe the natural log.',
}


@dataclass(frozen=True)
class Family:
    """A distribution: its arguments, support and quantile function.

    ``quantile(special, arguments, p)`` is given ``scipy.special``, which imports far more
    quickly than ``scipy.stats`` and only when it is needed.
    """

    arguments: tuple[str, ...]
    positive: tuple[str, ...]
    support: Callable[[Arguments], tuple[float, float]]
    quantile: Callable[[ModuleType, Arguments, np.ndarray], np.ndarray]
    cdf: Callable[[ModuleType, Arguments, float], float]
    from_moments: Callable[[float, float], dict[str, float]] | None = None
    optional: tuple[str, ...] = ()


def _real(_: Arguments) -> tuple[float, float]:
    return -INF, INF


def _positive(_: Arguments) -> tuple[float, float]:
    return 0.0, INF


def _bounded(a: Arguments) -> tuple[float, float]:
    return a["lower"], a["upper"]


def stretch(a: Arguments) -> tuple[float, float]:
    """Start and length of the range over which a Beta is stretched."""
    return a.get("min", 0.0), a.get("max", 1.0) - a.get("min", 0.0)


def _beta_from_moments(mu: float, sigma: float) -> dict[str, float]:
    size = mu * (1 - mu) / sigma**2 - 1
    return {"alpha": mu * size, "beta": (1 - mu) * size}


def _triangular_quantile(_: ModuleType, a: Arguments, p: np.ndarray) -> np.ndarray:
    low, mode, high = a["lower"], a["c"], a["upper"]
    rising = low + (p * (high - low) * (mode - low)) ** 0.5
    falling = high - ((1 - p) * (high - low) * (high - mode)) ** 0.5
    return falling + (p * (high - low) < mode - low) * (rising - falling)


def _triangular_cdf(_: ModuleType, a: Arguments, x: float) -> float:
    low, mode, high = a["lower"], a["c"], a["upper"]
    if x < mode:
        return (x - low) ** 2 / ((high - low) * (mode - low))
    return 1 - (high - x) ** 2 / ((high - low) * (high - mode))


FAMILIES: dict[str, Family] = {
    "Normal": Family(
        ("mu", "sigma"),
        ("sigma",),
        _real,
        lambda s, a, p: a["mu"] + a["sigma"] * s.ndtri(p),
        lambda s, a, x: s.ndtr((x - a["mu"]) / a["sigma"]),
    ),
    "LogNormal": Family(
        ("mu", "sigma"),
        ("sigma",),
        _positive,
        lambda s, a, p: math.e ** (a["mu"] + a["sigma"] * s.ndtri(p)),
        lambda s, a, x: s.ndtr((math.log(x) - a["mu"]) / a["sigma"]),
    ),
    "HalfNormal": Family(
        ("sigma",),
        ("sigma",),
        _positive,
        lambda s, a, p: a["sigma"] * math.sqrt(2) * s.erfinv(p),
        lambda s, a, x: s.erf(x / a["sigma"] / math.sqrt(2)),
    ),
    "StudentT": Family(
        ("nu", "mu", "sigma"),
        ("nu", "sigma"),
        _real,
        lambda s, a, p: a["mu"] + a["sigma"] * s.stdtrit(a["nu"], p),
        lambda s, a, x: s.stdtr(a["nu"], (x - a["mu"]) / a["sigma"]),
    ),
    "HalfStudentT": Family(
        ("nu", "sigma"),
        ("nu", "sigma"),
        _positive,
        lambda s, a, p: a["sigma"] * s.stdtrit(a["nu"], (1 + p) / 2),
        lambda s, a, x: 2 * s.stdtr(a["nu"], x / a["sigma"]) - 1,
    ),
    "HalfCauchy": Family(
        ("beta",),
        ("beta",),
        _positive,
        lambda s, a, p: a["beta"] * s.tandg(90 * p),
        lambda s, a, x: 2 / math.pi * math.atan(x / a["beta"]),
    ),
    "Exponential": Family(
        ("lam",),
        ("lam",),
        _positive,
        lambda s, a, p: -s.log1p(-p) / a["lam"],
        lambda s, a, x: -math.expm1(-a["lam"] * x),
    ),
    "Gamma": Family(
        ("alpha", "beta"),
        ("alpha", "beta"),
        _positive,
        lambda s, a, p: s.gammaincinv(a["alpha"], p) / a["beta"],
        lambda s, a, x: s.gammainc(a["alpha"], a["beta"] * x),
        lambda mu, sigma: {"alpha": (mu / sigma) ** 2, "beta": mu / sigma**2},
    ),
    "InverseGamma": Family(
        ("alpha", "beta"),
        ("alpha", "beta"),
        _positive,
        lambda s, a, p: a["beta"] / s.gammainccinv(a["alpha"], p),
        lambda s, a, x: s.gammaincc(a["alpha"], a["beta"] / x),
        lambda mu, sigma: {"alpha": 2 + (mu / sigma) ** 2, "beta": mu * (1 + (mu / sigma) ** 2)},
    ),
    "Beta": Family(
        ("alpha", "beta"),
        ("alpha", "beta"),
        lambda a: (a.get("min", 0.0), a.get("max", 1.0)),
        lambda s, a, p: stretch(a)[0] + stretch(a)[1] * s.betaincinv(a["alpha"], a["beta"], p),
        lambda s, a, x: s.betainc(a["alpha"], a["beta"], (x - stretch(a)[0]) / stretch(a)[1]),
        _beta_from_moments,
        optional=("min", "max"),
    ),
    "Uniform": Family(
        ("lower", "upper"),
        (),
        _bounded,
        lambda s, a, p: a["lower"] + p * (a["upper"] - a["lower"]),
        lambda s, a, x: (x - a["lower"]) / (a["upper"] - a["lower"]),
    ),
    # Not one of PyMC's: uniform on the log scale, as bounds on ln R0 are in AD Model Builder.
    "LogUniform": Family(
        ("lower", "upper"),
        ("lower", "upper"),
        _bounded,
        lambda s, a, p: a["lower"] * (a["upper"] / a["lower"]) ** p,
        lambda s, a, x: math.log(x / a["lower"]) / math.log(a["upper"] / a["lower"]),
    ),
    "Triangular": Family(
        ("lower", "c", "upper"), (), _bounded, _triangular_quantile, _triangular_cdf
    ),
}
FAMILIES["TruncatedNormal"] = FAMILIES["Normal"]
