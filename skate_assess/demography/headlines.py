"""The headline results of demography and risk, as plain numbers and as sentences."""

import json
import math

import xarray as xr

from skate_assess.demography.matrices.elasticity import Convention
from skate_assess.demography.saved import (
    STAGE_LABELS,
    Result,
    declining,
    elasticity_of,
    group_of,
    labels_of,
)
from skate_assess.diagnostics.checks.notice import heading, warnings_of
from skate_assess.diagnostics.checks.prior_weight import NO_STOCK_EFFECT
from skate_assess.inference.estimates import summarise, summarise_unbounded
from skate_assess.presentation.numbers import percent, quoted
from skate_assess.values import Json

_BY_SCENARIO = ("growth_rate", "generation_time", "net_reproductive_rate")
_CHANGING = ("stochastic_growth_rate", "period_growth_rate", "period_contribution")


def demography_summary(result: Result, convention: Convention = "pre-breeding") -> dict[str, Json]:
    """Headline figures for JSON, under ``demography`` and ``extinction``.

    A time that is never reached is None, and ``share_never`` stands beside it. First come
    ``warning`` if the fit did not converge, and ``failed_checks`` if it fails another check.
    """
    group = group_of(result, "demography")
    summaries = {name: summarise(group[name]) for name in _BY_SCENARIO}
    elasticity = summarise(elasticity_of(result, convention))
    scenarios: dict[str, Json] = {
        name: {
            "label": label,
            **{key: _numbers(values.sel(scenario=name)) for key, values in summaries.items()},
            "probability_decline": float(declining(group["growth_rate"].sel(scenario=name))),
            "elasticity": {
                stage: _numbers(elasticity.sel(scenario=name, stage=stage))
                for stage in STAGE_LABELS
            },
        }
        for name, label in labels_of(group).items()
    }
    summary: dict[str, Json] = {
        **heading(result),
        "demography": {
            "elasticity_convention": convention,
            "scenarios": scenarios,
            **{name: _nested(summarise(group[name])) for name in _CHANGING if name in group},
            "sentences": findings(result, convention),
            "notes": json.loads(group.attrs.get("notes", "[]")),
        },
    }
    if "extinction" in result:
        summary["extinction"] = _extinction(group_of(result, "extinction"))
    return summary


def _extinction(group: xr.Dataset) -> dict[str, Json]:
    closed_form = summarise_unbounded(group["time_to_threshold"])
    projected = summarise_unbounded(group["first_passage"].isel(threshold=0))
    final = group["probability_by_threshold"].isel(year=-1)
    scenarios: dict[str, Json] = {
        name: {
            "label": label,
            "probability": float(final.sel(scenario=name)[0]),
            "probability_by_threshold": final.sel(scenario=name).to_series().to_dict(),
            "time_to_threshold": _numbers(closed_form.sel(scenario=name)),
            "first_passage": _numbers(projected.sel(scenario=name)),
        }
        for name, label in labels_of(group).items()
    }
    settings = {key: group.attrs[key] for key in ("threshold", "sources", "caveat")}
    return settings | {"years": int(group.attrs["years"]), "scenarios": scenarios}


def _nested(summary: xr.Dataset) -> Json:
    if not summary.dims:
        return _numbers(summary)
    dim = "period" if "period" in summary.dims else next(iter(summary.dims))
    return {str(label): _nested(summary.sel({dim: label})) for label in summary[dim].values}


def _numbers(summary: xr.Dataset) -> dict[str, float | None]:
    values = {str(name): float(value) for name, value in summary.items()}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def demography_sentences(result: Result, convention: Convention = "pre-breeding") -> list[str]:
    """The main findings in words, each with its density, fishing and threshold.

    They follow any warning that the fit did not converge or fails a check.
    """
    return warnings_of(result)["sentences"] + findings(result, convention)


def findings(result: Result, convention: Convention = "pre-breeding") -> list[str]:
    """`demography_sentences` for a caller that gives the fit's warnings itself."""
    group = group_of(result, "demography")
    labels = labels_of(group)
    rate, time = (
        summarise(group["growth_rate"]),
        summarise(group["generation_time"].isel(scenario=0)),
    )
    chance = declining(group["growth_rate"])
    count = group["growth_rate"].isel(scenario=0).size
    set_by_k = "caveat" in group.attrs and not group.attrs.get("M_changed")
    sentences = []
    for name, label in labels.items():
        decline = percent(float(chance.sel(scenario=name)), draws=count)
        ending = f"with a probability of decline of {decline}"
        if name == "low_density_unfished" and set_by_k:
            ending = "as implied by the compensation ratio K"
        if group["net_reproductive_rate"].sel(scenario=name).median() > NO_STOCK_EFFECT:
            ending = "which means nothing, since recruits do not depend on spawners"
        if name != "unfished_equilibrium":
            growth = quoted(rate.sel(scenario=name), "{:.3f}".format)
            sentences.append(f"{label}: λ = {growth} a year, {ending}.")
    if "stochastic_growth_rate" in group:
        stochastic = summarise(group["stochastic_growth_rate"].sel(fishing="no_fishing"))
        sentences.append(
            "With its yearly variation, the stock's stochastic growth rate at low density without "
            f"fishing is {quoted(stochastic, '{:.3f}'.format)} a year."
        )
    elasticity = summarise(elasticity_of(result, convention).isel(scenario=0))
    top = elasticity.isel(stage=int(elasticity["median"].values.argmax()))
    sentences.append(
        f"{next(iter(labels.values()))}: generation time is {quoted(time, '{:.1f}'.format)} "
        f"years, and λ depends most on {STAGE_LABELS[top['stage'].item()].lower()}, with "
        f"elasticity {quoted(top, '{:.2f}'.format)}."
    )
    if "extinction" in result:
        extinction = group_of(result, "extinction")
        probability, years = extinction["probability"], extinction.attrs["years"]
        risks = ", ".join(
            f"{percent(float(probability.sel(scenario=name)[-1]), draws=count)} with "
            f"{label[0].lower()}{label[1:]}"
            for name, label in labels_of(extinction).items()
        )
        sentence = (
            f"The probability of falling to {extinction.attrs['threshold']} within "
            f"{years} year{'' if years == 1 else 's'} is {risks}."
        )
        if already := float(probability[0, 0]):
            sentence += f" In {max(already, 0.001):.1%} of draws the stock is there already."
        sentences.append(sentence)
    return sentences
