"""The classical least-squares tests of whether groups share a von Bertalanffy curve."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, special

from skate_assess.biology.samples import group_labels, read_growth
from skate_assess.core.growth import length_at_age
from skate_assess.errors import InputError
from skate_assess.inputs.reader.source import Source
from skate_assess.inputs.spec.base import validate
from skate_assess.inputs.spec.specimens import GrowthOptions

_PARAMETERS = ("linf", "k", "t0")
_HYPOTHESES = {f"common {name}": (name,) for name in _PARAMETERS} | {"one curve": _PARAMETERS}


def growth_tests(
    source: Source, by: str | Sequence[str], *, log_scale: bool = False
) -> dict[str, pd.DataFrame]:
    """Kimura's (1980) and Chen et al.'s (1992) tests, as used in Frisk (2004, ch. 4).

    Both assume one error variance for all groups; ``log_scale`` fits log length instead. With
    three groups or more each pair is tested too, without adjusting p. Where lengths do not level
    off, least squares has no solution and the results are NaN.

    Returns
    -------
    dict
        ``least_squares``: the parameters of each group under each hypothesis. ``kimura``:
        chi-squared = N ln(RSS / RSS of separate curves). ``chen``: F for one curve against many.
    """
    table = read_growth(source, validate(GrowthOptions, {"by": by}, None))
    ages = table.frame.groupby("group")["age"].nunique()
    if len(ages) < 2 or ages.min() < 4:
        message = "the tests need two or more groups, each with at least 4 different ages"
        raise InputError(table.problem(message, key="by", remedy="Merge or leave out small groups"))
    fits: list[dict[str, str | float]] = []
    kimura, chen = [], []
    for comparison, frame in _comparisons(table.frame):
        labels, n = group_labels(frame), len(frame)
        results = {"separate": least_squares(frame, (), log_scale)}
        results |= {h: least_squares(frame, same, log_scale) for h, same in _HYPOTHESES.items()}
        if not fits:
            fits = [
                {"hypothesis": h, "group": label, **dict(zip(_PARAMETERS, row, strict=True))}
                for h, (values, _) in results.items()
                for label, row in zip(labels, values, strict=True)
            ]
        separate = results["separate"][1]
        for hypothesis, same in _HYPOTHESES.items():
            rss, df = results[hypothesis][1], len(same) * (len(labels) - 1)
            statistic = np.maximum(n * np.log(rss / separate), 0)
            kimura.append(
                (comparison, hypothesis, rss, statistic, df, special.chdtrc(df, statistic))
            )
        pooled, df, residual_df = results["one curve"][1], 3 * len(labels) - 3, n - 3 * len(labels)
        f = np.maximum((pooled - separate) / df / (separate / residual_df), 0)
        chen.append(
            (comparison, pooled, separate, f, df, residual_df, special.fdtrc(df, residual_df, f))
        )
    return {
        "least_squares": pd.DataFrame(fits),
        "kimura": pd.DataFrame(
            kimura, columns=["comparison", "hypothesis", "rss", "chi_square", "df", "p"]
        ),
        "chen": pd.DataFrame(
            chen,
            columns=["comparison", "rss_pooled", "rss_separate", "F", "df", "df_residual", "p"],
        ),
    }


def least_squares(
    frame: pd.DataFrame, common: Sequence[str], log_scale: bool
) -> tuple[NDArray, float]:
    """L∞, k and t0 by group (rows), sharing ``common`` ones, and the residual sum of squares."""
    labels = group_labels(frame)
    position = pd.Index(labels).get_indexer(frame["group"])
    age, length = frame["age"].to_numpy(), frame["length_cm"].to_numpy()
    sizes = [1 if name in common else len(labels) for name in _PARAMETERS]

    def unpack(values: NDArray) -> NDArray:
        pieces = np.split(values, np.cumsum(sizes)[:-1])
        return np.column_stack([np.broadcast_to(piece, len(labels)) for piece in pieces])

    def residuals(values: NDArray) -> NDArray:
        linf, k, t0 = unpack(values)[position].T
        mean = length_at_age(age, linf=linf, k=k, t0=t0)
        return np.log(length / np.maximum(mean, 1e-6)) if log_scale else length - mean

    start = np.repeat([length.max(), 2 / age.max(), age.min() - 0.1 * age.max()], sizes)
    with np.errstate(over="ignore", invalid="ignore"):
        found = optimize.least_squares(residuals, start, x_scale="jac", ftol=1e-12, xtol=1e-12)
    if not found.success:
        return np.full((len(labels), len(_PARAMETERS)), np.nan), np.nan
    return unpack(found.x), float(2 * found.cost)


def _comparisons(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    labels = group_labels(frame)
    if len(labels) > 2:
        yield "all groups", frame
    for pair in itertools.combinations(labels, 2):
        yield " against ".join(pair), frame[frame["group"].isin(pair)]
