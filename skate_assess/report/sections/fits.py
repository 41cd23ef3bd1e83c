"""The chapters on the fit to the data, and on the stock's estimated history."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from skate_assess.core.recruitment import CURVES
from skate_assess.diagnostics.groups import has_lengths
from skate_assess.diagnostics.plots.fit import (
    plot_index_fit,
    plot_index_residuals,
    plot_length_fit,
    plot_length_residuals,
    plot_length_years,
    plot_mean_length,
)
from skate_assess.diagnostics.tables import index_fit_table, length_fit_table
from skate_assess.files import slug
from skate_assess.inference.estimates import interval_columns
from skate_assess.presentation import numbers
from skate_assess.presentation.numbers import listing
from skate_assess.report.document import Block, Heading, Paragraph, Ref, Table
from skate_assess.report.parts import BANDS, Parts
from skate_assess.report.plots.history import plot_availability, plot_history, plot_stock_recruit
from skate_assess.report.results import Results
from skate_assess.report.sections.checks import findings
from skate_assess.report.sections.inputs import spawning_unit
from skate_assess.report.tabulate import Column, decimals, describe, value

_RECENT_YEARS = 10
_STATISTICS: dict[str, Column] = {
    **{key: decimals(key, key) for key in ("r²", "r² without availability", "SDNR", "SDNR limit")},
    "RMSE (%)": decimals("RMSE (%)", "RMSE (%)", 0),
    "Runs test p": value("Runs test p", "Runs test p", numbers.p_value),
    "Share in 95% interval": value("Share in 95% interval", "In 95% interval", "{:.0%}".format),
    "Francis factor": decimals("Francis factor", "Francis factor"),
}
_STATISTICS_DEFINED = (
    "SDNR, the SD of the standardised residuals, should be under its limit; a runs test p under "
    "0.05 means that the residuals are not random; the interval is the posterior predictive one."
)


def fit_to_data(results: Results, parts: Parts) -> Iterator[Block]:
    """Yield the chapter on the fit to indices and lengths."""
    fit, statistics = results.fit, index_fit_table(results.fit)
    explained = listing(
        f"{numbers.fixed(r2)} for {survey}"
        for survey, r2 in zip(statistics["Survey"], statistics["r²"], strict=True)
    )
    yield Heading(1, "Fit to the data")
    yield Heading(2, "Indices")
    yield from findings(results.checks, "Index", "Availability")
    yield parts.picture(
        "index_fit",
        plot_index_fit,
        fit,
        caption="Each index and its fit: the posterior median, its 95% interval, and the 95% "
        "predictive interval for an observation.",
        alt=f"Observed and fitted indices by year. r² of the log index is {explained}.",
    )
    yield parts.picture(
        "index_residuals",
        plot_index_residuals,
        fit,
        caption="Log residuals of each index about the posterior median, with three-sigma limits.",
        alt=f"Residuals by year, about a line at zero, for {listing(statistics['Survey'])}.",
    )
    caption = f"Fit to each index. r² and RMSE are of its logarithm. {_STATISTICS_DEFINED}"
    yield describe("index_fit", statistics, _STATISTICS, caption)
    if "availability" in fit["posterior"]:
        yield parts.picture(
            "availability",
            plot_availability,
            fit,
            caption=f"The random walk in the stock's availability to the surveys. {BANDS}",
            alt=f"Availability by year. {_extremes(results.posterior['availability'], 'It')}",
        )
    if has_lengths(fit):
        yield from _lengths(results, parts)


def _lengths(results: Results, parts: Parts) -> Iterator[Block]:
    fit, statistics = results.fit, length_fit_table(results.fit)
    gears = list(statistics["Survey or fleet"])
    yield Heading(2, "Lengths")
    yield from findings(results.checks, "Length")
    yield parts.picture(
        "length_fit",
        plot_length_fit,
        fit,
        caption="Length compositions and their fit, pooled over years by effective sample size.",
        alt=f"Bars of observed proportions at length under a fitted line, for {listing(gears)}.",
    )
    yield parts.picture(
        "mean_length",
        plot_mean_length,
        fit,
        caption="Mean length of each sample and its fit: the posterior median, its 95% interval, "
        "and the 95% predictive interval.",
        alt=f"Observed and fitted mean length by year, for {listing(gears)}.",
    )
    caption = (
        f"Fit to mean length. {_STATISTICS_DEFINED} The method of Francis (2011) would multiply "
        "the sample sizes by the last column."
    )
    yield describe("length_fit", statistics, _STATISTICS, caption)
    yield parts.picture(
        "length_residuals",
        plot_length_residuals,
        fit,
        caption="Pearson residuals by year and length. Circles are filled where more animals were "
        "seen than fitted, and their area is proportional to the residual, up to 4.",
        alt=f"A grid of circles by year and length class for {listing(gears)}.",
    )
    for position, gear in enumerate(gears, start=1):
        yield parts.picture(
            f"lengths_{position}_{slug(gear, '_')}",
            plot_length_years,
            fit,
            gear,
            caption=f"Length compositions (bars) and their fit (lines) by year: {gear}. At most "
            "the last 60 years are shown.",
            alt=f"One small panel a year of observed and fitted proportions at length for {gear}.",
        )


def _extremes(draws: xr.DataArray, subject: str, unit: str = "") -> str:
    median = draws.median(("chain", "draw")).to_series()
    if median.max() - median.min() <= 1e-3 * median.max():
        return f"{subject} stayed at {numbers.number(median.max(), 2)}{unit}."
    return (
        f"{subject} was lowest in {median.idxmin()} ({numbers.number(median.min(), 2)}{unit}) and "
        f"highest in {median.idxmax()} ({numbers.number(median.max(), 2)}{unit})."
    )


def history(results: Results, parts: Parts) -> Iterator[Block]:
    """Yield the chapter on biomass, recruitment, F and the stock-recruit curve."""
    fit, posterior = results.fit, results.posterior
    course = " ".join(
        [
            _extremes(posterior["biomass"], "Median biomass", " t"),
            _extremes(posterior["F"], "Median F", " a year"),
            _extremes(posterior["recruitment"] / 1000, "Median recruitment", " million"),
        ]
    )
    yield Heading(1, "Stock history")
    yield Paragraph([course, " Every year is in ", Ref("table", "time_series"), "."])
    yield parts.picture(
        "history",
        plot_history,
        fit,
        caption=f"Biomass and spawning output at the start of each year, recruits, and F. {BANDS}",
        alt=f"Four time series with intervals. {course}",
    )
    yield time_series(results, "recent_years", "The stock in the last years.", _RECENT_YEARS)
    recruitment = results.stock.spec.recruitment
    curve, when = (
        CURVES[recruitment.curve].WORDS,
        "the year before" if recruitment.lag else "that year",
    )
    yield parts.picture(
        "stock_recruit",
        plot_stock_recruit,
        fit,
        caption=f"Recruitment by {curve}, with each year's recruits against the spawning "
        f"output of {when}, and any estimated deviations from it. {BANDS}",
        alt="The curve of recruits against spawning output, with yearly estimates. The "
        f"median compensation ratio is {numbers.number(float(posterior['K'].median()), 2)}.",
    )


def time_series(results: Results, name: str, caption: str, years: int | None = None) -> Table:
    """Tabulate the estimates of the last `years` years, or of all."""
    posterior = results.posterior.isel(year=slice(-(years or 0), None))
    columns = {"year": posterior["year"]}
    for series in ("biomass", "spawning_output", "depletion", "recruitment", "F", "catch"):
        columns |= interval_columns(posterior[series], series)
    headings = {
        "biomass": "Total biomass (t)",
        "spawning_output": None,
        "depletion": "Spawning output / unfished",
        "recruitment": "Recruits (thousands)",
        "F": "F (per year)",
        "catch": None,
    }
    unit = spawning_unit(results.stock.spec)
    caption += f" The CSV file adds dead catch (t) and spawning output ({unit})."
    return describe(name, pd.DataFrame(columns), headings, caption)
