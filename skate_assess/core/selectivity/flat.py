"""The same selectivity at all lengths or ages, for a table that only bounds or mirrors a curve."""

import numpy as np

from skate_assess.core.curves import Form

FORM = Form("flat", (), lambda x, keys: np.ones(()) + 0 * x, "Flat", "1")
