"""Made-up files under the names that the manual's commands use."""

import shutil

import numpy as np
import pandas as pd

from skate_assess.bundled import data_path

DATRAS = """\
RecordType,Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year,HaulDur,StatRec,HaulVal,DataType
HH,NS-IBTS,1,DK,26D4,GOV,1,1,2020,30,37E9,V,R
HH,NS-IBTS,1,DK,26D4,GOV,2,2,2020,30,37E9,V,R
RecordType,Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year,SpecVal,SubFactor,LngtCode,LngtClass,HLNoAtLngt,ValidAphiaID
HL,NS-IBTS,1,DK,26D4,GOV,1,1,2020,1,1,1,45,3,105865
HL,NS-IBTS,1,DK,26D4,GOV,2,2,2020,1,1,1,30,50,126436
"""
TEXTS = {
    "exchange.csv": DATRAS,
    "rectangles.csv": "StatRec,area\n37E9,1\n",
    "strata.csv": "stratum,area\nA,100\nB,300\n",
    "calibration.csv": "vessel,divide_by\nHB,2.174\n",
    "matrix.csv": "0,0,1.5\n0.5,0,0\n0,0.7,0.85\n",
    "model.toml": "[[advice.index_rule.reference_points]]\ntarget = 7\nmax_decline_percent = 20\n",
    "mse.toml": "[mse]\nyears = 10\n[mse.procedures.'US rule']\nrule = 'index-ratio'\n",
}


def write(folder):
    rng = np.random.default_rng(0)
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    for name in ("catch.csv", "index.csv"):
        shutil.copy(data_path(f"surveys/winter_skate_1963_1998/{name}"), folder)
    shutil.copy(data_path("surveys/simulated_skate/specimens.csv"), folder)
    shutil.copy(data_path("surveys/simulated_shark/ss3/data.ss"), folder)

    tows = pd.DataFrame({"year": np.repeat([2019, 2020], 6), "tow": range(12), "vessel": "HB"})
    mothers = rng.uniform(180, 260, 40).round()
    lengths = np.tile(np.arange(40, 100), 3)
    tables = {
        "tows": tows.assign(stratum=list("AB") * 6, winter_skate_kg=rng.gamma(3, 2, 12).round(1)),
        "measured": pd.concat([tows[["year", "tow"]].assign(length_cm=x) for x in (48, 55, 71)]),
        "eggs": pd.DataFrame({"eggs": rng.poisson(5, 40)}),
        "litters": pd.DataFrame({"length_cm": mothers, "litter_size": rng.poisson(mothers / 20)}),
        "lengths": pd.DataFrame(
            {"year": np.repeat([1996, 1997, 1998], 60), "length_cm": lengths}
            | {"number": rng.poisson(40 * np.exp(-(((lengths - 65) / 15) ** 2)))}
        ),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
