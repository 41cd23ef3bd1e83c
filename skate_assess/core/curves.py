"""Growth, weight and ogive curves, for NumPy arrays or PyTensor variables alike."""

from typing import Any

import numpy as np


def array_module(*values: Any) -> Any:
    """``pytensor.tensor`` if any value is symbolic, otherwise NumPy."""
    if any(hasattr(value, "owner") for value in values):
        import pytensor.tensor as pt

        return pt
    return np


def logistic(x: Any, midpoint: Any, slope: Any) -> Any:
    """Share rising through one half at ``midpoint`` (Frisk 2004, ch. 6, eqs. 6 and 16)."""
    xp = array_module(x, midpoint, slope)
    if xp is np:
        return np.exp(-np.logaddexp(0.0, -slope * (x - midpoint)))
    return xp.sigmoid(slope * (x - midpoint))


def length_at_age(
    age: Any, linf: Any, k: Any, *, t0: Any = None, l0: Any = None, curve: str = "von-bertalanffy"
) -> Any:
    """Mean length (cm) at age (years), anchored by ``t0`` or by length at birth ``l0``.

    ``t0`` is the age at zero length for von Bertalanffy (Frisk 2004, ch. 6, eq. 7), and the age
    at the inflection for ``"gompertz"`` and ``"logistic"``.
    """
    xp = array_module(age, linf, k, t0, l0)
    decay = xp.exp(-k * (age if t0 is None else age - t0))
    if curve == "von-bertalanffy":
        return linf * (1 - decay * (1 - l0 / linf if t0 is None else 1))
    if curve == "gompertz":
        return linf * xp.exp(-decay * (xp.log(linf / l0) if t0 is None else 1))
    if curve == "logistic":
        return linf / (1 + decay * (linf / l0 - 1 if t0 is None else 1))
    raise ValueError(f"unknown growth curve {curve!r}")


def weight_at_length(length: Any, a: Any, b: Any) -> Any:
    """Weight (kg) at length (cm): a L^b (Frisk 2004, ch. 6, eq. 8)."""
    return a * length**b
