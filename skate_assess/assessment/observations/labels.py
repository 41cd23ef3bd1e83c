"""Which year, gear and class each observation of a fit is."""

import numpy as np
import pandas as pd

from skate_assess.assessment.observations.observed import KINDS
from skate_assess.assessment.observations.samples import Samples, samples_of
from skate_assess.core.structure import SEXES
from skate_assess.inputs.spec.compositions import COMPOSITIONS
from skate_assess.inputs.stock.loading import Stock
from skate_assess.inputs.stock.sample_tables import column_of, size_of

type Labels = dict[str, tuple[str | tuple[str, ...], np.ndarray]]

# Each is a label only where some row has another value than this.
_USUAL: dict[str, float | str] = {"sex": "unknown", "part": "whole"}
_AT_LENGTH: dict[str, float | str] = {"lower_cm": 0.0, "upper_cm": np.inf}


def observation_labels(stock: Stock) -> Labels:
    """Coordinates by name, each with its dimensions."""
    labels = _of_rows("unfitted_index", stock.unfitted_index, {})
    for kind, prefix in KINDS.items():
        if kind not in COMPOSITIONS:
            labels |= _of_rows(prefix, stock.fitted(kind), _USUAL)
        elif samples := samples_of(stock, kind):
            labels |= _of_rows(prefix, samples.rows, _USUAL | _AT_LENGTH) | _of_classes(samples)
    for kind in ("mean_weight", "size_at_age"):
        labels[f"{kind}_measure"] = f"{kind}_obs", size_of(stock.fitted(kind))[0]
    labels["size_at_age_age"] = "size_at_age_obs", column_of(stock.fitted("size_at_age"), "age")
    return {name: (dims, np.asarray(values)) for name, (dims, values) in labels.items()}


def _of_rows(prefix: str, rows: pd.DataFrame, optional: dict[str, float | str]) -> Labels:
    columns = {"year": rows["year"].to_numpy(int), "survey": rows["survey"].to_numpy(str)}
    for name, usual in optional.items():
        if ((column := column_of(rows, name, usual)) != usual).any():
            columns[name] = column.to_numpy(type(usual))
    return {f"{prefix}_{name}": (f"{prefix}_obs", values) for name, values in columns.items()}


def _of_classes(samples: Samples) -> Labels:
    prefix = KINDS[samples.kind]
    stem, dim = "bin" if samples.kind == "lengths" else "age_bin", f"{prefix}_bin"
    axis = {
        "lower": np.append(0.0, samples.edges),
        "upper": np.append(samples.edges, np.inf),
        "mid": samples.middles,
    }
    labels: Labels = {f"{stem}_{end}": (dim, np.tile(x, samples.halves)) for end, x in axis.items()}
    if samples.halves == 2:
        labels[f"{stem}_sex"] = dim, np.repeat(SEXES, len(samples.middles))
    if not samples.used.all():
        for end, values in zip(("lower", "upper"), samples.bounds(), strict=True):
            labels[f"{prefix}_class_{end}"] = (f"{prefix}_obs", dim), values
    return labels
