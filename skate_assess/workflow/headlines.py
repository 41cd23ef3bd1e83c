"""The headlines of a run's summary, as the command and a notebook both give them."""

from collections.abc import Mapping
from typing import Any

from skate_assess.diagnostics.checks.verdicts import Check, Checklist
from skate_assess.presentation.cards import Card
from skate_assess.presentation.numbers import SIMULATED, ends, interval, three_figures

type Summary = Mapping[str, Any]  # the contents of summary.json

_PARAMETERS = {
    "K": "K, recruitment compensation ratio",
    "R0": "R0, unfished recruitment (thousands)",
    "B0": "B0, first year's share of unfished",
    "M": "M, natural mortality (per year)",
}


def headline_estimates(summary: Summary) -> dict[str, Mapping[str, float]]:
    """The main estimates, by label."""
    last = summary["last_year"]
    rows = {label: summary["parameters"][name] for name, label in _PARAMETERS.items()}
    rows[f"Spawning output in {last['year']}, share of unfished"] = last["depletion"]
    rows[f"F in {last['year']} (per year)"] = last["F"]
    return rows


def results_card(summary: Summary, where: str) -> Card:
    """The doubts, and then the figures that they qualify."""
    checks = Checklist(Check(**check) for check in summary["checks"])
    doubts = Checklist(check for check in checks if check.status != "pass")
    estimates = [
        (label, interval(*ends(row), write=three_figures))
        for label, row in headline_estimates(summary).items()
    ]
    parts = [
        SIMULATED * summary["simulated"],
        f"{summary['convergence']['sentence']} {checks.tally}",
        doubts.rows(),
        [("Quantity", "Median (95% interval)"), *estimates],
        f"The report and the saved fit are in {where}.",
    ]
    return Card(summary["name"], parts)
