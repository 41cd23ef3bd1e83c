"""The result of a closed loop in words, and as JSON."""

from collections.abc import Iterator, Mapping

import xarray as xr

from skate_assess.advice.cautions import NOTABLE_SHARE
from skate_assess.advice.closed_loop.results import FAILED, MET, TOO_CLOSE, Evaluation
from skate_assess.diagnostics.checks.notice import warnings_of
from skate_assess.inputs.spec.closed_loop import AS_FITTED
from skate_assess.presentation.numbers import listing, number, percent, three_figures
from skate_assess.values import Unchecked


def mse_summary(result: xr.DataTree) -> Unchecked:
    """The contents of ``mse.json``: cautions first, then the verdicts in words and in numbers."""
    found = Evaluation(result)
    procedures = found.procedures_json()
    for name, values in procedures.items():
        values["settings"] = found.settings["procedures"][name]
        if name in found.tuning:
            check = {"risk_on_fresh_futures": values[found.risk_column]}
            values["tuning"] = found.tuning[name] | check
    converged = found.attrs.get("converged")
    return {
        "converged": None if converged is None else bool(converged),
        "failed_checks": found.attrs["failed_checks"],
        "cautions": cautions(found),
        "sentences": sentences(found),
        "assumptions": found.assumptions,
        **{key: found.attrs[key] for key in ("name", "seed")},
        "simulated": bool(found.attrs["simulated"]),
        "futures": found.futures,
        "years": [found.first_year, found.last_year],
        "decisions": found.decisions,
        "settings": {key: value for key, value in found.settings.items() if key != "procedures"},
        "procedures": procedures,
        "trials": {
            trial: {"procedures": found.procedures_json(trial)} for trial in found.trials[1:]
        },
    }


def cautions(found: Evaluation) -> list[str]:
    """Reasons to doubt the fit, and then how often each rule failed to give a catch."""
    said = [*warnings_of(found.result)["sentences"], *found.cautions]
    for name in found.procedures:
        rule = found.settings["procedures"][name]
        failures = found.table["failed_decisions"].xs(name, level="procedure")
        if failures.any():
            cause = "the refit failed" if rule["rule"] == "assessment" else "it lacked data"
            counts = f"{failures[AS_FITTED]:,} of {found.decisions:,} decisions"
            if (worst := failures.idxmax()) != AS_FITTED:
                counts += f", and at up to {failures[worst]:,} in the trials ('{worst}')"
            share = "" if rule["fallback"] == 1 else f"{100 * rule['fallback']:g}% of "
            said.append(f"For '{name}', {cause} at {counts}. There {share}the last advice stood.")
    return said


def sentences(found: Evaluation) -> list[str]:
    """Those of all the `paragraphs`."""
    return [sentence for paragraph in paragraphs(found) for sentence in paragraph]


def paragraphs(found: Evaluation) -> list[list[str]]:
    """The objective and which rules meet it; how they were tuned; what the trials change."""
    objective = (
        f"The objective is a probability of at most {100 * found.objective.risk:g}% that the "
        f"stock is {found.outcome_words}."
    )
    parts = [objective, *_verdicts(found)], [*_tuning(found)], [*_trials(found)]
    return [part for part in parts if part]


def _named(found: Evaluation, trial: str, names: list[str]) -> str:
    risks = found.table.loc[trial, found.risk_column]
    return listing(f"'{name}' ({percent(risks[name], draws=found.futures)})" for name in names)


def _with_verdict(found: Evaluation, trial: str, *verdicts: str) -> list[str]:
    given = found.table.loc[trial, "objective"]
    return [name for name in found.procedures if given[name] in verdicts]


def _verdicts(found: Evaluation) -> Iterator[str]:
    met, close, failed = (_with_verdict(found, AS_FITTED, v) for v in (MET, TOO_CLOSE, FAILED))
    if met:
        yield f"It is met by {_named(found, AS_FITTED, met)}."
    else:
        yield "No rule clearly meets it." if close else "No rule meets it."
    if close:
        yield f"Within Monte Carlo error of that limit: {_named(found, AS_FITTED, close)}."
    if failed:
        yield f"It is not met by {_named(found, AS_FITTED, failed)}."
    table = found.table.loc[AS_FITTED]
    lost = table["probability_quasi_extinct"]
    if dips := [
        n for n in met + close if lost[n] > max(table[found.risk_column][n], NOTABLE_SHARE)
    ]:
        shares = listing(f"'{name}' ({percent(lost[name], draws=found.futures)})" for name in dips)
        yield f"The objective hides a larger risk of being quasi-extinct on the way, with {shares}."
    catches = found.table.loc[AS_FITTED, "mean_catch_t_median"][met + close]
    if len(catches) > 1 and catches.max() > 0:
        yield (
            f"Of the rules that do not fail it, '{catches.idxmax()}' gives the most catch: a "
            f"median of {three_figures(catches.max())} t a year."
        )


def _tuning(found: Evaluation) -> Iterator[str]:
    for name, tuning in found.tuning.items():
        multiplier = f"{tuning['multiplier']:.3g}"
        if tuning["status"] == "tuned":
            row = found.table.loc[AS_FITTED, name]
            yield (
                f"'{name}' was tuned to a multiplier of {multiplier}, at a risk of "
                f"{tuning['risk']:.1%}. On fresh futures the risk is {row[found.risk_column]:.1%} "
                f"± {row[f'{found.risk_column}_error']:.1%}."
            )
        else:
            reason = "meets the objective at every multiplier tried"
            if tuning["status"] == "never met":
                reason = "fails the objective even at a multiplier of 0"
            yield f"'{name}' could not be tuned: it {reason}. Its multiplier stays {multiplier}."


def _trials(found: Evaluation) -> Iterator[str]:
    robust = passing = _with_verdict(found, AS_FITTED, MET, TOO_CLOSE)
    if not passing or len(found.trials) == 1:
        return
    for trial in found.trials[1:]:
        lost = [name for name in _with_verdict(found, trial, FAILED) if name in passing]
        robust = [name for name in robust if name not in lost]
        if lost:
            yield f"In the trial '{trial}' it is also missed by {_named(found, trial, lost)}."
    names = listing(f"'{name}'" for name in robust)
    yield f"Failing in no trial: {names}." if robust else "Every rule fails in some trial."


def terminal_text(result: xr.DataTree) -> str:
    """The verdicts, and a table of the main results."""
    found = Evaluation(result)
    table = found.table if len(found.trials) > 1 else found.table.loc[AS_FITTED]

    def chance(name: str) -> list[str]:
        pairs = table[[f"probability_{name}", f"probability_{name}_error"]].to_numpy()
        return [f"{share:.3f} ±{error:.3f}" for share, error in pairs]

    outcomes = dict.fromkeys([found.objective.outcome, "overfished", "quasi_extinct"])
    shown = table[["objective"]].assign(
        **{name.replace("_", " "): chance(name) for name in outcomes},
        depletion=table["final_depletion_median"].map("{:.2f}".format),
        catch=table["mean_catch_t_median"].map(three_figures),
        change=table["catch_variation_median"].map("{:.0%}".format),
    )
    heading = f"{found.attrs['name']}{' (simulated data)' * bool(found.attrs['simulated'])}"
    return (
        f"{heading}: {found.futures:,} futures, {found.first_year} to {found.last_year}.\n"
        + "\n".join(sentences(found))
        + f"\n\n{shown.to_string(index_names=False)}\n\n± is the Monte Carlo error. Final "
        "depletion, mean catch (t) and its yearly change are medians."
    )


def describe_keys(keys: Mapping[str, object]) -> str:
    """The settings of a procedure or a trial, in a line."""
    return ", ".join(
        f"{key} = {number(value, 4) if isinstance(value, float) else value}"
        for key, value in keys.items()
    )
