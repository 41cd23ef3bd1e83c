"""Francis weights: sample sizes that match the scatter of mean length.

Method TA1.8 of Francis (2011), as defined by r4ss in ``SSMethod.TA1.8``.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import xarray as xr

# A variance from fewer years than this is too noisy to weight data by.
MIN_YEARS = 3


class MeanLengths(NamedTuple):
    """Observed and expected mean length of each sample, and its standard error (cm)."""

    observed: NDArray[np.float64]
    expected: NDArray[np.float64]
    standard_error: NDArray[np.float64]

    @property
    def standardised(self) -> NDArray[np.float64]:
        """Residuals in standard errors; their variance is 1 if sample sizes are right."""
        return (self.observed - self.expected) / self.standard_error


def mean_length(numbers: ArrayLike, lengths: ArrayLike) -> NDArray[np.float64]:
    """Mean length (cm) of counts or proportions whose last axis is the length bin."""
    numbers = np.asarray(numbers, dtype=float)
    return numbers @ np.asarray(lengths, dtype=float) / numbers.sum(axis=-1)


def mean_lengths(
    observed: ArrayLike, expected: ArrayLike, lengths: ArrayLike, sample_size: ArrayLike
) -> MeanLengths:
    """Compare observed with expected mean length.

    Parameters
    ----------
    observed, expected
        Counts or proportions by (sample, length bin).
    lengths
        Midpoint of each bin, cm.
    sample_size
        The effective size that the likelihood gave each sample.
    """
    centre = mean_length(expected, lengths)
    variance = mean_length(expected, np.square(lengths)) - centre**2
    standard_error = np.sqrt(variance / np.asarray(sample_size, dtype=float))
    return MeanLengths(mean_length(observed, lengths), centre, standard_error)


def francis_multiplier(standardised: ArrayLike) -> float:
    """Factor on sample sizes that brings the variance of mean-length residuals to 1.

    It is 1 / var(z), with the sample variance; NaN for fewer than three samples.
    """
    z = np.asarray(standardised, dtype=float)
    if z.size < MIN_YEARS or np.ptp(z) == 0:
        return float("nan")
    return float(1 / z.var(ddof=1))


def fitted_mean_lengths(fit: xr.DataTree) -> MeanLengths:
    """Mean lengths of each sample of a fit, against the posterior mean composition."""
    fitted = fit["fitted"].to_dataset()[["length_proportion", "length_effective_size"]]
    fitted = fitted.mean([dim for dim in ("chain", "draw") if dim in fitted.dims])
    observed = fit["observed_data"]["lengths"]
    return mean_lengths(
        observed.transpose("length_obs", "length_bin").to_numpy(),
        fitted["length_proportion"].transpose("length_obs", "length_bin").to_numpy(),
        observed["bin_mid"].to_numpy(),
        fitted["length_effective_size"].to_numpy(),
    )


def francis_weights(fit: xr.DataTree) -> dict[str, float]:
    """Factor on the current ``length_weight`` of each survey or fleet with lengths.

    A gear with fewer than three samples keeps its weight: its factor is 1.
    """
    z = fitted_mean_lengths(fit).standardised
    gears = fit["observed_data"]["length_survey"].to_numpy()
    factors = {str(gear): francis_multiplier(z[gears == gear]) for gear in dict.fromkeys(gears)}
    return {gear: factor if np.isfinite(factor) else 1.0 for gear, factor in factors.items()}
