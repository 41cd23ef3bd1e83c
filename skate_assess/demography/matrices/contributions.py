"""Which inputs account for the uncertainty in λ, by rank correlation (Cortés 2002)."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import stats

from skate_assess.inference.estimates import draw_dims

_STRONGEST = 10


def variance_contributions(
    growth_rate: xr.DataArray, traits: xr.Dataset, categories: Mapping[str, str] | None = None
) -> xr.Dataset:
    """Spearman correlations of λ with each `trait`, and their shares by `category`.

    Parameters
    ----------
    growth_rate
        Draws of λ, or of any other result.
    traits
        The same draws of the inputs, such as a fit's posterior. One with a further dimension
        gives a trait per element, named as in ``survival[3]``. Constants are left out.
    categories
        The category of each trait; by default its variable's name.

    Returns
    -------
    `spearman` by `trait`; and by `category`, `variance_share` (squared correlations, rescaled to
    sum to 1) and `top_ten_share` (Cortés's sum of the ten strongest correlations, likewise). The
    shares split the variance only if the traits are independent, as priors are and posteriors
    need not be.
    """
    dims = draw_dims(growth_rate)
    names, kinds, columns = [], [], [np.empty((growth_rate.size, 0))]
    for name, values in traits.items():
        if not set(dims) <= set(values.dims) or values.dtype.kind not in "fiu":
            continue
        values = values.transpose(*dims, ...)
        places = np.ndindex(values.shape[len(dims) :])
        coords = [values[dim].values for dim in values.dims[len(dims) :]]
        for place in places:
            index = ", ".join(str(coord[i]) for coord, i in zip(coords, place, strict=True))
            names.append(f"{name}[{index}]" if index else str(name))
            kinds.append((categories or {}).get(names[-1], str(name)))
        columns.append(values.values.reshape(growth_rate.size, -1))
    table = np.hstack(columns)
    outcome = growth_rate.transpose(*dims).values.ravel()
    varies = (np.ptp(table, axis=0) > 0) & (np.ptp(outcome) > 1e-12 * np.abs(outcome).max())

    middle = (outcome.size + 1) / 2
    ranks, target = stats.rankdata(table[:, varies].T, axis=1) - middle, stats.rankdata(outcome)
    target = target - middle
    spearman = ranks @ target / (np.linalg.norm(ranks, axis=1) * np.linalg.norm(target))
    strongest = np.abs(spearman)
    strongest[np.argsort(-strongest)[_STRONGEST:]] = 0

    kind = np.array(kinds, dtype=str)[varies]
    groups = np.array(list(dict.fromkeys(kind)), dtype=str)
    member = groups[:, None] == kind
    return xr.Dataset(
        {
            "spearman": ("trait", spearman),
            "variance_share": ("category", member @ spearman**2 / np.sum(spearman**2)),
            "top_ten_share": ("category", member @ strongest / strongest.sum()),
        },
        {"trait": np.array(names, dtype=str)[varies], "category": groups},
    )
