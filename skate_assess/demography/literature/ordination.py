"""Comparing species by Bray-Curtis dissimilarity, non-metric MDS and ANOSIM (Frisk et al. 2005)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial import distance

from skate_assess.demography.matrices.euler_lotka import Floats
from skate_assess.errors import InputError


@dataclass(frozen=True)
class Anosim:
    """The global R (0: groups do not differ; 1: they do not overlap) and its permutation test."""

    r: float
    p_value: float
    permutations: int


def trait_values(traits: pd.DataFrame, *, positive: bool) -> Floats:
    """The table as numbers, none missing or negative, and with `positive` none zero."""
    values = traits.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    allowed = np.isfinite(values) & (values > 0 if positive else values >= 0)
    if len(bad := np.argwhere(~allowed)):
        row, column = bad[0]
        raise InputError(
            f"{traits.columns[column]} of {traits.index[row]} is {traits.iat[row, column]}. Every "
            f"trait must be a number {'above 0' if positive else 'of 0 or more'}, with the names "
            "of the species in the index."
        )
    return values


def bray_curtis(traits: pd.DataFrame, *, standardise: bool = True, root: float = 4) -> pd.DataFrame:
    """Dissimilarity, from 0 to 1, between each pair of rows (species) of `traits`.

    Each row is first divided by its total, if `standardise`, and then taken to its `root`. The
    result depends on the traits' units.
    """
    values = trait_values(traits, positive=False)
    if len(values) < 2 or not values.any(axis=1).all():
        raise InputError("Give at least two species, each with some trait above 0.")
    if standardise:
        values = values / values.sum(axis=1, keepdims=True)
    pairs = distance.pdist(values ** (1 / root), "braycurtis")
    return pd.DataFrame(distance.squareform(pairs), traits.index, traits.index)


def nonmetric_mds(
    dissimilarity: pd.DataFrame, dimensions: int = 2, seed: int = 0, starts: int = 8
) -> pd.DataFrame:
    """Coordinates that best keep the rank order of dissimilarities, by scikit-learn's SMACOF.

    The best of the classical solution and `starts` random ones is turned to its principal axes.
    ``attrs["stress"]`` is Kruskal's stress-1.
    """
    from sklearn.manifold import ClassicalMDS, smacof

    square = distance.squareform(_pairs(dissimilarity))
    if not 1 <= dimensions < len(square) - 1:
        raise InputError(f"{len(square)} species allow 1 to {len(square) - 2} dimensions.")
    classical = ClassicalMDS(dimensions, metric="precomputed").fit_transform(square)
    random = np.random.default_rng(seed).normal(size=(starts, *classical.shape))
    options = {"metric": False, "n_components": dimensions, "n_init": 1, "normalized_stress": True}
    runs = [smacof(square, init=start, **options) for start in (np.nan_to_num(classical), *random)]
    points, stress = min(runs, key=lambda run: run[1])
    left, lengths, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    names = [f"axis_{axis + 1}" for axis in range(dimensions)]
    result = pd.DataFrame(left * lengths, dissimilarity.index, names)
    result.attrs["stress"] = float(stress)
    return result


def anosim(
    dissimilarity: pd.DataFrame,
    groups: pd.Series | Sequence[str],
    permutations: int = 9999,
    seed: int = 0,
) -> Anosim:
    """Test whether species differ more between `groups` (one label a row) than within them.

    R is the mean rank of dissimilarities between groups less that within, over n(n - 1)/4.
    """
    ranks = stats.rankdata(_pairs(dissimilarity))
    if isinstance(groups, pd.Series) and not groups.index.equals(dissimilarity.index):
        raise InputError("`groups` must have the same index as the dissimilarities.")
    codes, names = pd.factorize(np.asarray(groups, dtype=object))
    if len(codes) != len(dissimilarity) or codes.min() < 0 or not 1 < len(names) < len(codes):
        raise InputError(
            "ANOSIM needs a group for every species, at least two groups, and one with two members."
        )
    first, second = np.triu_indices(len(codes), 1)
    rng = np.random.default_rng(seed)
    shuffles = [codes, *rng.permuted(np.tile(codes, (permutations, 1)), axis=1)]
    within = np.array([ranks[labels[first] == labels[second]].sum() for labels in shuffles])
    count = np.sum(codes[first] == codes[second])
    r = ((ranks.sum() - within) / (ranks.size - count) - within / count) / (ranks.size / 2)
    return Anosim(float(r[0]), float(np.mean(r >= r[0] - 1e-12)), permutations)


def _pairs(dissimilarity: pd.DataFrame) -> Floats:
    values = trait_values(dissimilarity, positive=False)
    if not distance.is_valid_dm(values, tol=1e-12):
        raise InputError("Dissimilarities must be a symmetric square table with 0 on its diagonal.")
    return distance.squareform(values, checks=False)
