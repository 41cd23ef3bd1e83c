"""The checklist: pass, caution or fail for each thing that a reviewer would ask about."""

from collections.abc import Iterator

import xarray as xr

from skate_assess.assessment.projection.population import population_of
from skate_assess.diagnostics.checks import data_fit, model_sense
from skate_assess.diagnostics.checks.verdicts import Check, overall
from skate_assess.diagnostics.groups import diagnostic_group, has_lengths
from skate_assess.diagnostics.statistics import MIN_RUNS_POINTS
from skate_assess.errors import InputError, Problem
from skate_assess.inference.convergence import convergence

__all__ = [
    "Check",
    "checklist",
    "failed_checks",
    "failure_notice",
    "overall",
    "retrospective_checks",
]


def checklist(fit: xr.DataTree, retro: xr.Dataset | None = None) -> list[Check]:
    """Check a fit's convergence, its fit to the data, its priors and its biology.

    Parameters
    ----------
    fit
        An assessment. Its saved diagnostic groups are used if it has them.
    retro
        The result of `retrospective`, which adds Mohn's rho and hindcast skill.
    """
    if fit.attrs.get("kind") == "ensemble":
        remedy = "Check each of its members"
        raise InputError(Problem("an ensemble has no checklist of its own", remedy=remedy))
    if "population" not in fit.children:
        remedy = "Give a fit made by `skate-assess run`"
        raise InputError(Problem("this fit is not an assessment of a stock", remedy=remedy))
    checks = [check for check in _checks(fit) if check is not None]
    return checks if retro is None else checks + retrospective_checks(retro)


def failed_checks(fit: xr.DataTree) -> str:
    """What the checklist holds against a fit, apart from convergence, which is said separately."""
    if "observed_data" not in fit.children:
        return ""
    failed = [c for c in checklist(fit) if c.status == "fail" and c.name != "Convergence"]
    return " ".join(f"{check.name}: {check.sentence}" for check in failed)


def failure_notice(fit: xr.DataTree) -> str:
    """The warning that heads results from a fit or an ensemble; empty if no check fails."""
    if fit.attrs.get("kind") == "ensemble":
        return str(fit.attrs.get("failed_checks", ""))
    failed = failed_checks(fit)
    return failed and f"THE FIT FAILS ITS CHECKS. {failed}"


def retrospective_checks(retro: xr.Dataset) -> list[Check]:
    """The lines of the checklist that need peels."""
    checks = [model_sense.retrospective_check(retro), model_sense.hindcast_check(retro)]
    return [check for check in checks if check is not None]


def _checks(fit: xr.DataTree) -> Iterator[Check | None]:
    sampled = convergence(fit)
    yield Check("Convergence", "pass" if sampled.converged else "fail", sampled.sentence())

    posterior = fit["posterior"].to_dataset()
    index = diagnostic_group(fit, "index_fit")
    lengths = diagnostic_group(fit, "length_fit") if has_lengths(fit) else None
    yield from data_fit.index_checks(index)
    if "availability" in posterior:
        yield data_fit.availability_check(index)
    if lengths is not None:
        yield from data_fit.length_checks(lengths)
    yield data_fit.influence_check(diagnostic_group(fit, "loo"))
    yield data_fit.prior_predictive_check(index, lengths)

    shift = diagnostic_group(fit, "prior_shift")
    yield model_sense.conflict_check(shift)
    yield model_sense.information_check(shift)
    yield model_sense.sensitivity_check(diagnostic_group(fit, "sensitivity"))

    if "egg_survival_max" in posterior:
        yield model_sense.egg_check(posterior["egg_survival_max"].values)
    population = population_of(fit)
    deviations = posterior["recruitment_deviation"]
    estimated = deviations.isel(year=(deviations.std(("chain", "draw")) > 0).values)
    if estimated.sizes["year"] >= MIN_RUNS_POINTS:
        standardised = (estimated / population["sigma"]).transpose(..., "year")
        yield model_sense.deviations_check(standardised.values)
    if "landings" not in fit["observed_data"]:  # conditioned on effort, there is no limit
        limit = float(population.attrs["max_harvest_rate"])
        yield model_sense.harvest_limit_check(posterior["peak_harvest_rate"].values, limit)
