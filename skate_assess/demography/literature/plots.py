"""Figures of single matrices and of comparisons across species."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from skate_assess.errors import InputError
from skate_assess.presentation import plotting

_MARKERS = "os^DvPX<>p"
_MOST_NUMBERED_STAGES = 10


def plot_matrix(values: xr.DataArray) -> Figure:
    """A matrix, its elasticities or a derivative as coloured cells; draws are averaged."""
    cells = values.mean([dim for dim in values.dims if dim not in ("to_stage", "from_stage")])
    grid = cells.transpose("to_stage", "from_stage").values
    if np.isnan(grid).all():
        raise InputError("These values are undefined. The analysis's `notes` say why.")
    names = [plotting.plain(name) for name in cells["from_stage"].values]
    reach, signed = np.abs(grid).max() or 1.0, grid.min() < 0
    fig, ax = plotting.figure(height=4.6)
    colours = {"cmap": "RdBu" if signed else "Blues", "vmin": -reach * signed, "vmax": reach}
    image = ax.imshow(grid, aspect="auto", **colours)
    fig.colorbar(image, label=str(values.name or "").replace("_", " ").capitalize())
    if len(names) <= _MOST_NUMBERED_STAGES:
        for row, column in np.argwhere(grid):
            ink = "white" if abs(grid[row, column]) > 0.6 * reach else plotting.INK
            text = f"{grid[row, column]:.3g}"
            ax.text(column, row, text, ha="center", va="center", color=ink, fontsize=8)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(_MOST_NUMBERED_STAGES, integer=True))
        axis.set_major_formatter(
            FuncFormatter(lambda at, _: names[int(at)] if 0 <= at < len(names) else "")
        )
    ax.grid(False)
    ax.set(xlabel="From stage", ylabel="To stage")
    return fig


def plot_ordination(
    scores: pd.DataFrame, groups: pd.Series | Sequence[str] | None = None, label: Sequence[str] = ()
) -> Figure:
    """Species on the first two axes of an MDS or PCA, by group, naming the rows in `label`."""
    if scores.shape[1] < 2 or (groups is not None and len(groups) != len(scores)):
        raise InputError("An ordination needs two axes, and one group for each species.")
    fig, ax = plotting.figure(height=5.0)
    kinds = np.full(len(scores), "") if groups is None else np.asarray(groups, dtype=str)
    x, y = scores.iloc[:, 0], scores.iloc[:, 1]
    for place, kind in enumerate(dict.fromkeys(kinds)):
        colour = plotting.COLOURS[place % len(plotting.COLOURS)]
        marker, name = _MARKERS[place % len(_MARKERS)], plotting.plain(kind) or None
        ax.plot(x[kinds == kind], y[kinds == kind], marker, color=colour, alpha=0.8, label=name)
    for name in label:
        ax.annotate(plotting.plain(name), (x[name], y[name]), (5, 4), textcoords="offset points")
    titles = [str(name).replace("axis_", "Axis ").replace("pc", "PC ") for name in scores.columns]
    ax.set(xlabel=plotting.plain(titles[0]), ylabel=plotting.plain(titles[1]))
    ax.set_aspect("equal", "datalim")
    ax.grid(False)
    if "stress" in scores.attrs:
        ax.set_title(f"Stress {scores.attrs['stress']:.3f}")
    plotting.legend_below(fig)
    return fig


def plot_elasticity_by_fishing(model: xr.Dataset, dim: str = "F") -> Figure:
    """The elasticities of `three_stage_model` against `dim`; other dimensions are averaged."""
    if dim not in model.dims:
        raise InputError(f"Run the model with F as a DataArray along '{dim}'.")
    fig, ax = plotting.figure(height=3.4)
    stages = {"juvenile": "Staying juvenile", "adult": "Staying adult"}
    stages["transition"] = "Fertility, and each move onward"
    for (name, label), line in zip(stages.items(), ("-", "--", ":"), strict=True):
        values = model[f"{name}_elasticity"]
        mean = values.mean([other for other in values.dims if other != dim])
        ax.plot(model[dim], mean, line, linewidth=1.8, label=label)
    ax.set(xlabel="Fishing mortality F (per year)", ylabel="Elasticity of λ", ylim=(0, None))
    plotting.legend_below(fig)
    return fig
