"""How far the data moved each prior, and whether they bound the stock's size."""

import json

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import special

from skate_assess.assessment.parameters import Parameter, parameters
from skate_assess.assessment.stored import stock_of
from skate_assess.diagnostics.fitted_prior import MIN_ADMITTED, admitted
from skate_assess.inference.estimates import INTERVAL, summary_dict
from skate_assess.inputs.spec.priors import Prior
from skate_assess.presentation.numbers import ENDS

_SCORES = np.linspace(-8, 8, 1601)
_SHOULDER, _TAIL = (0.8, 0.95), (0.97, 0.997)  # shares of the posterior
_MIN_TAIL_DRAWS = 400
_CUT_P = 0.001
_MEASURES = ("shift", "fitted_shift", "sd_ratio", "density", "bound")
_COLUMNS = (*(f"prior_{end}" for end in ENDS), *ENDS, *_MEASURES)
_PRESSED = 1.5  # posterior SDs from the median: 1.1 for half a normal, and 1.7 for a uniform
FLAT = 0.5
"""A prior says little against a value where it keeps this share of its density at the median."""


def estimated_parameters(fit: xr.DataTree) -> list[Parameter]:
    """The single-valued parameters of a fit that have a prior, and were not fixed in Python."""
    posterior, fixed = fit["posterior"], json.loads(fit.attrs.get("fixed_in_python", "[]"))
    return [
        parameter
        for parameter in parameters(stock_of(fit))
        if isinstance(parameter.value, Prior)
        and parameter.name in posterior
        and parameter.name not in fixed
        and posterior[parameter.name].ndim == 2
    ]


def normal_scores(prior: Prior, values: ArrayLike) -> NDArray[np.float64]:
    """Values on the scale where their prior is standard normal, to at most 8 SDs.

    For a normal or lognormal prior this is the usual distance in prior SDs.
    """
    return np.interp(np.asarray(values, float), prior.quantile(special.ndtr(_SCORES)), _SCORES)


def stated_on_log_scale(prior: Prior) -> bool:
    """Whether a prior is a statement about the log of its parameter."""
    return prior.logged or prior.dist in ("LogNormal", "LogUniform")


def relative_density(prior: Prior, score: float) -> float:
    """A prior's density at a normal score over that at its median, on the scale it is stated on."""
    shares = special.ndtr(np.array([0, np.clip(score, -4, 4)])[:, None] + [-0.05, 0.05])
    widths = np.diff(_as_stated(prior, prior.quantile(shares)))
    with np.errstate(divide="ignore", invalid="ignore"):
        at_median, at_score = np.diff(shares) / widths
        return float((at_score / at_median).item())


def is_flat(prior: Prior) -> bool:
    """Whether a prior says little but its bounds, as most of Stock Synthesis's do."""
    return min(relative_density(prior, -2), relative_density(prior, 2)) > FLAT


def pressed_bound(prior: Prior, draws: np.ndarray) -> float:
    """The stated bound of a prior that the posterior has piled up against, or NaN."""
    shift, stated = np.median(normal_scores(prior, draws)), _as_stated(prior, draws)
    keys = {"upper", "max"} if shift > 0 else {"lower", "min"}
    bound = prior.support()[int(shift > 0)]
    if abs(shift) < 1 or keys.isdisjoint(prior.args):
        return np.nan
    distance = abs(np.median(stated) - _as_stated(prior, np.array(bound)))
    return bound if distance < _PRESSED * stated.std() else np.nan


def _as_stated(prior: Prior, values: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(values) if stated_on_log_scale(prior) else values


def fitted_prior_draws(fit: xr.DataTree, names: list[str]) -> dict[str, np.ndarray]:
    """Draws of the fitted prior, for those of these parameters whose stated prior it cuts."""
    from scipy import stats

    kept = admitted(fit)
    if kept.all() or kept.sum() < MIN_ADMITTED:
        return {}
    draws = {name: fit["prior"].to_dataset()[name].values.ravel() for name in names}
    # A parameter that plays no part in the cut keeps its stated prior, which has no noise.
    return {
        name: values[kept]
        for name, values in draws.items()
        if stats.ks_2samp(values[kept], values[~kept], method="asymp").pvalue < _CUT_P
    }


def prior_shift(fit: xr.DataTree) -> xr.Dataset:
    """Each parameter's prior and posterior: median and 95% interval, and how they differ.

    All is on the scale of `normal_scores`. ``shift`` is the posterior median, in SDs from the
    stated prior's. ``fitted_shift`` is the same from the fitted prior's, and ``sd_ratio`` the
    posterior SD over the fitted prior's: 0 and 1 mean that the observations said nothing.
    ``density`` is the `relative_density` at the posterior median, and ``bound`` `pressed_bound`.
    """
    found = estimated_parameters(fit)
    cut, tail = fitted_prior_draws(fit, [p.name for p in found]), (1 - INTERVAL) / 2
    rows, priors = [], []
    for parameter in found:
        prior, draws = parameter.value, fit["posterior"].to_dataset()[parameter.name]
        assert isinstance(prior, Prior)
        summary, scores = summary_dict(draws), normal_scores(prior, draws.values)
        centre, spread = 0.0, 1.0
        if parameter.name in cut:
            before = normal_scores(prior, cut[parameter.name])
            centre, spread = float(np.median(before)), float(before.std())
        shift = np.median(scores)
        ends = [*prior.quantile([0.5, tail, 1 - tail]), *(summary[end] for end in ENDS)]
        moved = [shift, (shift - centre) / spread, scores.std() / spread]
        rows.append(
            [*ends, *moved, relative_density(prior, shift), pressed_bound(prior, draws.values)]
        )
        priors.append(prior.describe())
    table = np.array(rows, float).reshape(len(found), len(_COLUMNS))
    return xr.Dataset(
        {name: ("parameter", table[:, i]) for i, name in enumerate(_COLUMNS)},
        {
            "parameter": np.array([p.name for p in found], str),
            "label": ("parameter", np.array([p.label for p in found], str)),
            "key": ("parameter", np.array([p.key for p in found], str)),
            "prior": ("parameter", np.array(priors, str)),
        },
    )


def tail_likelihood(prior: Prior, draws: np.ndarray) -> float:
    """The marginal likelihood in the posterior's upper tail, over that on its upper shoulder.

    In any range of a parameter, the marginal likelihood is the posterior's mass over the prior's.
    The ratio is about 0.17 where a normal likelihood alone sets the upper limit, and 1 where the
    likelihood has levelled off and the prior alone sets it. It is NaN for too few draws.
    """
    likelihoods = []
    for shares in (_TAIL, _SHOULDER):
        # The upper tail of a normal score keeps its digits where that of the CDF would not.
        above = special.ndtr(-normal_scores(prior, np.quantile(draws, shares)))
        if draws.size < _MIN_TAIL_DRAWS or not above[0] > above[1]:
            return np.nan
        likelihoods.append((shares[1] - shares[0]) / (above[0] - above[1]))
    return float(likelihoods[0] / likelihoods[1])
