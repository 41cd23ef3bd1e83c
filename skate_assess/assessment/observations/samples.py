"""Length frequencies gathered into the model's classes."""

from dataclasses import dataclass

import numpy as np

from skate_assess.assessment.parameters import gears_with_lengths
from skate_assess.inputs.spec.compositions import Bins
from skate_assess.inputs.stock.loading import Stock


@dataclass(frozen=True)
class LengthSamples:
    """One row per gear and year. ``counts`` sum to ``size``, the weighted sample size."""

    gear: np.ndarray
    year: np.ndarray
    counts: np.ndarray
    size: np.ndarray
    edges: np.ndarray
    middles: np.ndarray


def class_middles(bins: Bins) -> np.ndarray:
    """Mid-length (cm) of each class; an open class is taken to be as wide as its neighbour."""
    edges = bins.inner_edges()
    widths = np.diff(edges) if len(edges) > 1 else [bins.width or edges[0] / 2]
    closed = np.concatenate([[edges[0] - widths[0]], edges, [edges[-1] + widths[-1]]])
    return (closed[:-1] + closed[1:]) / 2


def length_samples(stock: Stock) -> LengthSamples | None:
    """The stock's lengths by class; a length on an edge belongs to the class above it."""
    table, section = stock.lengths, stock.spec.lengths
    if table is None or section is None or table.empty:
        return None
    gears = gears_with_lengths(stock)
    edges = section.bins.inner_edges()
    position = table["survey"].map({gear: i for i, gear in enumerate(gears)}).to_numpy(int)
    keys, row = np.unique(np.c_[position, table["year"].to_numpy(int)], axis=0, return_inverse=True)
    counts = np.zeros((len(keys), len(edges) + 1))
    classes = np.searchsorted(edges, table["length_cm"].to_numpy() + 1e-9)
    np.add.at(counts, (row, classes), table["number"].to_numpy(float))
    size = counts.sum(axis=1)
    shares = counts / size[:, None]
    if "sample_size" in table:
        size[row] = table["sample_size"].to_numpy(float)
    size *= np.array([stock.spec.gears[gear].sample_size_multiplier for gear in gears])[keys[:, 0]]
    return LengthSamples(
        np.array(gears)[keys[:, 0]],
        keys[:, 1],
        shares * size[:, None],
        size,
        edges,
        class_middles(section.bins),
    )
