"""Draws of life-history quantities from numbers, priors or earlier fits, ready to combine."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from skate_assess.errors import InputError, Problem
from skate_assess.inference.storage import load_fit
from skate_assess.inputs.spec.priors import Prior
from skate_assess.inputs.stock.priors_from_fits import Fit, read_link_draws


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A random stream that no other use of the same seed shares."""
    return np.random.default_rng([seed, *purpose.encode()])


def opened(fit: Fit, kind: str) -> xr.DataTree:
    """A fit of this kind, read from its file if need be."""
    if not isinstance(fit, xr.DataTree):
        return load_fit(fit, kind)
    if fit.attrs.get("kind") != kind:
        raise InputError(f"expected a {kind} fit, found one of kind '{fit.attrs.get('kind')}'")
    return fit


def stated_draws(
    value: float | Prior, shape: tuple[int, int], rng: np.random.Generator
) -> xr.DataArray:
    """Draws (chain, draw) of a prior, or a number repeated."""
    values = value.sample(rng, shape) if isinstance(value, Prior) else np.full(shape, value, float)
    return xr.DataArray(values, dims=("chain", "draw"))


def linked_draws(
    fit: Fit, kind: str, group: str | None, shape: tuple[int, int], rng: np.random.Generator
) -> xr.Dataset:
    """Joint draws (chain, draw) of a fit's link; ``group`` applies only if it has groups.

    The draws are shuffled, since two fits made with one seed need not be independent in order.
    """
    tree = opened(fit, kind)
    grouped = "link" in tree.children and "group" in tree["link"].dims and kind != "mortality"
    try:
        linked = read_link_draws(tree, group if grouped else None)
    except InputError as error:
        file = None if isinstance(fit, xr.DataTree) else fit
        raise InputError(
            [Problem(p.message, file, key=kind, remedy=p.remedy) for p in error.problems]
        ) from None
    order = np.resize(rng.permutation(len(next(iter(linked.draws.values())))), shape)
    attrs = {
        "curve": linked.curve,
        "converged": tree.attrs["converged"],
        "warnings": linked.warnings,
    }
    arrays = {name: (("chain", "draw"), values[order]) for name, values in linked.draws.items()}
    return xr.Dataset(arrays, attrs=attrs)


def inherited_warnings(parts: Mapping[str, xr.Dataset]) -> list[str]:
    """What the `linked_draws` of each kind warn of, non-convergence first."""
    failed = [kind for kind, draws in parts.items() if not draws.attrs.get("converged", 1)]
    passed_on = [text for draws in parts.values() for text in draws.attrs.get("warnings", ())]
    return [*(f"The {kind} fit did not converge." for kind in failed), *passed_on]
