"""Writing advice that was computed apart from a run."""

from pathlib import Path
from typing import Any

import xarray as xr

from skate_assess.advice import plots, tables
from skate_assess.advice.headlines import advice_summary
from skate_assess.files import prepare_output, write_json, write_text
from skate_assess.inference.convergence import convergence
from skate_assess.presentation.plotting import save_figure
from skate_assess.presentation.safe_text import csv_text
from skate_assess.values import Json

RESULT = "advice.json"


def summary_with_warnings(fit: xr.DataTree) -> dict[str, Any]:
    """`advice_summary` under ``converged`` and ``failed_checks``, which also lead its cautions.

    ``converged`` is None for an ensemble, as it has no chains. The checklist lies above advice, so
    its verdict comes in the fit's attribute ``failed_checks``.
    """
    summary = advice_summary(fit)
    verdict = convergence(fit) if "sample_stats" in fit.children else None
    heading: dict[str, Json] = {"converged": verdict.converged if verdict else None}
    if failed := fit.attrs.get("failed_checks"):
        heading["failed_checks"] = failed
        summary["cautions"].insert(0, failed)
    if verdict and not verdict.converged:
        summary["cautions"].insert(0, verdict.sentence())
    return heading | {"cautions": summary["cautions"]} | summary


def write_advice(fit: xr.DataTree, folder: str | Path, *, overwrite: bool = False) -> Path:
    """Write a fit's advice as ``advice.json``, its tables as CSV and its figures as PNG."""
    folder = prepare_output(folder, overwrite=overwrite, result=RESULT)
    frames = {
        "reference_points": tables.reference_point_table(fit),
        "status": tables.status_table(fit),
        "catch_advice": tables.catch_advice_table(fit),
        "scenarios": tables.scenario_table(fit),
        "projections": tables.projection_table(fit),
        "rebuilding": tables.rebuilding_table(fit),
        "decision": tables.decision_table(fit),
        "decision_by_state": tables.decision_table(fit, by_state=True),
    }
    figures = {
        "kobe": plots.plot_kobe,
        "yield_curve": plots.plot_yield_curve,
        "catch_risk": plots.plot_catch_risk,
        "projections": plots.plot_projections,
        "tradeoff": plots.plot_tradeoff,
    }
    if "index_status" in fit.children:
        frames["index_status"] = tables.index_status_table(fit)
        figures["index_status"] = plots.plot_index_status
    else:
        for stale in ("index_status.csv", "index_status.png"):
            (folder / stale).unlink(missing_ok=True)
    for name, frame in frames.items():
        write_text(folder / f"{name}.csv", csv_text(frame))
    for name, plot in figures.items():
        save_figure(plot(fit), folder / f"{name}.png")
    write_json(folder / RESULT, summary_with_warnings(fit))
    return folder
