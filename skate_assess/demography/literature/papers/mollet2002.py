"""Mollet (2002): his formulas for elasticity, set beside whole Leslie matrices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from skate_assess.demography.life_tables.life_table import age_matrix
from skate_assess.demography.literature.papers.comparison import compare
from skate_assess.demography.literature.published import published_table
from skate_assess.demography.matrices.elasticity import STAGES
from skate_assess.demography.matrices.matrix import analyse_matrix
from skate_assess.demography.matrices.minimal import adult_generation_time, minimal_elasticities
from skate_assess.demography.matrices.stages import fixed_graduation

# The note has no data. Age at first breeding, last age, survival and daughters a year are from
# Otway et al. (2004) and, for the others, Table 1 of Frisk et al. (2005).
_CASES = {
    "grey nurse shark": (6, 25, 0.01 ** (1 / 25), 0.5),
    "dusky shark": (21, 40, np.exp(-0.11), 2.125),
    "Atlantic sharpnose shark": (4, 10, np.exp(-0.44), 3.25),
}
_EXACT = 1e-9


def rows(seed: int) -> Iterator[pd.DataFrame]:
    """Here "published" is the value of his formula, and "recomputed" comes from eigenvectors."""
    for case, (first, last, survival, daughters) in _CASES.items():
        fecundity = daughters * (np.arange(last + 1) >= first)
        matrix = analyse_matrix(age_matrix(survival, fecundity, census="pre-breeding"), "top-row")
        entries, rate = matrix["elasticity"].values, float(matrix["growth_rate"])
        # Survival out of age 0 is part of the top row.
        by_age = np.concatenate([[entries[0].sum()], np.diag(entries, -1)])
        mean_age = float(adult_generation_time(first, last, survival, rate))
        for gestation in (0, 1):
            found = by_age[0], *map(np.sum, np.split(by_age, [first - gestation]))
            formula = minimal_elasticities(first, mean_age, gestation)
            yield compare(
                "Section 2.6", f"{case}, gestation {gestation}", STAGES, formula, found, _EXACT
            )

        ratio, note = mean_age / first, "misprint: a/(1 - a) should be 1 - 1/a"
        adult = by_age[first:].sum()
        yield compare("Section 2.7 C", case, "E3 as printed", ratio / (1 - ratio), adult, note=note)
        yield compare("Section 2.7 C", case, "E3 corrected", 1 - 1 / ratio, adult, _EXACT)

        stay = survival * (1 - fixed_graduation(survival, last - first + 1, rate))
        exact, note = matrix["generation_time"], "never too low, as he says, but not needed"
        yield compare(
            "Section 2.5",
            case,
            "Ā, his approximation",
            first + stay / (rate - stay),
            exact,
            note=note,
        )
        yield compare("Section 2.5", case, "Ā, the exact closed form", mean_age, exact, _EXACT)

    cortes = published_table("cortes2002_results")
    exceptions = (cortes["e_adult"] > cortes["e_juvenile"]).sum()
    note = "adult survival leads wherever Ā > 2 (α - gestation)"
    yield compare(
        "Abstract", "Cortés's 41 populations", "adult above juvenile", 0, exceptions, note=note
    )
