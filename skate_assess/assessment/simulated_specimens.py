"""Simulated specimens of a stock whose life history is known."""

import numpy as np
import pandas as pd
import xarray as xr

from skate_assess.assessment.parameters import located_parameters
from skate_assess.assessment.schedules.cells import Schedules
from skate_assess.core.structure import SEXES
from skate_assess.inference._engine import data, evaluate
from skate_assess.inputs.spec.priors import typical
from skate_assess.inputs.stock.loading import Stock

_WEIGHT_LOG_SD = 0.1


def simulate_specimens(
    stock: Stock, truth: xr.Dataset, count: int, rng: np.random.Generator
) -> pd.DataFrame | None:
    """Aged, measured and staged animals, evenly over ages and sexes.

    None unless the model gives a CV of length at age and a logistic maturity.
    """
    biologies = [own.biology for own in stock.spec.by_sex()]
    if any(x.growth.cv is None or x.maturity.curve.name != "logistic" for x in biologies):
        return None
    values = {
        at: data(
            float(truth[parameter.name]) if parameter.name in truth else typical(parameter.value)
        )
        for at, parameter in located_parameters(stock).items()
        if at[0] == "biology"
    }
    age = rng.integers(0, stock.spec.biology.max_age + 1, count)
    deviate = rng.standard_normal(count)
    scatter = rng.lognormal(-(_WEIGHT_LOG_SD**2) / 2, _WEIGHT_LOG_SD, count)
    chance, sex = rng.random(count), rng.choice(SEXES, count)

    as_each_sex = []
    for own in Schedules(stock, values).sexes:
        length = (own.length()[age] + own.length_sd()[age] * deviate).clip(0.1, np.inf)
        maturity = own.table("maturity")
        size = length if maturity.section.axis == "length" else age
        mature = maturity.section.at(size, maturity.numbers)
        as_each_sex.append(evaluate([length, own.weight_at(length), mature]))
    lengths, weights, shares = np.where(sex == SEXES[0], as_each_sex[0], as_each_sex[-1])
    columns = {
        "sex": sex,
        "age": age,
        "length_cm": lengths.round(1),
        "weight_kg": weights * scatter,
        "mature": (chance < shares).astype(int),
    }
    return pd.DataFrame(columns)
