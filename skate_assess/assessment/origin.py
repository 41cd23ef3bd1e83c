"""A model remembers its stock, through `Model.copy`, `pm.do` and `pm.observe`."""

from collections.abc import Mapping
from dataclasses import dataclass

import pymc as pm
from pymc.distributions.transforms import Transform

from skate_assess.errors import InputError, Problem
from skate_assess.inference._engine import Tensor, mark_deterministics, mark_of
from skate_assess.inputs.stock.loading import Stock


@dataclass(frozen=True)
class Origin:
    """A model as `build_model` left it: its stock, and its variables by name."""

    stock: Stock
    transforms: Mapping[str, Transform | None]  # of the free variables
    recorded: tuple[str, ...]
    observed: Mapping[str, Tensor]  # their values
    potentials: tuple[str, ...]


def seal(model: pm.Model, stock: Stock) -> pm.Model:
    """Finish a model, so that PyMC can copy it and each copy knows its origin."""
    transforms = {rv.name: model.rvs_to_transforms[rv] for rv in model.free_RVs}
    observed = {rv.name: model.rvs_to_values[rv] for rv in model.observed_RVs}
    recorded = tuple(variable.name for variable in model.deterministics)
    potentials = tuple(variable.name for variable in model.potentials)
    mark_deterministics(model, Origin(stock, transforms, recorded, observed, potentials))
    return model


def origin_of(model: pm.Model) -> Origin:
    """What a model was built from, whatever has been done to it since."""
    for mark in map(mark_of, model.deterministics):
        if isinstance(mark, Origin):
            return mark
    remedy = "Start from `build_model(stock)`, and change that"
    raise InputError(Problem("was not built from a stock", key="model", remedy=remedy))
