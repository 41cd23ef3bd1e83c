"""Figures of retrospectives, variants and profiles, drawn from their saved results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from skate_assess.attributes import Attrs
from skate_assess.diagnostics.quantities import PARAMETERS, SERIES, STATUS, stock_size_in
from skate_assess.diagnostics.sources import in_words
from skate_assess.presentation import plotting as style

_BESIDE_SIZE = ("depletion", "F", "recruitment")
_YEARS_BEFORE_PEELS = 20


def plot_retrospective(retro: xr.Dataset) -> Figure:
    """Posterior medians of each peel, ending in a dot, over the full fit and its 95% interval.

    Only the peeled years and the 20 before them are shown, up to twice the highest median.
    """
    recent = retro.isel(year=slice(-retro.sizes["peel"] - _YEARS_BEFORE_PEELS, None))
    years = recent["year"].values
    shown = _shown(retro, stock_size_in(retro)[0], *_BESIDE_SIZE, *STATUS)
    fig, axes = style.panels(len(shown), sharex=True)
    for ax, quantity in zip(axes, shown, strict=True):
        one = recent.sel(quantity=quantity)
        _interval(ax, one.sel(peel=0), "95% interval, all data")
        for peel in one["peel"].values:
            fitted = one.sel(peel=peel)
            look = _look(peel)
            ax.plot(
                years, fitted["median"], label=_label(f"Data to {years[-1 - peel]}", fitted), **look
            )
            ax.plot(years[-1 - peel], fitted["median"][-1 - peel], "o", ms=4, color=look["color"])
        rho = one["rho"].item()
        ax.set_title(f"Mohn's rho = {rho:+.2f}" if np.isfinite(rho) else "Mohn's rho unknown")
        _amount_axis(ax, [one["median"]], (SERIES | STATUS)[quantity])
    for ax in axes[-2:]:
        style.year_axis(ax)
    style.legend_below(fig)
    return fig


def plot_hindcast(retro: xr.Dataset) -> Figure:
    """Each index, with what each peel predicted for the first year that it had not seen."""
    start = retro["year"].values[-1] - retro.sizes["peel"] - _YEARS_BEFORE_PEELS // 2
    surveys = retro["survey"].values
    tested = surveys[retro["mase_n"].values > 0]
    surveys = tested if tested.size else surveys
    fig, axes = style.panels(len(surveys), row_height=2.6)
    for ax, survey in zip(axes, surveys, strict=True):
        rows = retro["index_survey"].values == survey
        if tested.size:
            rows &= retro["index_year"].values >= start
        one = retro.isel(index_obs=rows).sel(survey=survey)
        years = one["index_year"].values
        ax.plot(years, one["observed"], "o-", ms=3.5, lw=0.8, color=style.INK, label="Observed")
        ax.vlines(years, one["observed"], one["hindcast"], color=style.VERMILION, lw=0.8)
        ax.plot(
            years,
            one["hindcast"],
            "D",
            ms=5,
            color=style.VERMILION,
            label="Predicted a year ahead (median)",
        )
        score = (
            f"MASE {one['mase'].item():.2f}, n = {one['mase_n'].item()}"
            if tested.size
            else "no hindcast"
        )
        ax.set_title(f"{style.short(survey, 18)} ({score})")
        style.amount_axis(ax, "Index (survey's units)")
        style.year_axis(ax)
    style.legend_below(fig)
    return fig


def plot_comparison(comparison: xr.Dataset) -> Figure:
    """Posterior medians of each variant, over the base model and its 95% interval.

    Axes end at twice the highest median.
    """
    return overlay(comparison.isel(variant=0), "base", labelled_medians(comparison, "variant"))


def labelled_medians(result: xr.Dataset, dim: str) -> dict[str, xr.DataArray]:
    """Each fit's medians, under its name and any fault."""
    fits = [result.isel({dim: i}) for i in range(result.sizes[dim])]
    labels = [_label(fit[dim].item(), fit) for fit in fits]
    if len(set(labels)) < len(labels):  # long names may be shortened alike
        labels = [f"{i}. {label}" for i, label in enumerate(labels, 1)]
    return {label: fit["median"] for label, fit in zip(labels, fits, strict=True)}


def overlay(reference: xr.Dataset, name: str, medians: Mapping[str, xr.DataArray]) -> Figure:
    """Medians by (quantity, year), of which the first is the reference's, over its 95% interval."""
    # Biomass stands for spawning output, whose units may differ between models.
    shown = _shown(reference, "biomass", "spr", *_BESIDE_SIZE)
    fig, axes = style.panels(len(shown), row_height=2.6, sharex=True)
    for ax, quantity in zip(axes, shown, strict=True):
        _interval(ax, reference.sel(quantity=quantity), f"95% interval, {name}")
        lines = [series.sel(quantity=quantity) for series in medians.values()]
        for i, (label, line) in enumerate(zip(medians, lines, strict=True)):
            marker = "o" if line.size == 1 else ""
            ax.plot(line["year"], line, label=label, marker=marker, **_look(i))
        _amount_axis(ax, lines, SERIES[quantity])
    for ax in axes[-2:]:
        style.year_axis(ax)
    style.legend_below(fig)
    return fig


def plot_profile(profile: xr.Dataset) -> Figure:
    """Mean negative log likelihood of each source above its best, and final depletion (95%).

    Bars on the total are two Monte Carlo errors; crosses mark fits that did not converge.
    """
    fig, (left, right) = style.figure(1, 2, height=3.8, width_ratios=[3, 2])
    values, parameter = profile["value"].values, Attrs(profile).parameter
    *parts, total = (profile.sel(source=source) for source in profile["source"].values)
    for i, one in enumerate(parts, start=1):
        left.plot(
            values,
            one["change"],
            marker=".",
            label=style.short(in_words(one["source"].item()), 45),
            **_look(i),
        )
    left.errorbar(values, total["change"], 2 * total["mcse"], label="total", **_look(0))
    if (poor := profile["converged"].values == 0).any():
        left.plot(
            values[poor], total["change"][poor], "x", ms=9, color=style.INK, label="not converged"
        )
    style.amount_axis(left, "Rise in mean negative\nlog likelihood")
    median, lower, upper = profile["depletion"].sel(statistic=["median", "lower", "upper"]).values.T
    right.fill_between(values, lower, upper, color=style.BLUE, alpha=0.16, lw=0)
    right.plot(values, median, ".-", color=style.BLUE)
    style.amount_axis(right, "Final depletion")
    for ax in (left, right):
        ax.set_xlabel(PARAMETERS[parameter].replace(" (", "\n("))
        ax.xaxis.set_major_locator(MaxNLocator(4))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    style.legend_below(fig, ncols=3)
    return fig


def _shown(result: xr.Dataset, *names: str) -> list[str]:
    return [name for name in dict.fromkeys(names) if name in result["quantity"]]


def _interval(ax: Axes, one: xr.Dataset, label: str) -> None:
    ax.fill_between(
        one["year"], one["lower"], one["upper"], color=style.GREY, alpha=0.18, lw=0, label=label
    )


def _amount_axis(ax: Axes, medians: list[xr.DataArray], label: str) -> None:
    """Cut at twice the highest median, as a long-tailed interval would flatten the lines."""
    style.amount_axis(ax, label)
    if (highest := max(x.where(np.isfinite(x), 0).max().item() for x in medians)) > 0:
        ax.set_ylim(top=min(ax.get_ylim()[1], 2 * highest))


def _look(position: int) -> dict[str, Any]:
    """The reference in black; the rest by colour, and by dashes once the colours run out."""
    if position == 0:
        return {"color": style.INK, "lw": 2, "zorder": 3}
    colours = [colour for colour in style.COLOURS if colour not in (style.INK, style.GREY)]
    turn, place = divmod(position - 1, len(colours))
    return {"color": colours[place], "lw": 1.2, "ls": ("-", "--", ":", "-.")[turn % 4]}


def _label(name: str, fitted: xr.Dataset) -> str:
    if fitted["error"].item():
        return f"{style.short(name, 45)} (failed)"
    return style.short(name, 45) + ("" if fitted["converged"].item() else " (not converged)")
