"""What the life-history models share: priors with defaults, and parameters by group."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from skate_assess.biology.samples import UNGROUPED, group_labels
from skate_assess.errors import InputError, Problem
from skate_assess.inference.priors import prior_variable
from skate_assess.inputs.reader.tables import Table
from skate_assess.inputs.spec.base import Section
from skate_assess.inputs.spec.priors import Prior

type Priors = dict[str, float | Prior]

# Allows anything from heavy tails to normal ones.
DEGREES_OF_FREEDOM = Prior("LogNormal", {"mu": float(np.log(10)), "sigma": 1.0})


@dataclass(frozen=True)
class Design:
    """A model ready to sample, with what is needed to describe its fit."""

    kind: str
    description: str
    model: pm.Model
    table: Table
    priors: Priors
    options: Section
    details: dict[str, Any] = field(default_factory=dict)


def lognormal(median: float, sigma: float) -> Prior:
    """A lognormal prior by its median and log-scale SD."""
    return Prior("LogNormal", {"mu": float(np.log(median)), "sigma": sigma})


def normal(mean: float, sd: float, **bounds: float) -> Prior:
    """A normal prior, truncated at any ``lower`` or ``upper``."""
    return Prior("Normal", {"mu": float(mean), "sigma": float(sd), **bounds})


def spread_priors(pooling: str, **typical: float) -> Priors:
    """Priors on the SD among groups of each partly pooled parameter.

    They stay clear of zero: a handful of groups cannot tell a small spread from none, and
    complete pooling is its own option.
    """
    if pooling != "partial":
        return {}
    return {f"{name}_spread": lognormal(value, 0.5) for name, value in typical.items()}


def choose_priors(defaults: Priors, stated: Section) -> Priors:
    """The defaults, with those the user stated in their place."""
    given = {name: value for name, value in stated if value is not None}
    fixed = {name for name, value in given.items() if not isinstance(value, Prior)}
    defaults = {n: v for n, v in defaults.items() if n not in {f"{f}_spread" for f in fixed}}
    problems = [
        Problem(
            "is not a parameter of this model",
            key=f"priors.{name}",
            remedy=f"With these options the parameters are {', '.join(defaults)}",
        )
        for name in given
        if name not in defaults
    ]
    if problems:
        raise InputError(problems)
    priors = defaults | given
    if not any(isinstance(value, Prior) for value in priors.values()):
        raise InputError(Problem("every parameter is fixed", key="priors", remedy="Free one"))
    return priors


def grouped_model(frame: pd.DataFrame, pooling: str, dim: str) -> tuple[pm.Model, TensorVariable]:
    """An empty model with a ``group`` dimension, and each row's position along it."""
    labels = [UNGROUPED] if pooling == "pooled" else group_labels(frame)
    position = np.maximum(pd.Index(labels).get_indexer(frame["group"]), 0)
    with pm.Model(coords={"group": labels, dim: frame.index.to_numpy()}) as model:
        return model, pm.Data("group_position", position, dims=dim)


def column(frame: pd.DataFrame, name: str, dim: str, dtype: type = float) -> TensorVariable:
    """A column as model data."""
    return pm.Data(f"{name}_data", frame[name].to_numpy(dtype), dims=dim)


def group_values(name: str, priors: Mapping[str, float | Prior]) -> TensorVariable:
    """A parameter's value in each group: fixed, separate, or partly pooled.

    Partly pooled values scatter about ``<name>_population`` with SD ``<name>_spread``, on the log
    scale unless the parameter is an age that may be negative.
    """
    if f"{name}_spread" not in priors:
        return prior_variable(name, priors[name], dims="group")
    centre = prior_variable(f"{name}_population", priors[name])
    spread = shared(f"{name}_spread", priors)
    if name == "t0":
        return pm.Normal(name, centre, spread, dims="group")
    return pm.LogNormal(name, pt.log(centre), spread, dims="group")


def by_group(
    name: str, priors: Mapping[str, float | Prior], position: TensorVariable
) -> TensorVariable:
    """`group_values`, for each row."""
    return group_values(name, priors)[position]


def shared(name: str, priors: Mapping[str, float | Prior]) -> TensorVariable:
    """A parameter common to all groups."""
    return prior_variable(name, priors[name])


def grouping_text(by: tuple[str, ...], pooling: str) -> str:
    """The grouping, as the end of a sentence."""
    if not by:
        return ""
    how = {"separate": "separate by", "partial": "partly pooled by", "pooled": "pooled over"}
    return f", {how[pooling]} {' and '.join(by)}"
