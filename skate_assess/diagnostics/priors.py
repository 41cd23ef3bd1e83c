"""How far the data moved each prior, and how much the results lean on priors and on data."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import special

from skate_assess.assessment.parameters import Parameter, parameters
from skate_assess.assessment.stored import stock_of
from skate_assess.diagnostics.loo import MIN_DRAWS
from skate_assess.diagnostics.quantities import key_quantities
from skate_assess.diagnostics.sources import log_likelihood_by_source
from skate_assess.inference.estimates import INTERVAL, summary_dict
from skate_assess.inputs.spec.priors import Prior

ALL_PRIORS, ALL_DATA = "all priors", "all data"
_POWERS = (0.99, 1.01)
_SCORES = np.linspace(-8, 8, 1601)
# Their posteriors span orders of magnitude, so a few draws would decide the result.
ON_LOG_SCALE = ("R0", "biomass")


def estimated_parameters(fit: xr.DataTree) -> list[Parameter]:
    """The single-valued parameters of a fit that have a prior."""
    posterior = fit["posterior"]
    return [
        parameter
        for parameter in parameters(stock_of(fit))
        if isinstance(parameter.value, Prior)
        and parameter.name in posterior
        and posterior[parameter.name].ndim == 2
    ]


def normal_scores(prior: Prior, values: ArrayLike) -> NDArray[np.float64]:
    """Values on the scale where their prior is standard normal, to at most 8 SDs.

    For a normal or lognormal prior this is the usual distance in prior SDs.
    """
    return np.interp(np.asarray(values, float), prior.quantile(special.ndtr(_SCORES)), _SCORES)


def prior_shift(fit: xr.DataTree) -> xr.Dataset:
    """Each parameter's prior and posterior: median and 95% interval, and how they differ.

    On the scale of `normal_scores`, ``shift`` is the posterior median and ``sd_ratio`` the
    posterior SD: 0 and 1 mean that the data said nothing.
    """
    found = estimated_parameters(fit)
    tail = (1 - INTERVAL) / 2
    names = ("prior_median", "prior_lower", "prior_upper", "median", "lower", "upper")
    columns: dict[str, list[float]] = {name: [] for name in (*names, "shift", "sd_ratio")}
    priors = []
    for parameter in found:
        assert isinstance(parameter.value, Prior)
        draws = fit["posterior"].to_dataset()[parameter.name]
        summary = summary_dict(draws)
        scores = normal_scores(parameter.value, draws.values)
        row = [*parameter.value.quantile([0.5, tail, 1 - tail]), *(summary[n] for n in names[3:])]
        for column, value in zip(
            columns.values(), [*row, np.median(scores), scores.std()], strict=True
        ):
            column.append(float(value))
        priors.append(parameter.value.describe())
    return xr.Dataset(
        {name: ("parameter", np.array(values)) for name, values in columns.items()},
        {
            "parameter": np.array([p.name for p in found], str),
            "label": ("parameter", np.array([p.label for p in found], str)),
            "key": ("parameter", np.array([p.key for p in found], str)),
            "prior": ("parameter", np.array(priors, str)),
        },
    )


def power_scaling(draws: np.ndarray, log_density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Response of quantities to raising one prior or likelihood term to a power.

    Parameters
    ----------
    draws
        By (quantity, chain, draw).
    log_density
        The term, by (chain, draw).

    Returns
    -------
    sensitivity
        That of ``arviz.psense``, where above 0.05 counts as sensitive.
    change
        Move of the posterior mean, in posterior SDs, per doubling of the term's weight. To
        first order it is ln 2 · cov(quantity, term) / SD(quantity).
    """
    from arviz_stats.base import array_stats

    unknown = np.full(len(draws), np.nan)
    if log_density.size < MIN_DRAWS or not np.isfinite(log_density).all():
        return unknown, unknown
    if np.ptp(log_density) < 1e-9:  # any power of a flat prior is the same prior
        return np.zeros(len(draws)), np.zeros(len(draws))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            logs = [array_stats.power_scale_lw(log_density, alpha=a, axis=(0, 1)) for a in _POWERS]
        except ValueError:  # stuck chains have no tail to fit
            return unknown, unknown
        lower, upper = (special.softmax(log_weights) for log_weights in logs)
        sensitivity = [array_stats.power_scale_sense(one, lower, upper, *_POWERS) for one in draws]
        covariance = np.mean(draws * (log_density - log_density.mean()), axis=(1, 2))
        return np.array(sensitivity, float), np.log(2) * covariance / draws.std(axis=(1, 2))


def sensitivity(fit: xr.DataTree) -> xr.Dataset:
    """`power_scaling` of the key quantities by each prior and each source of data.

    The yearly deviations are not scaled: their distribution is part of the model, and scaling
    it would swamp the priors that the user chose.
    """
    quantities = {
        name: np.log(draws.values) if name in ON_LOG_SCALE else draws.values
        for name, draws in key_quantities(fit).items()
        if np.ptp(draws.values) > 0
    }
    stated = [p for p in estimated_parameters(fit) if p.name in fit["log_prior"]]
    priors = {p.name: fit["log_prior"][p.name].transpose("chain", "draw").values for p in stated}
    labels = [p.label for p in stated]
    for number, joint in enumerate(stock_of(fit).spec.joint_priors, start=1):
        term = fit["log_prior"][f"joint_prior_{number}_z"].transpose("chain", "draw", ...)
        priors[f"joint_prior_{number}"] = term.values.sum(axis=-1)
        labels.append(", ".join(key.rsplit(".")[-1] for key in joint.keys) + " (joint)")
    data = log_likelihood_by_source(fit)
    zero = np.zeros(fit["posterior"].to_dataset()["K"].shape)
    terms = {
        ALL_PRIORS: sum(priors.values(), zero),
        **priors,
        ALL_DATA: sum(data.values(), zero),
        **data,
    }
    draws = np.array(list(quantities.values())).reshape(len(quantities), *zero.shape)
    results = np.array([power_scaling(draws, term) for term in terms.values()])
    dims = ("quantity", "component")
    return xr.Dataset(
        {"sensitivity": (dims, results[:, 0].T), "change": (dims, results[:, 1].T)},
        {
            "quantity": np.array(list(quantities), str),
            "component": list(terms),
            "component_label": ("component", [ALL_PRIORS, *labels, ALL_DATA, *data]),
            "component_kind": (
                "component",
                ["prior"] * (1 + len(priors)) + ["data"] * (1 + len(data)),
            ),
        },
    )
