"""Pointwise predictive densities in the form that `arviz.compare` takes."""

import numpy as np
import xarray as xr
from arviz_stats.utils import ELPDDataLOO


def elpd_result(pointwise: np.ndarray) -> ELPDDataLOO:
    """A result of LOO that holds only these terms and their sum."""
    return ELPDDataLOO(
        elpd=float(pointwise.sum()),
        se=0.0,
        p=0.0,
        n_samples=0,
        n_data_points=pointwise.size,
        scale="log",
        warning=False,
        good_k=None,
        elpd_i=xr.DataArray(pointwise, dims="observation"),
    )
