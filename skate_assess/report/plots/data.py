"""Figures of what went into an assessment."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from skate_assess.assessment.projection.population import population_of
from skate_assess.assessment.stored import stock_of
from skate_assess.inputs.stock.loading import Stock
from skate_assess.presentation import plotting


def data_series(stock: Stock) -> list[tuple[str, str, np.ndarray]]:
    """List each series of data as its kind, its fleet or survey, and its years."""
    tables = {
        "Catch": (stock.catch, "fleet"),
        "Index": (stock.index, "survey"),
        "Lengths": (stock.lengths, "survey"),
    }
    return [
        (kind, str(name), np.unique(rows["year"]))
        for kind, (table, gear) in tables.items()
        if table is not None
        for name, rows in table.groupby(gear, sort=False)
    ]


def plot_data(source: xr.DataTree | Stock) -> Figure:
    """Catch (t) by fleet as it was given, over the years in which each series has data."""
    stock = source if isinstance(source, Stock) else stock_of(source)
    series = data_series(stock)
    rows = min(0.25 + 0.22 * len(series), 5)
    fig, (top, bottom) = plotting.figure(2, 1, 2.9 + rows, sharex=True, height_ratios=[2.2, rows])

    catches = _catches(stock)
    base = np.zeros(len(catches))
    for position, (name, tonnes) in enumerate(catches.items()):
        colour = plotting.COLOURS[position % len(plotting.COLOURS)]
        top.bar(catches.index, tonnes, bottom=base, color=colour, label=plotting.short(name, 40))
        base += tonnes.to_numpy()
    plotting.amount_axis(top, "Catch (t)")

    for row, (_, _, years) in enumerate(series):
        bottom.plot(years, np.full(years.size, row), "o", markersize=3.5, color=plotting.INK)
    labels = [f"{kind}: {plotting.short(name, 22)}" for kind, name, _ in series]
    bottom.set_yticks(range(len(series)), labels)
    bottom.set_ylim(len(series) - 0.4, -0.6)
    plotting.year_axis(bottom)
    if catches.shape[1] > 1:
        plotting.legend_below(fig)
    return fig


def _catches(stock: Stock) -> pd.DataFrame:
    columns = {}
    for fleet, rows in stock.catch.set_index("year").groupby("fleet", sort=False):
        columns[str(fleet)] = rows["catch_t"]
        if "discards_t" in rows and rows["discards_t"].sum() > 0:
            columns[f"Discards: {fleet}"] = rows["discards_t"]
    return pd.DataFrame(columns).fillna(0.0)


def plot_schedules(fit: xr.DataTree) -> Figure:
    """Length (cm), weight (kg), maturity and M at age: medians, 50% and 95% intervals."""
    population = population_of(fit)
    labels = {
        "length": "Length (cm)",
        "weight": "Weight (kg)",
        "maturity": "Share mature",
        "M": "M (per year)",
    }
    fig, axes = plotting.figure(1, 4, height=2.1)
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        plotting.ribbon(ax, population["age"], population[name])
        ax.set_ylim(top=1.08 * ax.dataLim.ymax)
        plotting.amount_axis(ax, label)
        plotting.year_axis(ax, "Age (years)")
    return fig


def plot_selectivity(fit: xr.DataTree) -> Figure:
    """Selectivity at age of each fleet and survey: medians, 50% and 95% intervals."""
    selectivity = fit["fitted"].dataset["selectivity"]
    gears = selectivity["gear"].values
    fig, axes = plotting.panels(len(gears), 2 if len(gears) == 4 else 3, 1.7, sharey=True)
    for ax, gear in zip(axes, gears, strict=True):
        plotting.ribbon(ax, selectivity["age"], selectivity.sel(gear=gear).transpose(..., "age"))
        ax.set_title(plotting.short(gear, 25))
        ax.set_ylim(0, 1.05)
        plotting.year_axis(ax, "Age (years)")
    fig.supylabel("Selectivity", fontsize=10)
    return fig
