"""Finding the multiplier at which a rule just meets a stated risk."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Literal

_MOST_DOUBLINGS = 6
# The ICES rules apply their multiplier at every decision, so a small change in it compounds.
_HALVINGS = 9


@dataclass(frozen=True)
class Tuning:
    """A multiplier, its risk on the futures that it was tuned on, and how the search ended."""

    multiplier: float
    risk: float
    status: Literal["tuned", "never met", "always met"]


def tune(risk_at: Callable[[float], float], start: float, limit: float) -> Tuning:
    """The largest multiplier found whose risk is at most ``limit``, by bisection.

    The futures must be the same at every call. Where none from 0 to 64 times ``start`` meets the
    limit, or all do, the multiplier stays at ``start``.
    """
    risk_at = cache(risk_at)
    low, high = 0.0, start or 1.0
    for _ in range(_MOST_DOUBLINGS + 1):
        if risk_at(high) > limit:
            break
        low, high = high, 2 * high
    else:
        return Tuning(start, risk_at(start), "always met")
    if risk_at(low) > limit:
        return Tuning(start, risk_at(start), "never met")
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if risk_at(middle) <= limit else (low, middle)
    return Tuning(low, risk_at(low), "tuned")
