"""Selectivity or maturity listed by the population's length bins."""

import numpy as np

from skate_assess.core.curves import Form, Key, by_age

FORM = Form(
    "listed-by-length",
    (Key("at_length", "Selectivity", high=1, includes_low=True, listed=True, axis="length"),),
    lambda x, keys: by_age(keys["at_length"], np.arange(len(x))) * keys.get("height", 1.0),
    "Listed by length",
    "v_x",
    on_bins=True,
)
