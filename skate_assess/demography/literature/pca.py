"""Principal components of life-history traits, and new species on them (Frisk 2004, ch. 3)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from skate_assess.demography.literature.ordination import trait_values
from skate_assess.demography.literature.published import published_table
from skate_assess.demography.matrices.arguments import one_of
from skate_assess.errors import InputError

Published = Literal["teleosts", "combined"]


@dataclass(frozen=True)
class Components:
    """Unit-length `loadings` (trait by component) and their `eigenvalues`.

    `centre` and `scale` are the mean and SD of each log trait among the species analysed.
    """

    loadings: pd.DataFrame
    eigenvalues: pd.Series
    centre: pd.Series | None = None
    scale: pd.Series | None = None

    def project(self, traits: pd.DataFrame) -> pd.DataFrame:
        """Scores of species (rows), from traits on their own scale.

        With no `centre` and `scale`, the loadings multiply the log traits as they are. Such
        scores compare species with each other, not with the points of a published figure.
        """
        names = list(self.loadings.index)
        if missing := [name for name in names if name not in traits]:
            raise InputError(f"The traits lack {', '.join(missing)}; they need {', '.join(names)}.")
        logs = pd.DataFrame(np.log(trait_values(traits[names], positive=True)), traits.index, names)
        if self.centre is not None:
            logs = logs - self.centre[names]
        if self.scale is not None:
            logs = logs / self.scale[names]
        return logs @ self.loadings


def decompose(correlation: pd.DataFrame) -> Components:
    """Components of a correlation matrix, each signed so that its largest loading is positive."""
    values, vectors = np.linalg.eigh(correlation.to_numpy(float))
    values, vectors = values[::-1], vectors[:, ::-1]
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))])
    names = [f"pc{number + 1}" for number in range(len(values))]
    return Components(pd.DataFrame(vectors, correlation.index, names), pd.Series(values, names))


def life_history_pca(traits: pd.DataFrame) -> Components:
    """Components of the correlations between log traits (columns) across species (rows)."""
    logs = pd.DataFrame(np.log(trait_values(traits, positive=True)), columns=traits.columns)
    if len(logs) < 3 or (logs.nunique() < 2).any():
        raise InputError("A PCA needs at least three species, and traits that vary among them.")
    found = decompose(logs.corr())
    return Components(found.loadings, found.eigenvalues, logs.mean(), logs.std())


def published_pca(dataset: Published = "combined") -> Components:
    """The components of Frisk (2004): 151 ``"teleosts"``, or ``"combined"`` with 52 elasmobranchs.

    The traits are ``l_mat`` (length at maturity), ``f_mean`` (clutch size), ``egg_size``,
    ``spawning_bouts`` (a year) and ``parental_care`` (a score to 8). The means and SDs of their
    logarithms were not printed, so `centre` and `scale` are None.
    """
    one_of("dataset", dataset, Published)
    loadings, values = (
        table[table["dataset"] == dataset].drop(columns="dataset")
        for table in map(published_table, ("frisk2004_pca_loadings", "frisk2004_pca_eigenvalues"))
    )
    loadings = loadings.set_index("variable")
    return Components(loadings, pd.Series(values["eigenvalue"].to_numpy(), loadings.columns))
