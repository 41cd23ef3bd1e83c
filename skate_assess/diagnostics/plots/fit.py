"""Figures of the fit to indices and lengths, drawn from the saved diagnostics."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from skate_assess.diagnostics.checks.verdicts import p_value
from skate_assess.diagnostics.groups import diagnostic_group
from skate_assess.diagnostics.residuals import series_rows
from skate_assess.errors import InputError, Problem
from skate_assess.inputs.spec.priors import suggestion
from skate_assess.presentation import plotting as style

MAX_YEAR_PANELS = 60


def plot_index_fit(fit: xr.DataTree) -> Figure:
    """Each index (points) against its posterior median, 95% interval and 95% predictive interval.

    With a random walk in availability, a dashed line shows what the population alone predicts.
    """
    surveys = list(_each(diagnostic_group(fit, "index_fit"), "index", "survey"))
    fig, axes = _stacked(len(surveys))
    for ax, (name, one) in zip(axes, surveys, strict=True):
        years = one["index_year"].values
        _fitted(ax, years, one, "predicted")
        if (one["without_availability"] != one["predicted"]).any():
            alone = one["without_availability"]
            ax.plot(years, alone, "--", color=style.VERMILION, label="Without availability")
        _observed(ax, years, one["observed"])
        ax.set_title(f"{style.short(name, 24)} (r² = {one['r2'].item():.2f})")
        style.amount_axis(ax, "Index (survey's units)")
    style.legend_below(fig, ncols=3)
    return fig


def plot_index_residuals(fit: xr.DataTree) -> Figure:
    """Log residuals of each index about the posterior median, with three-sigma control limits."""
    surveys = list(_each(diagnostic_group(fit, "index_fit"), "index", "survey"))
    fig, axes = _stacked(len(surveys))
    for ax, (name, one) in zip(axes, surveys, strict=True):
        years, residual, limit = (
            one["index_year"].values,
            one["residual"].values,
            one["limit"].item(),
        )
        title = f"{style.short(name, 24)} (RMSE {one['rmse'].item():.0f}%"
        if np.isfinite(one["runs_p"].item()):
            title += f", runs test {p_value(one['runs_p'].item())}"
            ax.axhspan(-limit, limit, color=style.BLUE, alpha=0.1, lw=0, label="Three-sigma limits")
        ax.vlines(years, 0, residual, color=style.GREY, lw=0.8)
        _observed(ax, years, residual, "Residual")
        if (beyond := np.abs(residual) > limit).any():
            ax.plot(
                years[beyond],
                residual[beyond],
                "D",
                ms=5,
                color=style.VERMILION,
                label="Beyond the limits",
            )
        style.reference_line(ax, 0)
        ax.set_title(title + ")")
        ax.set_ylabel("ln(observed / predicted)")
    style.legend_below(fig)
    return fig


def plot_prior_predictive(fit: xr.DataTree) -> Figure:
    """Each index (points) within the 95% intervals that the priors alone, and the fit, predict."""
    surveys = list(_each(diagnostic_group(fit, "index_fit"), "index", "survey"))
    fig, axes = _stacked(len(surveys))
    for ax, (name, one) in zip(axes, surveys, strict=True):
        years = one["index_year"].values
        _band(ax, years, one, "prior_", style.ORANGE, 0.25, "Prior predictive 95%")
        _band(ax, years, one, "predictive_", style.BLUE, 0.3, "Posterior predictive 95%")
        _observed(ax, years, one["observed"])
        ax.set_yscale("log")
        # A stock that collapses under the prior would otherwise stretch the axis without end.
        low, high = ax.get_ylim()
        seen = one["observed"].values
        ax.set_ylim(max(low, seen.min() / 100), min(high, seen.max() * 100))
        style.log_axis(ax, "Index (log scale)")
        ax.set_title(style.short(name, 24))
    style.legend_below(fig)
    return fig


def plot_mean_length(fit: xr.DataTree) -> Figure:
    """Mean length of each sample (points) against the fit, its 95% and 95% predictive intervals."""
    gears = list(_each(diagnostic_group(fit, "length_fit"), "length", "gear"))
    fig, axes = _stacked(len(gears))
    for ax, (name, one) in zip(axes, gears, strict=True):
        _fitted(ax, one["length_year"].values, one, "predicted_mean")
        _observed(ax, one["length_year"].values, one["observed_mean"])
        sdnr = one["sdnr"].item()
        ax.set_title(style.short(name, 24) + (f" (SDNR {sdnr:.2f})" if np.isfinite(sdnr) else ""))
        ax.set_ylabel("Mean length (cm)")
    style.legend_below(fig)
    return fig


def plot_length_fit(fit: xr.DataTree) -> Figure:
    """Lengths of each gear (bars) and their fit (line), pooled by effective sample size."""
    gears = list(_each(diagnostic_group(fit, "length_fit"), "length", "gear"))
    fig, axes = style.panels(len(gears), sharey=True, row_height=2.6)
    for ax, (name, one) in zip(axes, gears, strict=True):
        proportions = one[["observed_proportion", "predicted_proportion"]]
        _composition(ax, proportions.weighted(one["effective_size"]).mean("length_obs"))
        ax.set(xlabel="Length (cm)", ylabel="Proportion")
        ax.set_title(style.short(name, 24))
    style.legend_below(fig)
    return fig


def plot_length_years(fit: xr.DataTree, gear: str) -> Figure:
    """Length composition (bars) and fit (line) of one gear in each of its last 60 years."""
    gears = dict(_each(diagnostic_group(fit, "length_fit"), "length", "gear"))
    if gear not in gears:
        raise InputError(Problem(f"'{gear}' has no lengths", remedy=suggestion(gear, gears)))
    samples = gears[gear].isel(length_obs=slice(-MAX_YEAR_PANELS, None))
    count = samples.sizes["length_obs"]
    fig, axes = style.panels(
        count, ncols=6 if count > 12 else 3, row_height=0.85 if count > 12 else 1.6
    )
    columns = axes[0].get_gridspec().ncols  # type: ignore[union-attr]
    top = max(samples[f"{kind}_proportion"].max().item() for kind in ("observed", "predicted"))
    for position, ax in enumerate(axes):
        one = samples.isel(length_obs=position)
        _composition(ax, one)
        ax.set_ylim(0, 1.1 * top)
        ax.text(
            0.97,
            0.97,
            one["length_year"].item(),
            transform=ax.transAxes,
            ha="right",
            va="top",
            fontsize=8,
        )
        # Shared axes would do this, at several times the cost of drawing.
        ax.xaxis.set_major_locator(MaxNLocator(3 if position >= count - columns else 1))
        ax.yaxis.set_major_locator(MaxNLocator(2))
        if position < count - columns:
            ax.set_xticks([])
        ax.tick_params(labelleft=position % columns == 0)
    fig.supxlabel("Length (cm)", fontsize=10)
    fig.supylabel("Proportion", fontsize=10)
    return fig


def plot_length_residuals(fit: xr.DataTree) -> Figure:
    """Pearson residuals by year and length: filled where more were seen than fitted.

    The area of a circle is proportional to the residual, up to 4.
    """
    gears = list(_each(diagnostic_group(fit, "length_fit"), "length", "gear"))
    fig, axes = _stacked(len(gears), 2.8)
    area = 18
    above = {"facecolors": style.BLUE, "edgecolors": style.BLUE, "linewidths": 0.6}
    below = {"facecolors": "none", "edgecolors": style.VERMILION, "linewidths": 0.8}
    for ax, (name, one) in zip(axes, gears, strict=True):
        lengths, years = np.meshgrid(one["bin_mid"].values, one["length_year"].values)
        residual = one["pearson"].values.clip(-4, 4)
        for shown, look in ((residual > 0, above), (residual < 0, below)):
            ax.scatter(years[shown], lengths[shown], area * np.abs(residual[shown]), **look)  # type: ignore[arg-type]
        ax.set_title(style.short(name, 24))
        ax.set_ylabel("Length (cm)")
        ax.grid(False)
    for value in (3, 1, -1, -3):
        look = above if value > 0 else below
        axes[0].scatter([], [], area * abs(value), label=f"Residual {value:+d}", **look)  # type: ignore[arg-type]
    style.legend_below(fig)
    return fig


def _each(group: xr.Dataset, prefix: str, dim: str) -> Iterator[tuple[str, xr.Dataset]]:
    for name, rows in series_rows(group[f"{prefix}_survey"], group[f"{prefix}_year"]).items():
        yield name, group.isel({f"{prefix}_obs": rows}).sel({dim: name})


def _stacked(count: int, row_height: float = 2.3) -> tuple[Figure, list[Axes]]:
    fig, axes = style.panels(count, 1 if count <= 3 else 2, row_height, sharex=True)
    for ax in axes[-1 if count <= 3 else -2 :]:
        style.year_axis(ax)
    return fig, axes


def _band(
    ax: Axes, x: np.ndarray, one: xr.Dataset, prefix: str, colour: str, alpha: float, label: str
) -> None:
    lower, upper = one[f"{prefix}lower"].values, one[f"{prefix}upper"].values
    ax.fill_between(x, lower, upper, color=colour, alpha=alpha, lw=0, label=label)


def _fitted(ax: Axes, years: np.ndarray, one: xr.Dataset, centre: str) -> None:
    _band(ax, years, one, "predictive_", style.BLUE, 0.12, "95% predictive interval")
    _band(ax, years, one, "", style.BLUE, 0.3, "95% interval of the fit")
    ax.plot(years, one[centre], color=style.BLUE, lw=1.7, label="Fit")


def _observed(
    ax: Axes, years: np.ndarray, values: xr.DataArray | np.ndarray, label: str = "Observed"
) -> None:
    ax.plot(years, values, "o", ms=3.5, color=style.INK, label=label)


def _composition(ax: Axes, one: xr.Dataset) -> None:
    middles = one["bin_mid"].values
    # The end bins may be open, so edges are drawn halfway between midpoints.
    inner = (middles[1:] + middles[:-1]) / 2
    edges = [2 * middles[0] - inner[0], *inner, 2 * middles[-1] - inner[-1]]
    ax.stairs(
        one["observed_proportion"].values, edges, fill=True, color="#C8C8C8", label="Observed"
    )
    ax.plot(middles, one["predicted_proportion"], color=style.BLUE, lw=1.5, label="Fit")
