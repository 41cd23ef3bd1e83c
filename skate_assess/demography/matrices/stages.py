"""Stage-classified matrices from survival, stage durations and fecundity."""

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import elementwise

from skate_assess.demography.life_tables.life_table import Census
from skate_assess.demography.matrices.arguments import along, one_of, together, within
from skate_assess.demography.matrices.euler_lotka import Floats
from skate_assess.demography.matrices.matrix import ENTRY, MatrixLike, analyse_matrix, as_matrix
from skate_assess.demography.matrices.minimal import mean_years_in_stage
from skate_assess.errors import InputError

Durations = Literal["geometric", "fixed"]


def fixed_graduation(survival: ArrayLike, duration: ArrayLike, growth_rate: ArrayLike) -> Floats:
    """The share of a stage in its last year: γ = (x^T - x^(T-1)) / (x^T - 1), x = survival/λ.

    Frisk et al. (2005), equation 3. A stage of infinite duration is never left.
    """
    years = np.asarray(duration, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio = np.log(np.maximum(survival, 1e-300) / np.asarray(growth_rate))
        # Written in whichever of x and 1/x is below one, so that no power overflows.
        down = -np.abs(log_ratio)
        share = np.where(down == 0, 1 / years, np.expm1(down) / np.expm1(years * down))
        share = share * np.exp((years - 1) * np.minimum(log_ratio, 0))
    return np.where(np.isinf(years), 0.0, share)


def stage_model(
    survival: ArrayLike,
    duration: ArrayLike,
    fecundity: ArrayLike,
    *,
    census: Census,
    durations: Durations = "fixed",
    first_year_survival: float | xr.DataArray | None = None,
    graduates_breed: bool = True,
    growth_rate: float | xr.DataArray | None = None,
) -> xr.Dataset:
    """Build and analyse a model whose animals stay in a stage, move on to the next, or die.

    Parameters
    ----------
    survival, duration, fecundity
        By `stage`: yearly survival σ, years in the stage (``np.inf`` for an open last stage), and
        daughters per female per year. Lists, arrays with draws leading, or DataArrays.
    census
        ``"post-breeding"`` counts newborns, and parents must survive the year to breed.
        ``"pre-breeding"`` counts from age 1 and needs `first_year_survival`.
    durations
        ``"geometric"``: a share γ = 1/duration moves on each year. ``"fixed"``: γ is the share in
        its last year at the stable structure, which gives the λ of the matching age model.
    graduates_breed
        After a post-breeding census, whether animals that move on breed in their new stage at the
        end of that same year. Otway et al. (2004) and Frisk et al. (2005) leave them out, which
        delays first breeding by a year.
    growth_rate
        The λ in the fixed-duration formula. By default it is solved to equal the matrix's own.

    Returns
    -------
    The results of `analyse_matrix`, with `graduation` (γ), and `vital_rate_sensitivity` and
    `vital_rate_elasticity` by `vital_rate` and `stage`. ``survival`` holds γ constant. With fixed
    durations γ depends on σ/λ: ``survival_at_fixed_lambda`` lets it follow σ (Otway et al. 2004),
    and ``survival_in_full`` lets it follow λ too, which is the response of the age model.
    """
    one_of("census", census, Census)
    one_of("durations", durations, Durations)
    if (census == "pre-breeding") != (first_year_survival is not None):
        raise InputError(
            "Give `first_year_survival` with a pre-breeding census, and only then: after a "
            "post-breeding census the first year is part of the first stage."
        )
    arrays = together(
        "stage",
        survival=along("stage", "survival", survival),
        duration=along("stage", "duration", duration),
        fecundity=along("stage", "fecundity", fecundity),
        first_year=xr.DataArray(1.0 if first_year_survival is None else first_year_survival),
        growth_rate=xr.DataArray(1.0 if growth_rate is None else growth_rate),
    )
    sigma, years, daughters, first_year, rate = (array.values for array in arrays)
    within("survival", sigma, 0, 1)
    within("duration", years, 1, np.inf)
    within("fecundity", daughters, 0)
    within("first_year_survival", first_year, 0, 1)
    within("growth_rate", rate, 1e-6)

    form = _Form(census, graduates_breed)
    if durations == "fixed" and growth_rate is None:
        rate = _own_growth_rate(form, sigma, years, daughters * first_year)[..., None]
    gamma = fixed_graduation(sigma, years, rate) if durations == "fixed" else 1 / years
    moves, births = form.parts(sigma, gamma, daughters * first_year)

    template = arrays[0]
    names = template["stage"].values if "stage" in template.coords else None
    template = template.drop_vars("stage", errors="ignore")
    dims = (*template.dims[:-1], *ENTRY)
    coords = dict(template.coords) | ({} if names is None else dict.fromkeys(ENTRY, names))
    result = analyse_matrix(*(xr.DataArray(a, coords, dims) for a in (moves + births, births)))
    result["graduation"] = (template.dims, gamma)

    rates = {"survival": sigma, "graduation": gamma, "fecundity": daughters}
    slopes = _slopes(form, rates, first_year, result["sensitivity"].values)
    own_rate = result["growth_rate"].values[..., None]
    if durations == "fixed":
        slopes |= _slopes_through_graduation(slopes, sigma, gamma, years, rate, own_rate)
    scales = np.stack([rates.get(name, sigma) / own_rate for name in slopes], axis=-2)
    by_rate = (*template.dims[:-1], "vital_rate", "stage")
    result["vital_rate_sensitivity"] = (by_rate, np.stack(list(slopes.values()), axis=-2))
    result["vital_rate_elasticity"] = result["vital_rate_sensitivity"] * scales
    result = result.assign_coords(vital_rate=list(slopes))
    return result.assign_attrs(census=census, durations=durations)


def add_deaths(matrix: MatrixLike, deaths: ArrayLike, numbers: ArrayLike) -> xr.DataArray:
    """A stage matrix after yearly `deaths` among `numbers` of animals, both by `stage`.

    As in Otway et al. (2004), deaths over numbers is taken from the chance of staying in each
    stage. Divide reported deaths by the reporting rate first.
    """
    labelled = as_matrix(matrix)
    size = labelled.sizes["from_stage"]
    killed, alive, _ = together(
        "stage",
        deaths=along("stage", "deaths", deaths),
        numbers=along("stage", "numbers", numbers),
        matrix=xr.DataArray(np.empty(size), dims="stage"),
    )
    within("deaths", killed, 0)
    within("numbers", alive, 1e-9)
    share = (killed / alive).drop_vars("stage", errors="ignore").rename(stage="from_stage")
    fished = labelled - share * xr.DataArray(np.eye(size), dims=ENTRY)
    if (fished < 0).any():
        raise InputError(
            "More animals die in a stage than would have stayed in it. Check `deaths`."
        )
    return fished.transpose(..., *ENTRY)


class _Form:
    """How vital rates enter the matrix. It also takes complex rates, for exact derivatives."""

    def __init__(self, census: Census, graduates_breed: bool) -> None:
        self.census, self.graduates_breed = census, graduates_breed

    def parts(self, sigma: NDArray, gamma: NDArray, daughters: NDArray) -> tuple[NDArray, NDArray]:
        """The survival and fertility matrices."""
        size = sigma.shape[-1]
        moves = (sigma * (1 - gamma))[..., None, :] * np.eye(size)
        moves = moves + (sigma * gamma)[..., None, :] * np.eye(size, k=-1)
        if self.census == "pre-breeding":
            top = daughters
        elif self.graduates_breed:
            top = (daughters[..., :, None] * moves).sum(axis=-2)
        else:
            top = sigma * daughters
        return moves, top[..., None, :] * (np.arange(size) == 0)[:, None]


def _own_growth_rate(form: _Form, sigma: Floats, years: Floats, daughters: Floats) -> Floats:
    """The λ that reproduces itself through γ. Repeated substitution can fail to settle."""
    batch = sigma.shape[:-1]
    sigma, years, daughters = (a.reshape(-1, sigma.shape[-1]) for a in (sigma, years, daughters))

    def mismatch(rate: Floats, rows: NDArray[np.intp]) -> Floats:
        gamma = fixed_graduation(sigma[rows], years[rows], rate[..., None])
        moves, births = form.parts(sigma[rows], gamma, daughters[rows])
        return np.abs(np.linalg.eigvals(moves + births)).max(axis=-1) / rate - 1

    bracket = (1e-6, 2 + daughters.max(axis=-1))
    found = elementwise.find_root(mismatch, bracket, args=(np.arange(len(sigma)),))
    if not (found.success & daughters.any(axis=-1)).all():
        raise InputError("No animal lives to breed in this stage model. Check its fecundities.")
    return found.x.reshape(batch)


def _slopes(
    form: _Form, rates: dict[str, Floats], first_year: Floats, sensitivity: Floats
) -> dict[str, Floats]:
    """∂λ by vital rate and stage. The entries are polynomials, so a complex step is exact."""
    step, slopes = 1e-30, {}
    for name, value in rates.items():
        columns = []
        for nudge in np.eye(value.shape[-1]) * step * 1j:
            sigma, gamma, daughters = (rates | {name: value + nudge}).values()
            moves, births = form.parts(sigma, gamma, daughters * first_year)
            columns.append((sensitivity * (moves + births).imag).sum(axis=(-2, -1)) / step)
        slopes[name] = np.stack(columns, axis=-1)
    return slopes


def _slopes_through_graduation(
    slopes: dict[str, Floats],
    sigma: Floats,
    gamma: Floats,
    years: Floats,
    rate: Floats,
    own: Floats,
) -> dict[str, Floats]:
    with np.errstate(divide="ignore", invalid="ignore"):
        # d ln γ / d ln(σ/λ) is the mean number of years that members have still to spend.
        remaining = years - 1 - mean_years_in_stage(np.log(sigma / rate), years)
        pull = np.where(np.isinf(years), 0.0, slopes["graduation"] * gamma * remaining)
        at_fixed = slopes["survival"] + np.where(sigma > 0, pull / sigma, 0.0)
    in_full = at_fixed / (1 + pull.sum(axis=-1, keepdims=True) / own)
    return {"survival_at_fixed_lambda": at_fixed, "survival_in_full": in_full}
