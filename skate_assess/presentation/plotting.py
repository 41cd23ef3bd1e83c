"""The house style of every figure. It touches neither pyplot nor Matplotlib's global settings."""

import unicodedata
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from skate_assess.presentation.glyphs import LegibleFigure

# The Okabe-Ito palette, which stays distinct under the common forms of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
INK, GREY = "#222222", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, GREY)

IN_FULL = "{x:,.10g}"
WIDTH = 7.5
"""Inches. Printed across a page's text, Matplotlib's default 10 pt type becomes about 9 pt."""

TALLEST = 9.0  # inches, which a page holds
_LEGEND_ROWS, _LEGEND_ROW_HEIGHT = 3, 0.2  # rows that any figure has room for, and inches a row
_LEGEND_CHARACTERS = 108
_LEGEND_KEY_CHARACTERS = 8

# A stated height also spares Matplotlib a slow search for a free one.
_TITLE: dict[str, Any] = {"loc": "left", "fontsize": 10, "fontweight": "bold", "y": 1.0}
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.xmargin": 0.02,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
}


class _HouseAxes(Axes):
    """Axes whose titles and legends, made after the style's context has closed, still follow it."""

    def set_title(self, label: str, *args: Any, **kwargs: Any) -> Text:
        return super().set_title(label, *args, **(_TITLE | kwargs))

    def legend(self, *args: Any, **kwargs: Any) -> Legend:
        return super().legend(*args, **({"frameon": False, "fontsize": 9} | kwargs))


def figure(
    nrows: int = 1, ncols: int = 1, height: float | None = None, **subplots: Any
) -> tuple[Figure, Any]:
    """Make a page-wide figure and its axes.

    Parameters
    ----------
    nrows, ncols
        The grid of panels.
    height
        Inches; by default it grows with the rows, up to what a page holds.
    **subplots
        Passed to `Figure.subplots` (``sharex``, ``squeeze``, ``width_ratios``, ...).
    """
    if height is None:
        height = min(1.4 + 2.0 * nrows, TALLEST)
    with mpl.rc_context(_STYLE):
        fig = LegibleFigure(figsize=(WIDTH, height), layout="constrained", facecolor="white")
        FigureCanvasAgg(fig)
        keywords = {"axes_class": _HouseAxes} | subplots.pop("subplot_kw", {})
        axes = fig.subplots(nrows, ncols, subplot_kw=keywords, **subplots)
        for ax in fig.axes:
            ax.tick_params(labelsize=9, color=GREY, labelcolor=INK, length=3)
            # Spines lie within the tick labels, and are slow for the layout to measure.
            for spine in ax.spines.values():
                spine.set_in_layout(False)
    return fig, axes


def panels(
    count: int, ncols: int = 2, row_height: float = 2.3, **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` panels in rows of at most `ncols`, leaving no empty frame."""
    ncols = min(ncols, count)
    nrows = -(-count // ncols)
    height = min(0.7 + row_height * nrows, TALLEST)
    fig, grid = figure(nrows, ncols, height, squeeze=False, **subplots)
    axes = list(grid.flat)
    for spare in axes[count:]:
        spare.remove()
    for ax in axes[max(count - ncols, 0) : count]:
        ax.tick_params(labelbottom=True)
    return fig, axes[:count]


def ribbon(
    ax: Axes, x: ArrayLike, draws: ArrayLike, colour: str = BLUE, label: str | None = None
) -> Line2D:
    """Draw the median of `draws` as a line, over its 50% and 95% equal-tailed intervals.

    The last axis of `draws` runs along `x`; every other axis (chain, draw) is pooled.
    """
    x = np.asarray(x)
    pooled = np.asarray(draws, dtype=float).reshape(-1, x.size)
    lower, q25, median, q75, upper = np.quantile(pooled, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
    ax.fill_between(x, lower, upper, color=colour, alpha=0.16, linewidth=0)
    ax.fill_between(x, q25, q75, color=colour, alpha=0.26, linewidth=0)
    return ax.plot(x, median, color=colour, linewidth=1.7, label=label)[0]


def reference_line(ax: Axes, y: float, label: str | None = None, colour: str = GREY) -> Line2D:
    """Draw a dashed horizontal line at a target, a limit or zero."""
    return ax.axhline(y, color=colour, linewidth=1, linestyle="--", label=label)


def legend_below(fig: Figure, ncols: int = 4) -> None:
    """Put one legend of all the labelled artists under the panels, where it hides no data."""
    entries: dict[str, Artist] = {}
    for ax in fig.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if not entries:
        return
    # A legend fills column by column, and each column is as wide as its longest label.
    lengths = np.array([len(label) + _LEGEND_KEY_CHARACTERS for label in entries])
    ncols = min(ncols, lengths.size)
    while ncols > 1 and sum(map(max, np.array_split(lengths, ncols))) > _LEGEND_CHARACTERS:
        ncols -= 1
    # A legend of many fleets would otherwise squeeze the panels and cut off their labels.
    extra = (-(-lengths.size // ncols) - _LEGEND_ROWS) * _LEGEND_ROW_HEIGHT
    height = fig.get_figheight()
    fig.set_figheight(max(height, min(height + extra, TALLEST)))
    fig.legend(
        list(entries.values()),
        list(entries),
        loc="outside lower center",
        ncols=ncols,
        frameon=False,
        fontsize=9,
    )


def year_axis(ax: Axes, label: str = "Year") -> None:
    """Label the x axis and keep its ticks on whole years. Call it after plotting."""
    spans = [each.dataLim.intervalx for each in ax.get_shared_x_axes().get_siblings(ax)]
    if np.isfinite(spans).all() and np.ptp(spans) < 1:  # one year alone would span centuries
        ax.set_xlim(np.mean(spans) - 1.2, np.mean(spans) + 1.2)
    ax.xaxis.set_major_locator(
        MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    ax.set_xlabel(label)


def amount_axis(ax: Axes, label: str) -> None:
    """Label the y axis, start it at zero and write its ticks in full. Call it after plotting."""
    # The margin at the top is a share of the data's range, which must reach down to zero too.
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view(scalex=False)
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(IN_FULL)
    ax.set_ylabel(label)


def log_axis(ax: Axes, label: str) -> None:
    """Label the y axis and make it logarithmic, with plain numbers. Call it after plotting."""
    ax.set_yscale("log")
    decades = np.ptp(np.log10(ax.get_ylim()))
    steps = (1, 2, 5) if decades < 2.2 else (1, 3) if decades < 3.5 else (1,)
    ax.yaxis.set_major_locator(LogLocator(subs=steps))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(IN_FULL)
    ax.set_ylabel(label)


def short(text: object, most: int) -> str:
    """Make a user's text safe as a label, and cut it to `most` characters."""
    whole = str(text)
    return plain(whole if len(whole) <= most else whole[: most - 1] + "\N{HORIZONTAL ELLIPSIS}")


def plain(text: object) -> str:
    """Make a user's text safe as a label: never read as mathematics, never hidden by a legend."""
    shown = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(text))
    shown = shown.replace("$", r"\$")
    # Legends skip labels that start with an underscore; a zero-width space prevents that.
    return "\u200b" + shown if shown.startswith("_") else shown
