"""Saved advice as plain numbers and sentences, for summary.json and the terminal."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from skate_assess.advice import tables
from skate_assess.advice.cautions import NOTABLE_SHARE, cautions
from skate_assess.advice.saved import Basis, group
from skate_assess.advice.scenarios import tonnes
from skate_assess.advice.status import reference_depletion, reference_F
from skate_assess.diagnostics.checks.notice import warnings_of
from skate_assess.inference.estimates import DRAWS, summarise, summarise_unbounded, summary_dict
from skate_assess.presentation.numbers import percent, quoted
from skate_assess.surveys.index_status import status_sentence


def advice_summary(fit: xr.DataTree) -> dict[str, Any]:
    """Reference points, status, catch advice, rebuilding and decisions, with their headlines.

    First come ``converged`` (None for an ensemble), any ``failed_checks``, and the ``cautions``,
    which start with those two.
    """
    warnings = warnings_of(fit)
    points, basis = group(fit, "reference_points"), Basis.of(fit)
    quantities = ("F", "catch", "biomass", "spawning_output", "depletion", "spr")
    summary: dict[str, Any] = {"converged": warnings["converged"]}
    if warnings["failed_checks"]:
        summary["failed_checks"] = warnings["failed_checks"]
    summary |= {
        "cautions": [*warnings["sentences"], *cautions(fit, basis)],
        "settings": basis.advice.model_dump(mode="json", exclude_none=True),
        "reference_M_years": basis.M_years,
        "reference_points": {
            str(reference): {
                name: summary_dict(points[name].sel(reference=reference)) for name in quantities
            }
            for reference in points["reference"].values
        },
        "status": _records(tables.status_table(fit))[-1],
        "catch_advice": _records(tables.catch_advice_table(fit)),
        "scenarios": _records(tables.scenario_table(fit)),
        "rebuilding": _records(tables.rebuilding_table(fit)),
        "decision": _records(tables.decision_table(fit)),
        "quasi_extinction": {
            "threshold": str(group(fit, "decision")["threshold"].values[0]),
            "years": basis.risk_years,
        },
    }
    summary["sentences"] = _sentences(fit, summary, basis)
    if "index_status" in fit.children:
        backup = tables.index_status_table(fit)
        summary["index_status"] = _records(backup)[-1]
        summary["sentences"].append("By the index-based rule: " + status_sentence(backup))
    return summary


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _sentences(fit: xr.DataTree, summary: dict[str, Any], basis: Basis) -> list[str]:
    status, points = summary["status"], group(fit, "reference_points")
    last, msy = group(fit, "stock_status").isel(year=-1), points.sel(reference="msy")

    def ratio(subject: str, name: str, reference: str, defined: xr.DataArray) -> str:
        draws, where = _where_defined(last[name], defined, "reference point")
        if draws is None:
            return f"{subject} cannot be set against {reference}, as most draws have none"
        found = summarise_unbounded(draws) if np.isinf(draws).any() else summarise(draws)
        return f"{subject} was {quoted(found, '{:.2f}'.format)} times {reference}{where}"

    has_target = reference_depletion(points, basis.advice) > 0
    spawning = ratio("spawning output", "relative_spawning", basis.target, has_target)
    fishing = ratio("F", "relative_F", basis.limit_F, reference_F(points, basis.advice) > 0)
    return [
        f"In {status['year']} {spawning}, and the probability that the stock was overfished is "
        f"{percent(status['probability_overfished'])}.",
        f"{fishing}, and the probability of overfishing is "
        f"{percent(status['probability_overfishing'])}.",
        _msy_sentence(msy),
        _catch_sentence(group(fit, "catch_advice").isel(year=0), basis),
    ]


def _where_defined(
    draws: xr.DataArray, defined: xr.DataArray, what: str
) -> tuple[xr.DataArray | None, str]:
    """The draws to quote, leaving out stand-in zeros and infinities if they would show."""
    share = float(defined.mean())
    if 1 - share < NOTABLE_SHARE:
        return draws, ""
    if share < 0.5:  # a minority, on the edge of dying out, would give a flattering ratio
        return None, ""
    kept = draws.transpose(*DRAWS).values[defined.transpose(*DRAWS).values]
    where = f" in the draws that have that {what} ({percent(share)})"
    return xr.DataArray(kept, dims="draw"), where


def _msy_sentence(msy: xr.Dataset) -> str:
    (catch, where), (F, _) = (
        _where_defined(msy[name], msy["depletion"] > 0, "yield") for name in ("catch", "F")
    )
    if catch is None or F is None:
        return (
            "There is no MSY in most draws: the stock cannot replace itself even without fishing."
        )
    return f"MSY is {quoted(summarise(catch), tonnes)}, at F = {float(F.median()):.2g}{where}."


def _catch_sentence(first: xr.Dataset, basis: Basis) -> str:
    limit, catch = first["overfishing_limit"], float(first["catch_at_p_star"])
    if catch <= 0:
        return (
            f"For {int(first['year'])} no catch meets P* = {basis.advice.p_star:g}: any catch "
            f"exceeds the overfishing limit in {percent(float((limit <= 0).mean()))} of draws."
        )
    return (
        f"For {int(first['year'])} the median overfishing limit is "
        f"{tonnes(float(limit.median()))}; a catch of {tonnes(catch)} exceeds the limit with "
        f"probability {float((limit < catch).mean()):.2g}."
    )
