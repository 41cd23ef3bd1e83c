"""Writing advice that was computed apart from a run."""

from pathlib import Path

import xarray as xr

from skate_assess.advice import plots, tables
from skate_assess.advice.headlines import advice_summary
from skate_assess.diagnostics.checks.notice import warnings_of, write_warnings
from skate_assess.files import prepare_output, write_json, write_text
from skate_assess.presentation.figure_files import remove_figure, save_figure
from skate_assess.presentation.safe_text import csv_text

RESULT = "advice.json"


def write_advice(fit: xr.DataTree, folder: str | Path, *, overwrite: bool = False) -> Path:
    """Write a fit's advice as ``advice.json``, its tables as CSV and its figures as PNG.

    A fit that did not converge, or fails a check, also gets ``WARNINGS.txt``.
    """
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
        (folder / "index_status.csv").unlink(missing_ok=True)
        remove_figure(folder / "index_status.png")
    for name, frame in frames.items():
        write_text(folder / f"{name}.csv", csv_text(frame))
    for name, plot in figures.items():
        save_figure(plot(fit), folder / f"{name}.png")
    write_warnings(folder, warnings_of(fit))
    write_json(folder / RESULT, advice_summary(fit))
    return folder
