"""How well a fit follows its indices and lengths: residuals and predictive checks."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from skate_assess.assessment.observations.francis import (
    fitted_mean_lengths,
    francis_multiplier,
    mean_length,
)
from skate_assess.diagnostics import statistics as stats
from skate_assess.diagnostics.fitted_prior import admitted, viable
from skate_assess.inference.estimates import DRAWS, summarise


def index_fit(fit: xr.DataTree) -> xr.Dataset:
    """Residuals and predictive intervals of each index value, and statistics of each survey.

    A residual is ln(observed) less ln(posterior median prediction); ``standardised`` divides it
    by the total log SD, which includes any estimated extra SD. Intervals are 95%. Those of the
    prior are over the share ``prior_viable`` of its draws that could have given the catch.
    """
    observed = fit["observed_data"].to_dataset()["index"]
    points = xr.Dataset({"observed": observed})

    def add(name: str, values: xr.DataArray) -> None:
        points[name] = ("index_obs", values.to_numpy())

    expected = summarise(fit["posterior"].to_dataset()["index_predicted"])
    add("predicted", expected["median"])
    add("lower", expected["lower"])
    add("upper", expected["upper"])
    for prefix, replicates in (
        ("predictive", fit["posterior_predictive"].to_dataset()["index"]),
        ("prior", _prior_replicates(fit, "index")),
    ):
        interval = summarise(replicates)
        add(f"{prefix}_lower", interval["lower"])
        add(f"{prefix}_upper", interval["upper"])
    add("log_sd", _median(fit["fitted"].to_dataset()["index_sd"]))
    add("without_availability", _median(fit["fitted"].to_dataset()["index_without_availability"]))
    points["residual"] = np.log(points["observed"] / points["predicted"])
    points["prior_viable"] = float(viable(fit).mean())
    points["standardised"] = points["residual"] / points["log_sd"]

    def of_survey(rows: np.ndarray) -> dict[str, float]:
        one = points.isel(index_obs=rows)
        log_index = np.log(one["observed"].values)
        # Catchability and the level of availability are confounded, so the level is refitted.
        population = np.log(one["without_availability"].values)
        population += np.mean(log_index - population)
        return {
            **_residual_statistics(one["standardised"].values),
            "r2": stats.r_squared(log_index, np.log(one["predicted"].values)),
            "r2_without_availability": stats.r_squared(log_index, population),
            "rmse": stats.rmse(one["residual"].values),
            "limit": stats.three_sigma_limit(one["residual"].values),
            "coverage": _coverage(one, "observed", "predictive"),
            "prior_coverage": _coverage(one, "observed", "prior"),
            **_autocorrelation(fit, rows),
        }

    return points.merge(
        _by_series(points["index_survey"], points["index_year"], "survey", of_survey)
    )


def length_fit(fit: xr.DataTree) -> xr.Dataset:
    """Mean lengths (cm) and Pearson residuals of each sample, and statistics of each gear.

    Residuals are scaled by the effective sample size that the likelihood used, so ``francis``
    is the further factor that Francis's method would put on it. Intervals are 95%.
    """
    counts = fit["observed_data"].to_dataset()["lengths"].transpose("length_obs", "length_bin")
    proportion = (
        fit["fitted"].to_dataset()["length_proportion"].transpose(..., "length_obs", "length_bin")
    )
    size = _mean(fit["fitted"].to_dataset()["length_effective_size"]).to_numpy()
    means = fitted_mean_lengths(fit)

    samples = xr.Dataset({"observed_proportion": counts / counts.sum("length_bin")})
    predicted = _mean(proportion).to_numpy()
    samples["predicted_proportion"] = (counts.dims, predicted)
    spread = np.sqrt(np.maximum(predicted * (1 - predicted), 1e-300) / size[:, None])
    samples["pearson"] = (samples["observed_proportion"] - predicted) / spread
    samples["effective_size"] = ("length_obs", size)
    samples["observed_mean"] = ("length_obs", means.observed)
    samples["predicted_mean"] = ("length_obs", means.expected)
    samples["standardised"] = ("length_obs", means.standardised)
    for prefix, draws in (
        ("", proportion),
        ("predictive_", fit["posterior_predictive"].to_dataset()["lengths"]),
        ("prior_", _prior_replicates(fit, "lengths")),
    ):
        draws = draws.transpose(..., "length_obs", "length_bin")
        with np.errstate(invalid="ignore"):  # a replicate of a tiny sample can be empty
            centres = mean_length(draws.values, counts["bin_mid"].values)
        interval = summarise(xr.DataArray(centres, dims=draws.dims[:-1]))
        samples[f"{prefix}lower"], samples[f"{prefix}upper"] = interval["lower"], interval["upper"]

    def of_gear(rows: np.ndarray) -> dict[str, float]:
        one = samples.isel(length_obs=rows)
        return {
            **_residual_statistics(one["standardised"].values),
            "francis": francis_multiplier(one["standardised"].values),
            "coverage": _coverage(one, "observed_mean", "predictive"),
            "prior_coverage": _coverage(one, "observed_mean", "prior"),
        }

    return samples.merge(
        _by_series(samples["length_survey"], samples["length_year"], "gear", of_gear)
    )


def series_rows(names: xr.DataArray, years: xr.DataArray) -> dict[str, np.ndarray]:
    """Positions of the observations of each survey or gear, in order of year."""
    order = np.argsort(years.values, kind="stable")
    return {str(n): order[names.values[order] == n] for n in dict.fromkeys(names.values)}


def _prior_replicates(fit: xr.DataTree, name: str) -> xr.DataArray:
    replicates, kept = fit["prior_predictive"].to_dataset()[name].isel(chain=0), admitted(fit)
    return replicates.isel(draw=kept) if kept.any() else replicates


def _by_series(
    names: xr.DataArray,
    years: xr.DataArray,
    dim: str,
    describe: Callable[[np.ndarray], dict[str, float]],
) -> xr.Dataset:
    rows = {name: describe(rows) for name, rows in series_rows(names, years).items()}
    columns = next(iter(rows.values()))
    return xr.Dataset(
        {column: (dim, [row[column] for row in rows.values()]) for column in columns},
        {dim: list(rows)},
    )


def _residual_statistics(standardised: np.ndarray) -> dict[str, float]:
    runs = stats.runs_test(standardised)
    return {
        "n": standardised.size,
        "sdnr": stats.sdnr(standardised),
        "sdnr_limit": stats.sdnr_limit(standardised.size),
        "runs": runs.runs,
        "runs_expected": runs.expected,
        "runs_p": runs.p,
    }


def _autocorrelation(fit: xr.DataTree, rows: np.ndarray) -> dict[str, float]:
    """Posterior predictive check: how often replicate data are as correlated as the real."""
    if rows.size < stats.MIN_RUNS_POINTS:
        return {"autocorrelation": np.nan, "autocorrelation_p": np.nan}
    predicted = (
        fit["posterior"].to_dataset()["index_predicted"].transpose(*DRAWS, ...).values[..., rows]
    )
    replicate = (
        fit["posterior_predictive"].to_dataset()["index"].transpose(*DRAWS, ...).values[..., rows]
    )
    real = stats.lag_one_correlation(
        np.log(fit["observed_data"].to_dataset()["index"].values[rows] / predicted)
    )
    chance = stats.lag_one_correlation(np.log(replicate / predicted))
    return {
        "autocorrelation": float(np.median(real)),
        "autocorrelation_p": float(np.mean(chance >= real)),
    }


def _coverage(points: xr.Dataset, observed: str, prefix: str) -> float:
    outside = (points[observed] < points[f"{prefix}_lower"]) | (
        points[observed] > points[f"{prefix}_upper"]
    )
    return float(1 - outside.mean())


def _median(values: xr.DataArray) -> xr.DataArray:
    return values.median([dim for dim in DRAWS if dim in values.dims])


def _mean(values: xr.DataArray) -> xr.DataArray:
    return values.mean([dim for dim in DRAWS if dim in values.dims])
