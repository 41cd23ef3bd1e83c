"""Changes to the simulated skate that give it two sexes and made-up data of every kind."""

import numpy as np
import pandas as pd

YEARS = [1995, 2003, 2011, 2019, 2020]


def table(**columns):
    """Every combination of the columns' values, with uneven numbers of animals."""
    rows = pd.MultiIndex.from_product(columns.values(), names=list(columns)).to_frame(index=False)
    return rows.assign(number=1.0 + np.arange(len(rows)) * 5 % 7)


BOTH = ["female", "male"]
LENGTHS = pd.concat(
    [
        table(year=YEARS, survey=["spring"], sex=BOTH, length_cm=[25, 35, 45, 55, 65]),
        table(year=YEARS, survey=["trawl"], sex=["unknown"], length_cm=[40, 50, 60, 70]),
    ]
).assign(sample_size=20)
AGES = pd.concat(
    [
        table(year=YEARS, survey=["spring"], sex=BOTH, age=[2, 3, 5], lower_cm=[30, 44]),
        table(year=YEARS, survey=["trawl"], sex=["unknown"], age=[3, 4, 6, 9]),
    ]
).assign(sample_size=10, upper_cm=lambda rows: rows["lower_cm"] + 14)
SIZE_AT_AGE = table(year=YEARS, survey=["spring"], sex=["male"], age=[2, 4, 8]).assign(
    length_cm=lambda rows: 25 + 4.5 * rows["age"]
)
INDEX = pd.concat(
    table(year=YEARS, survey=[name]).rename(columns={"number": "value"}).assign(log_sd=0.4)
    for name in ("spring", "young", "trawl", "unused")
)
DISCARDS = pd.DataFrame({"year": YEARS, "fleet": "trawl", "value": 0.3, "se": 0.03})
DISCARDING = {
    "biology.length_bins": {"first": 2, "last": 110, "width": 2},
    "data.discards": DISCARDS,
    "fleets.trawl.discards": {"measures": "fraction"},
    "fleets.trawl.retention": {"l50": 52, "width": 4},
    "fleets.trawl.discard_mortality": 0.5,
}
EVERY_KIND = {
    "biology.sexes": 2,
    "biology.male": {"M": 0.3, "growth": {"linf": 72}},
    "dynamics.removal": "baranov",
    "data.index": INDEX,
    "data.lengths": LENGTHS,
    "data.ages": AGES,
    "data.size_at_age": SIZE_AT_AGE,
    "data.mean_weight": pd.DataFrame(
        {"year": YEARS, "survey": "trawl", "weight_kg": 1.6, "cv": 0.2}
    ),
    "surveys.spring.df": 5,
    "surveys.spring.q": "flat",
    "surveys.young": {"measures": "numbers", "max_length": 33, "weight": 0.5},
    "surveys.unused": {"measures": "numbers", "weight": 0},
    "fleets.trawl.cpue": {"timing": "year", "q_bias_adjusted": True},
    "fleets.trawl.lengths": {"bins": {"edges": [45, 55, 65]}, "likelihood": "logistic-normal"},
    "fleets.trawl.ages": {"likelihood": "dirichlet-multinomial", "theta": 3},
    "lengths.bins": {"first": 20, "last": 80, "width": 10},
    "ages": {
        "bins": {"first": 2, "last": 10, "width": 1},
        "likelihood": "multinomial",
        "ageing_error": "vertebrae",
    },
    "ageing_errors.vertebrae": {"cv": 0.15},
}
