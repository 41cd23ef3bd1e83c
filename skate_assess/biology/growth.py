"""Length at age."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from skate_assess.biology import model_parts
from skate_assess.biology.ageing_error import add_repeated_reads, true_ages
from skate_assess.biology.ages import longevity, mean_length, t0_from_birth
from skate_assess.biology.fitting import fit_design, parameter_draws
from skate_assess.biology.model_parts import Design, Priors, lognormal, normal
from skate_assess.biology.records import add_link, add_notes, add_warnings, by_row, set_posterior
from skate_assess.biology.residuals import centred, flag_outliers, scatter_ratio, trend_warnings
from skate_assess.biology.samples import group_labels, read_growth
from skate_assess.core.growth import length_at_age
from skate_assess.inference.priors import anchored_variable
from skate_assess.inference.settings import Sampling
from skate_assess.inputs.reader.source import Source
from skate_assess.inputs.spec.base import validate
from skate_assess.inputs.spec.priors import Prior
from skate_assess.inputs.spec.specimens import GrowthOptions

CURVE_NAMES = {"von-bertalanffy": "von Bertalanffy", "gompertz": "Gompertz", "logistic": "Logistic"}
_REPORTED = ("linf", "k", "t0", "l0", "longevity", "linf_median", "sigma", "cv", "nu", "ageing_cv")


def fit_growth(
    source: Source, *, sampling: Sampling | None = None, **options: object
) -> xr.DataTree:
    """Fit mean length (cm) at age (years), as in Frisk (2004, ch. 4).

    Parameters
    ----------
    source
        A file, DataFrame or `TableSource` with ``age`` and ``length_cm``.
    curve : {"von-bertalanffy", "gompertz", "logistic"}
    anchor : {"t0", "l0"}, optional
        By default ``t0`` for von Bertalanffy, unless ``priors`` has ``l0``; otherwise ``l0``.
    errors : {"normal", "lognormal", "student-t"}
        Under each, the curve is the mean length, not the median.
    by : str or list of str, optional
        Columns that name the groups.
    pooling : {"separate", "partial", "pooled"}
    reads : list of str, optional
        Columns of repeated reads, from which ageing error is estimated and allowed for.
    priors : dict, optional
        A number or a prior for any parameter, as in ``{"l0": 16}``.

    Examples
    --------
    >>> import skate_assess as sa
    >>> folder = sa.init("simulated-skate", "skate").parent
    >>> growth = sa.biology.fit_growth(folder / "specimens.csv", errors="lognormal")
    >>> 78 < growth["posterior"]["linf"].median().item() < 84  # the truth is 80 cm
    True
    """
    design = _design(source, validate(GrowthOptions, options, None))
    fit = fit_design(design, sampling)
    posterior = _derive(parameter_draws(fit, design), design)
    set_posterior(fit, posterior, _REPORTED)
    _check(fit, posterior, design)
    curve, errors = design.details["curve"], design.details["errors"]
    if errors == "lognormal":
        add_notes(fit, ["linf and l0 are of the mean curve; linf_median is of the median curve."])
    caution = "The growth fit has a constant SD; its cv is that SD over the mean length sampled."
    add_link(
        fit,
        {name: posterior[name] for name in ("linf", "k", "t0", "l0", "cv")},
        ("linf", "k", "l0", "cv"),
        [] if errors == "lognormal" else [caution],
        curve=curve,
    )
    return fit


def growth_model(source: Source, **options: object) -> pm.Model:
    """The PyMC model that `fit_growth` samples, with the same options."""
    return _design(source, validate(GrowthOptions, options, None)).model


def _default_priors(frame: pd.DataFrame, options: GrowthOptions, anchor: str) -> Priors:
    # Quantiles, so that one mistyped row does not set the scale.
    longest = frame["length_cm"].quantile(0.99)
    oldest = frame["age"].quantile(0.99) or frame["age"].max()
    priors: Priors = {"linf": lognormal(longest, 0.5), "k": lognormal(2 / oldest, 1.0)}
    if anchor == "l0":
        priors["l0"] = lognormal(longest / 4, 0.6)
    else:
        # A later t0 would give young animals a negative length, which lognormal errors cannot have.
        latest = min(0.1 * oldest, frame["age"].min() if options.errors == "lognormal" else np.inf)
        priors["t0"] = normal(-0.1 * oldest, 0.3 * oldest, upper=float(latest))
    scale = 1.0 if options.errors == "lognormal" else frame["length_cm"].median()
    priors["sigma"] = lognormal(0.08 * scale, 1.0)
    if options.errors == "student-t":
        priors["nu"] = model_parts.DEGREES_OF_FREEDOM
    if options.reads:
        priors["ageing_cv"] = lognormal(0.1, 1.0)
    anchor_spread = {anchor: 0.1 if anchor == "l0" else 0.03 * oldest}
    return priors | model_parts.spread_priors(options.pooling, linf=0.1, k=0.2, **anchor_spread)


def _design(source: Source, options: GrowthOptions) -> Design:
    table = read_growth(source, options)
    frame = table.frame
    by_birth = options.priors.l0 is not None or options.curve != "von-bertalanffy"
    anchor = options.anchor or ("l0" if by_birth else "t0")
    priors = model_parts.choose_priors(_default_priors(frame, options, anchor), options.priors)
    model, position = model_parts.grouped_model(frame, options.pooling, "specimen")
    with model:
        k, start = (model_parts.group_values(name, priors) for name in ("k", anchor))
        linf = _asymptote(frame, options, priors, k, {anchor: start})
        linf, k, start = linf[position], k[position], start[position]
        if options.pooling == "partial":
            sigma = model_parts.shared("sigma", priors) * pt.ones_like(linf)
        else:
            sigma = model_parts.by_group("sigma", priors, position)
        nu = model_parts.shared("nu", priors) if "nu" in priors else None
        if options.reads:
            cv = model_parts.shared("ageing_cv", priors)
            age, weights = add_repeated_reads(model, table, options.reads, cv)
            linf, k, start, sigma = (value[:, None] for value in (linf, k, start, sigma))
        else:
            age = model_parts.column(frame, "age", "specimen")
        mean = length_at_age(age, linf=linf, k=k, curve=options.curve, **{anchor: start})
        family, arguments = _error_distribution(options.errors, mean, sigma, nu)
        observed = {
            "observed": model_parts.column(frame, "length_cm", "specimen"),
            "dims": "specimen",
        }
        if options.reads:
            pm.Mixture("length", weights, family.dist(**arguments), **observed)
        else:
            family("length", **arguments, **observed)
    description = (
        f"{CURVE_NAMES[options.curve]} curve by {anchor}, {options.errors} errors"
        + ", with ageing error" * bool(options.reads)
        + model_parts.grouping_text(options.by, options.pooling)
    )
    details = options.model_dump(include={"curve", "errors", "reads"}) | {"anchor": anchor}
    return Design("growth", description, model, table, priors, options, details)


def _asymptote(
    frame: pd.DataFrame,
    options: GrowthOptions,
    priors: Priors,
    k: TensorVariable,
    anchor: Mapping[str, TensorVariable],
) -> TensorVariable:
    """L∞ by group, sampled about the value that takes the curve through the average specimen.

    That straightens the bent ridge between L∞ and k, and leaves the prior as it is.
    """
    prior = priors["linf"]
    plain = options.curve != "von-bertalanffy" or options.pooling == "partial"
    if plain or not isinstance(prior, Prior):
        return model_parts.group_values("linf", priors)
    means = frame.groupby("group")[["age", "length_cm"]].mean().loc[group_labels(frame)]
    if options.pooling == "pooled":
        means = frame[["age", "length_cm"]].mean().to_frame().T
    age, length = (pm.Data(f"mean_{name}", means[name].to_numpy(), dims="group") for name in means)
    # Softplus keeps this defined everywhere; any smooth function gives the same posterior.
    birth, elapsed = anchor.get("l0", 0), pt.softplus(age - anchor.get("t0", 0))
    through = birth + pt.softplus(length - birth) / length_at_age(elapsed, linf=1.0, k=k, t0=0.0)
    return anchored_variable("linf", prior, near=pt.log(through), dims=("group",))


def _error_distribution(
    errors: str, mean: TensorVariable, sigma: TensorVariable, nu: TensorVariable
) -> tuple[type[pm.Distribution], dict[str, TensorVariable]]:
    if errors == "lognormal":
        # The floor makes a curve that dips below zero very unlikely instead of undefined.
        log_median = pt.log(pt.maximum(mean, 1e-6)) - sigma**2 / 2
        return pm.LogNormal, {"mu": log_median, "sigma": sigma}
    if errors == "student-t":
        return pm.StudentT, {"nu": nu, "mu": mean, "sigma": sigma}
    return pm.Normal, {"mu": mean, "sigma": sigma}


def _derive(draws: xr.Dataset, design: Design) -> xr.Dataset:
    curve, frame = design.details["curve"], design.table.frame
    linf, k, sigma = draws["linf"], draws["k"], draws["sigma"]
    if design.details["anchor"] == "l0":
        draws["t0"] = t0_from_birth(draws["l0"], linf, k, curve)
    else:
        draws["l0"] = length_at_age(0.0, linf=linf, k=k, t0=draws["t0"], curve=curve)
    draws["longevity"] = longevity(linf, k, draws["t0"], curve)
    if design.details["errors"] == "lognormal":
        return draws.assign(
            cv=np.sqrt(np.expm1(sigma**2)), linf_median=linf * np.exp(-(sigma**2) / 2)
        )
    sampled = frame["length_cm"].mean()
    if "group" in sigma.dims:
        sampled = frame.groupby("group")["length_cm"].mean()[draws["group"].values].to_numpy()
        sampled = xr.DataArray(sampled, dims="group")
    return draws.assign(cv=sigma / sampled)


def _check(fit: xr.DataTree, posterior: xr.Dataset, design: Design) -> None:
    frame, errors = design.table.frame, design.details["errors"]
    length = frame["length_cm"].to_numpy()
    rows = by_row(posterior[["linf", "k", "l0"]], frame)
    ages, weights = frame[["age"]].to_numpy(), np.ones(1)
    if reads := design.details["reads"]:
        ages, weights = true_ages(frame, reads, float(posterior["ageing_cv"].median()))
    at_nodes = [mean_length(age, rows, design.details["curve"]).mean(axis=0) for age in ages.T]
    fitted = (np.transpose(at_nodes) * weights).sum(axis=-1)
    logged = errors == "lognormal"
    residual = np.log(length / np.maximum(fitted, 1e-6)) if logged else length - fitted
    trimmed = centred(residual)
    misfit = trend_warnings(
        frame["age"], frame["group"], trimmed, trimmed**2, parameters=3, unit="years"
    )
    add_warnings(fit, misfit, first=True)
    ratio = scatter_ratio(fitted, residual)
    if not (reads or 2 / 3 < ratio < 3 / 2):
        other = "normal" if logged else "lognormal"
        helps = (ratio < 1) == logged
        add_warnings(
            fit,
            [
                f"The largest third of the animals scatter {ratio:.1f} times as much as the "
                f"smallest{' on the log scale' * logged}, where {errors} errors expect the same."
                + f" Try {other} errors."
                * helps
            ],
        )
    shown = frame[["group", "age", "length_cm"]].assign(expected=fitted)
    flag_outliers(fit, shown, residual, robust=errors == "student-t")
    if float((posterior["l0"] <= 0).mean()) > 0.025:
        add_notes(fit, ["Length at birth may be zero or less. If it is known, give it as l0."])
    if float((posterior["l0"] >= posterior["linf"]).mean()) > 0:
        add_warnings(fit, ["In some draws l0 exceeds linf; t0 and longevity leave them out."])
    if float(posterior["linf"].median(("chain", "draw")).max()) > 1.25 * length.max():
        add_warnings(
            fit,
            [
                f"linf lies far beyond the longest specimen ({length.max():.4g} cm), so it, k and "
                "longevity are extrapolations. The curve holds over the ages sampled."
            ],
        )
