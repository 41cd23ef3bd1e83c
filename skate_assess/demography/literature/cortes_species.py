"""The 41 shark populations of Cortés (2002), Appendix 1, as life histories."""

import numpy as np
import pandas as pd

from skate_assess.demography.literature.published import published_table
from skate_assess.demography.matrices.euler_lotka import Floats
from skate_assess.files import slug
from skate_assess.values import Json


def cortes_life_histories() -> dict[str, dict[str, Json]]:
    """Each population in the form of a life-history file, by a name such as ``lamna-nasus-nwa``."""
    rows = published_table("cortes2002_inputs").iterrows()
    return {slug(row["population"]): _life_history(row) for _, row in rows}


def _life_history(row: pd.Series) -> dict[str, Json]:
    shortest, longest = row["lifespan_low"], row["lifespan_high"]
    biology = {
        "max_age": _spread(shortest, longest, shortest),
        "age_at_first_breeding": _spread(
            row["maturity_low"], row["maturity_high"], row["maturity_mode"]
        ),
        "litter_size": _litter(row),
        "max_litter_size": row["litter_max"],
        "breeding_cycle": _spread(row["cycle_min_years"], row["cycle_max_years"]),
        "independent_ages": True,
        "survival_envelope": {
            "low": row["survival_low"],
            "likeliest": _likeliest_survival(row).round(5).tolist(),
            "high": row["survival_high"],
        },
    }
    source = "Cortés (2002), Appendix 1, with survival at age reconstructed from its printed range"
    return {"format": 1, "name": row["population"], "source": source, "biology": biology}


def _spread(low: float, high: float, mode: float = np.nan) -> float | dict[str, Json]:
    if low == high:
        return low
    if np.isnan(mode):
        return {"dist": "Uniform", "lower": low, "upper": high}
    return {"dist": "Triangular", "lower": low, "c": mode, "upper": high}


def _litter(row: pd.Series) -> Json:
    least, most = row["litter_min"], row["litter_max"]
    if row["litter_increases_with_age"]:
        ends = row["maturity_low"], row["lifespan_high"]
        return np.interp(np.arange(ends[1] + 1), ends, (least, most)).round(5).tolist()
    if row["litter_dist"] == "normal":
        shape = {"mu": row["litter_mean"], "sigma": row["litter_sd"]}
        return {"dist": "TruncatedNormal", **shape, "lower": least, "upper": most}
    return _spread(least, most, row["litter_mode"])


def _likeliest_survival(row: pd.Series) -> Floats:
    """Only the range of the Peterson-Wroblewski survival is printed, so its course is rebuilt.

    Mortality goes as weight^(-1/4), and so length as mortality^(-4/3). Length is taken to follow
    a saturating curve between the two ends. Its rate, 2 per lifespan, was chosen to agree with
    Appendix 2.
    """
    ages = np.arange(row["lifespan_high"] + 1)
    grown = np.expm1(-2 * ages / row["lifespan_high"]) / np.expm1(-2)
    first, last = (-np.log([row["survival_pw_low"], row["survival_pw_high"]])) ** (-4 / 3)
    return np.exp(-((first + grown * (last - first)) ** -0.75))
