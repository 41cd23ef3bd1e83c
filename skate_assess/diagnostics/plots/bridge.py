"""Our series over Stock Synthesis's."""

import xarray as xr
from matplotlib.figure import Figure

from skate_assess.diagnostics.bridge import PROGRAMS, SERIES, SERIES_TOLERANCE, relative_difference
from skate_assess.presentation import plotting as style


def plot_bridge(bridge: xr.Dataset, fit: xr.DataTree | None = None) -> Figure:
    """Each series from both programs and any ``fit``'s posterior, beside their difference."""
    fig, axes = style.figure(len(SERIES), 2, sharex=True, width_ratios=(3, 2))
    years = bridge["year"].values
    for (name, label), (left, right) in zip(SERIES.items(), axes, strict=True):
        ours, theirs = bridge[name].values
        if fit is not None:
            style.ribbon(left, years, fit["posterior"].dataset[name], style.BLUE, "Posterior")
        left.plot(years, theirs, color=style.ORANGE, linewidth=4, alpha=0.7, label=PROGRAMS[1])
        at = f"This model at {bridge.attrs['point']}"
        left.plot(years, ours, color=style.INK, linewidth=1, linestyle="--", label=at)
        style.amount_axis(left, label)
        percent, allowed = 100 * relative_difference(bridge[name]), 100 * SERIES_TOLERANCE
        right.axhspan(
            -allowed,
            allowed,
            color=style.GREY,
            alpha=0.15,
            linewidth=0,
            label=f"Within {allowed:g}%",
        )
        right.plot(years, percent, color=style.INK, linewidth=1)
        reach = 1.15 * max(float(abs(percent).max()), allowed)
        right.set(ylim=(-reach, reach), ylabel="Difference (%)")
    for ax in axes[-1]:
        style.year_axis(ax)
    if bridge.attrs["simulated"]:
        fig.suptitle("Simulated data", size=9)
    style.legend_below(fig)
    return fig
