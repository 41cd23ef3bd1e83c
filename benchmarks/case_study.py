"""The figures and numbers of docs/case-study.md, from the fits that benchmarks/refits.py saved.

python benchmarks/case_study.py posteriors/long --figures docs/figures
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import skate_assess as sa
from skate_assess import diagnostics, report
from skate_assess.assessment import fit_stock, stock_of
from skate_assess.diagnostics.groups import diagnostic_group
from skate_assess.presentation import plotting

BEFORE, PEAK = (1974, 1978), (1984, 1988)
SAVED = {
    "With availability (base)": "base",
    "Constant catchability": "constant-catchability",
}
INDEX_ONLY = {f"Constant catchability, no lengths, σ = {sigma:g}": sigma for sigma in (0.5, 1.0)}


def rise(values: xr.DataArray) -> xr.DataArray:
    """Geometric mean of both surveys in the peak years over that in the years before."""
    year, logs = values["index_year"], np.log(values)
    peak, before = (
        logs[..., (year >= a) & (year <= b)].mean("index_obs") for a, b in (PEAK, BEFORE)
    )
    return np.exp(peak - before)


def interval(draws: xr.DataArray) -> str:
    return "{:.3g} ({:.3g} to {:.3g})".format(*np.quantile(draws, [0.5, 0.025, 0.975]))


def describe(fit: xr.DataTree) -> dict[str, object]:
    """One column of the page's table."""
    posterior, index = fit["posterior"], diagnostic_group(fit, "index_fit")
    deviations = posterior["recruitment_deviation"].median(("chain", "draw"))
    return {
        "converged": sa.convergence(fit).faults or True,
        "r2": index["r2"].values.round(2),
        "r2, population": index["r2_without_availability"].values.round(2),
        "rise, population": interval(rise(fit["fitted"]["index_without_availability"])),
        "rise, all": interval(rise(posterior["index_predicted"])),
        "largest recruitment": f"{np.exp(deviations.max()):.1f}x, {deviations.idxmax().item() + 1}",
        **{name: interval(posterior[name]) for name in ("K", "B0", "M", "k", "linf")},
        "final depletion": interval(posterior["depletion"][..., -1]),
    }


def plot_rise(fits: dict[str, xr.DataTree]) -> Figure:
    """The fall index against each model, with and without its availability."""
    fig, axes = plotting.panels(len(fits), sharex=True, sharey=True)
    for ax, (label, fit) in zip(axes, fits.items(), strict=True):
        observed = fit["observed_data"]["index"]
        fall = (observed["index_survey"] == "fall").values
        year = observed["index_year"].values[fall]
        plotting.ribbon(
            ax, year, fit["posterior"]["index_predicted"].values[..., fall], label="Model"
        )
        if "availability" in fit["posterior"]:
            alone = fit["fitted"]["index_without_availability"].median(("chain", "draw"))
            ax.plot(year, alone[fall], color=plotting.VERMILION, ls="--", label="Population alone")
        ax.plot(year, observed[fall], "o", color=plotting.INK, ms=3, label="Fall survey")
        ax.set_title(label.replace("Constant catchability", "Constant q"))
        plotting.year_axis(ax)
        plotting.amount_axis(ax, "Index (kg per tow)")
    plotting.legend_below(fig)
    return fig


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--figures", type=Path, required=True)
    options = parser.parse_args()
    fits = {k: sa.load_fit(options.folder / f"variants/{name}.nc") for k, name in SAVED.items()}
    base = next(iter(fits.values()))
    stock = stock_of(base)
    # With σ = 1 the index pins the deviations tightly, which needs smaller steps and more draws.
    sampling = sa.Sampling(1, draws=2500, target_accept=0.95)
    for label, sigma in INDEX_ONLY.items():
        changes = {"availability": None, "recruitment.sigma": sigma, "data.lengths": None}
        fits[label] = fit_stock(stock.with_changes(changes), sampling)

    print(pd.DataFrame({label: describe(fit) for label, fit in fits.items()}).T.to_string())
    print(f"Observed rise: {rise(base['observed_data']['index']):.2f}")
    lengths = stock.lengths.assign(size=pd.cut(stock.lengths["length_cm"], [0, 44.5, 74.5, 200]))
    numbers = lengths.pivot_table("number", ["year", "survey"], "size", "sum", fill_value=0)
    for first, last in (BEFORE, (1979, 1983), PEAK):
        print(
            first, last, "millions by size:", (numbers.loc[first:last].mean() / 1e6).round(2).values
        )
    for check in diagnostics.checklist(base):
        print(check.status, check.sentence)
    figures = {
        "rise": plot_rise(fits),
        "lengths": diagnostics.plot_mean_length(base),
        "history": report.plot_history(base),
    }
    for name, fig in figures.items():
        fig.savefig(options.figures / f"case-study-{name}.png", dpi=110)


if __name__ == "__main__":
    main()
