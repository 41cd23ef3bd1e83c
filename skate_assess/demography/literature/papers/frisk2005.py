"""Frisk, Miller and Dulvy (2005): elasticities of 56 stocks of skates, rays and sharks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from skate_assess.biology.estimators import hoenig
from skate_assess.demography.literature.ordination import anosim, bray_curtis
from skate_assess.demography.literature.papers.comparison import compare
from skate_assess.demography.literature.published import published_table
from skate_assess.demography.matrices.matrix import elasticity_sensitivity
from skate_assess.demography.matrices.three_stage import first_year_mortality, three_stage_model

_STAGES = ("juvenile", "adult", "transition")
_ELASTICITIES = [f"e_{stage}" for stage in _STAGES]
# Two of the paper's groups are named for a family but hold a whole order.
_ORDERS = {
    "requiem sharks": "Carcharhiniformes",
    "houndsharks": "Lamniformes",
    "skates": "Rajiformes",
}
_LARGEST = {"requiem sharks": (8, 25, 1), "houndsharks": (4, 3, 0), "skates": (3, 6, 0)}


def frisk2005_stocks() -> pd.DataFrame:
    """The 56 stocks of Table 1, by name, with λ and the three elasticities recomputed."""
    stocks = published_table("frisk2005_species")
    stocks.index = (stocks["species"] + " " + stocks["stock"].fillna("")).str.strip().rename("name")
    model = _model(stocks)
    stocks["growth_rate"] = model["growth_rate"].values
    return stocks.assign(**{f"e_{s}": model[f"{s}_elasticity"].values for s in _STAGES})


def _model(stocks: pd.DataFrame, fishing: float | xr.DataArray = 0.0) -> xr.Dataset:
    columns = [
        xr.DataArray(stocks[c].to_numpy(), dims="row") for c in ("t_max", "t_mat", "f_ave", "m1")
    ]
    return three_stage_model(*columns[:3], M1=columns[3], F=fishing)


def rows(seed: int) -> Iterator[pd.DataFrame]:
    """Tables 1 to 3, the sensitivity of elasticity and the ANOSIM."""
    stocks = frisk2005_stocks()
    yield from _table_1(stocks)
    yield from _table_2(stocks)
    yield from _table_3(stocks)
    yield from _sensitivities(stocks)
    dissimilarity = bray_curtis(stocks[["f_ave", "t_mat", "t_max", *_ELASTICITIES]])
    for row in published_table("frisk2005_anosim").itertuples():
        test = anosim(dissimilarity, stocks[row.factor], 999, seed)
        note = (
            f"the paper also used maximum length, which it does not print; p = {test.p_value:.3f}"
        )
        yield compare("ANOSIM", row.factor, "global R", row.global_r, test.r, note=note)


def _table_1(stocks: pd.DataFrame) -> Iterator[pd.DataFrame]:
    daughters = (stocks["f_min"].fillna(stocks["f_max"]) + stocks["f_max"]) / 4 / stocks["f_period"]
    mortality = hoenig(stocks["t_max"])
    first_year = first_year_mortality(daughters, mortality, stocks["t_mat"])
    odd = stocks.index == "Rhizoprionodon taylori"
    unexplained = np.where(odd, np.nan, 0.01), np.where(odd, "no rule found gives this value", "")
    yield compare("Table 1", stocks.index, "daughters a year", stocks["f_ave"], daughters, 0.006)
    yield compare("Table 1", stocks.index, "M", stocks["m"], mortality, 0.005)
    yield compare("Table 1", stocks.index, "M1", stocks["m1"], first_year, *unexplained)


def _group(stocks: pd.DataFrame, name: str) -> pd.DataFrame:
    return stocks[stocks["order"] == _ORDERS[name]] if name in _ORDERS else stocks


def _table_2(stocks: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for row in published_table("frisk2005_regressions").itertuples():
        members = _group(stocks, row.group)
        line = stats.linregress(np.log(members[row.predictor]), members[row.response])
        yield compare(
            "Table 2",
            f"{_ORDERS.get(row.group, row.group)}: {row.response} on ln {row.predictor}",
            ["slope", "intercept", "r²", "n"],
            [row.slope, row.intercept, row.r2, row.n],
            [line.slope, line.intercept, line.rvalue**2, len(members)],
            [0.03, 0.06, 0.05, 0] if row.group == "houndsharks" else [0.015, 0.015, 0.03, 0],
            f"printed as {row.group}" if row.group.endswith("sharks") else "",
        )


def _table_3(stocks: pd.DataFrame) -> Iterator[pd.DataFrame]:
    printed = published_table("frisk2005_exploitation")
    fishing = printed["fishing_mortality"].to_numpy()
    model = _model(stocks.loc[printed["species"]], xr.DataArray(fishing, dims="row"))
    tolerance = np.select(
        [fishing == 0, fishing <= 0.4, fishing <= 1], [0.02, 0.025, 0.035], np.nan
    )
    note = np.where(fishing > 1, "the paper's iteration for λ seems not to have converged", "")
    cases = printed["common_name"] + ", F = " + printed["fishing_mortality"].astype(str)
    for stage in _STAGES:
        values = printed[f"e_{stage}"], model[f"{stage}_elasticity"]
        yield compare("Table 3", cases, f"e_{stage}", *values, tolerance, note)


def _sensitivities(stocks: pd.DataFrame) -> Iterator[pd.DataFrame]:
    table = "Sensitivity of elasticity"
    for name, counts in _LARGEST.items():
        members = _group(stocks, name)
        # Where both stages last equally long, the two tie exactly; that counts as adult.
        largest = (members[_ELASTICITIES].to_numpy() + np.array([0, 1e-9, 0])).argmax(axis=1)
        quantities = [f"stocks whose largest elasticity is {stage}" for stage in _STAGES]
        found = np.bincount(largest, minlength=3)
        yield compare(table, _ORDERS[name], quantities, counts, found, 0)
    matrix = _model(stocks)["matrix"]
    # The paper has only figures of these; its text gives their signs.
    for stage, other in (("adult", "juvenile"), ("juvenile", "adult")):
        slopes = elasticity_sensitivity(matrix, (stage, stage)).median("row")
        signs = {(stage, stage): 1, (other, other): -1, ("adult", "juvenile"): -1}
        for (to, source), sign in signs.items():
            slope = float(slopes.sel(to_stage=to, from_stage=source))
            quantity = f"sign of the slope on {source} to {to}"
            yield compare(
                table, f"e_{stage}", quantity, sign, np.sign(slope), 0, f"median {slope:.2f}"
            )
