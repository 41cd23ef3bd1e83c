"""Selectivity and maturity curves, for NumPy arrays or PyTensor variables alike."""

from collections.abc import Mapping
from typing import Any

from skate_assess.core.curves import array_module, logistic


def ogive(x: Any, keys: Mapping[str, Any]) -> Any:
    """The curve that a table of model-file keys describes, at ages or lengths ``x``.

    It is logistic (Frisk 2004, ch. 6, eq. 16). With a dome it falls beyond ``dome_start`` as
    half a normal curve whose SD is ``dome_width``.
    """
    curve = logistic(x, keys["l50"] if "l50" in keys else keys["a50"], keys["slope"])
    if "dome_start" not in keys:
        return curve
    xp = array_module(x, keys["dome_start"], keys["dome_width"])
    beyond = xp.maximum(x - keys["dome_start"], 0) / keys["dome_width"]
    return curve * xp.exp(-(beyond**2) / 2)
