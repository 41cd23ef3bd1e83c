"""Labelled Leslie rates, from a fit or a life table, and the ``demography`` group they give.

Leslie rates are a Dataset by `age` of `fertility` (the first row), `survival` (out of each age;
the last is the plus group's, or 0) and `mature` (the share whose survival counts as adult).
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from skate_assess.demography.matrices.elasticity import STAGES, stage_sums
from skate_assess.demography.matrices.euler_lotka import Floats, critical_mortality, solve_leslie
from skate_assess.inference.estimates import draw_dims

DESCRIPTIONS = {
    "growth_rate": "population growth rate λ, per year",
    "net_reproductive_rate": "daughters that replace one female over her life",
    "generation_time": "mean age of parents at the stable age structure, years",
    "cohort_generation_time": "mean age of parents over one cohort's life, years",
    "replacement_time": "years to grow by the net reproductive rate",
}


def leslie_matrix(fertility: ArrayLike, survival: ArrayLike) -> Floats:
    """Leslie matrices from their first row and their subdiagonal followed by the corner."""
    first_row, below = np.broadcast_arrays(fertility, survival)
    size = first_row.shape[-1]
    matrix = np.zeros((*first_row.shape, size))
    ages = np.arange(size)
    matrix[..., np.minimum(ages + 1, size - 1), ages] = below
    matrix[..., 0, :] += first_row
    return matrix


def labelled_matrix(rates: xr.Dataset) -> xr.DataArray:
    """The matrices of Leslie rates, by `to_stage` and `from_stage`."""
    matrix = xr.apply_ufunc(
        leslie_matrix,
        rates["fertility"],
        rates["survival"],
        input_core_dims=[["age"], ["age"]],
        output_core_dims=[["to_stage", "from_stage"]],
        keep_attrs=False,
    )
    return matrix.assign_coords(to_stage=rates["age"].values, from_stage=rates["age"].values)


def analyse_rates(rates: xr.Dataset) -> xr.Dataset:
    """λ, net reproductive rate, generation times and pre-breeding elasticities by `stage`."""

    def analyse(fertility: Floats, survival: Floats, mature: Floats) -> tuple[Floats, ...]:
        solution = solve_leslie(fertility, survival)
        return *(getattr(solution, name) for name in DESCRIPTIONS), stage_sums(solution, mature)

    *values, elasticity = xr.apply_ufunc(
        analyse,
        *xr.broadcast(rates["fertility"], rates["survival"], rates["mature"]),
        input_core_dims=[["age"]] * 3,
        output_core_dims=[*([] for _ in DESCRIPTIONS), ["stage"]],
        keep_attrs=False,
    )
    result = xr.Dataset(
        {
            name: value.assign_attrs(long_name=description)
            for (name, description), value in zip(DESCRIPTIONS.items(), values, strict=True)
        }
    )
    result["elasticity"] = elasticity.assign_attrs(convention="pre-breeding")
    return result.assign_coords(stage=list(STAGES))


def analyse_scenarios(rates: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """`analyse_rates` for each named set of rates, joined along `scenario`."""
    joined = xr.concat([analyse_rates(each) for each in rates.values()], "scenario")
    joined = joined.assign_coords(scenario=list(rates))
    return joined.transpose(*draw_dims(joined), "scenario", ...)


def critical_f(rates: xr.Dataset, first_capture_ages: ArrayLike | None = None) -> xr.DataArray:
    """The F, per year, at which λ = 1 when all ages from `first_capture_age` up are fished alike.

    It is 0 where λ is at most 1 unfished, and infinite where no F can stop growth. By default
    the ages run from 0 to the last (every few years for very long lives).
    """
    ages = rates["age"].values
    if first_capture_ages is None:
        first_capture_ages = np.arange(0, ages[-1] + 1, 1 + ages[-1] // 40)
    first_ages = np.atleast_1d(first_capture_ages)

    def solve(fertility: Floats, survival: Floats) -> Floats:
        # Rates that start at age 1 hold the first year of life inside their fertility.
        limits = [
            critical_mortality(fertility, survival, ages >= first, newborn=float(first < ages[0]))
            for first in first_ages
        ]
        return np.stack(limits, axis=-1)

    limit = xr.apply_ufunc(
        solve,
        rates["fertility"],
        rates["survival"],
        input_core_dims=[["age"], ["age"]],
        output_core_dims=[["first_capture_age"]],
        keep_attrs=False,
    )
    description = "fishing mortality at which λ = 1, per year (inf: no F stops growth)"
    return limit.assign_coords(first_capture_age=first_ages).assign_attrs(long_name=description)
