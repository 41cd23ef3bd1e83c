"""Frisk (2004), chapter 3: the life-history PCA, from the printed correlations."""

from collections.abc import Iterator
from typing import get_args

import numpy as np
import pandas as pd

from skate_assess.demography.literature.papers.comparison import compare
from skate_assess.demography.literature.pca import Published, decompose, published_pca
from skate_assess.demography.literature.published import published_table


def rows(seed: int) -> Iterator[pd.DataFrame]:
    """Eigenvalues and loadings. The sign of a component is arbitrary, and is set as printed."""
    correlations = published_table("frisk2004_pca_correlations").set_index("variable")
    for dataset, table in zip(get_args(Published), ("Table 3", "Table 4"), strict=True):
        printed = published_pca(dataset)
        found = decompose(correlations[correlations["dataset"] == dataset][printed.loadings.index])
        names = "eigenvalue of " + printed.eigenvalues.index
        yield compare(table, dataset, names, printed.eigenvalues, found.eigenvalues, 0.01)
        for name, column in printed.loadings.items():
            loading = found.loadings[name] * np.sign(found.loadings[name] @ column)
            yield compare(
                table, dataset, f"{name} loading of " + column.index, column, loading, 0.015
            )
