"""What becomes of an animal that a fleet selects: kept, discarded dead, or discarded alive.

See "Retention" and "Discard Mortality" in the Stock Synthesis manual.
"""

from typing import Literal

from skate_assess.core.arrays import Array, Numeric
from skate_assess.core.curves import Keys, logistic

type Part = Literal["whole", "retained", "discarded", "dead"]


def retained(length: Array, keys: Keys) -> Array:
    """The share kept at each length (cm)."""
    share = logistic(length, keys["l50"], 1 / keys["width"])
    if "dome_l50" in keys:
        share = share * logistic(length, keys["dome_l50"], -1 / keys["dome_width"])
    if "asymptote_logit" in keys:
        return share * logistic(keys["asymptote_logit"], 0.0, 1.0)
    return share * keys.get("asymptote", 1.0)


def discards_dying(length: Array, mortality: Numeric, keys: Keys) -> Numeric:
    """The share of discards that dies; with ``keys``, it rises to 1 for the smallest animals."""
    if not keys:
        return mortality
    return 1 - (1 - mortality) * logistic(length, keys["l50"], 1 / keys["width"])


def share_in(part: Part, kept: Numeric, dying: Numeric) -> Numeric:
    """The share of the selected animals that is in a part of the catch."""
    if part == "dead":
        return kept + (1 - kept) * dying
    return {"whole": 1.0, "retained": kept, "discarded": 1 - kept}[part]
