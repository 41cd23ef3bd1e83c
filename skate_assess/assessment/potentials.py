"""A model's Potentials in its fit, where ArviZ's groups have no place for them."""

import numpy as np
import pymc as pm
import xarray as xr

from skate_assess.assessment.origin import origin_of
from skate_assess.inference import draws


def record_potentials(
    fit: xr.DataTree, model: pm.Model, prior: draws.Draws, posterior: draws.Draws
) -> None:
    """Add each Potential to ``log_prior`` or ``log_likelihood``, given the free variables' draws.

    The stock's own, and any named ``*_prior``, are priors. The group ``prior_potentials`` has each
    one's total at the draws of ``prior``: of one that is data, only where it is minus infinity.
    """
    if not model.potentials:
        return
    own, count = origin_of(model).potentials, fit["prior"].sizes["draw"]
    shape = fit["posterior"].sizes["chain"], fit["posterior"].sizes["draw"]
    before = draws.labelled(model, draws.derive(model, model.potentials, prior), 1, count)
    after = draws.labelled(model, draws.derive(model, model.potentials, posterior), *shape)
    totals = xr.Dataset()
    for name in map(str, after):
        is_prior = name in own or name.endswith("_prior")
        total = before[name].sum(before[name].dims[2:], skipna=False).fillna(-np.inf)
        total = total if is_prior else total.where(np.isinf(total), 0.0)
        totals[name] = total.assign_attrs(added=int(name not in own))
        if np.ptp(after[name].values) > 0:  # a hard limit is the same at every draw
            group = "log_prior" if is_prior else "log_likelihood"
            fit[group] = fit[group].to_dataset().assign({name: after[name]})
    fit["prior_potentials"] = totals
