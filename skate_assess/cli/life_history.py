"""Commands that fit life history to specimens."""

from pathlib import Path
from typing import Annotated, Any

import typer

from skate_assess.cli import life_history_io as io
from skate_assess.cli.common import Chains, Draws, Json, Overwrite, Seed, Tune
from skate_assess.cli.table_options import listed, reads_tables
from skate_assess.inference.settings import Sampling

commands = typer.Typer()


def _value(flag: str, explanation: str) -> Any:
    return io.text_option(flag, f"{explanation}: a number, range (5..6) or prior.", "VALUE")


def _fit(flag: str) -> Any:
    return io.text_option(flag, f"A saved {flag[2:]} fit.", "FILE")


# fmt: off
@commands.command()
@reads_tables(file="")
def growth(
    file: io.File,
    curve: Annotated[
        str, typer.Option(help="von-bertalanffy, gompertz or logistic.")
    ] = "von-bertalanffy",
    errors: Annotated[str, typer.Option(help="normal, lognormal or student-t.")] = "normal",
    anchor: Annotated[str | None, typer.Option(help="Estimate t0, or length at birth l0.")] = None,
    l0: Annotated[str | None, _value("--l0", "Length at birth (cm)")] = None,
    reads: io.Reads = None,
    compare: Annotated[bool, typer.Option("--compare", help="Rank the curves by LOO.")] = False,
    tests: Annotated[bool, typer.Option("--tests", help="Add Kimura's and Chen's tests.")] = False,
    by: io.By = None, pooling: io.Pooling = "separate", prior: io.Priors = None,
    out: io.Out = None, overwrite: Overwrite = False, as_json: Json = False,
    seed: Seed = None, draws: Draws = 1000, tune: Tune = 1000, chains: Chains = 4,
) -> None:
    """Fit length at age, from columns age and length_cm."""
    from skate_assess.biology.growth_comparison import fit_growth_for_review

    birth = {} if l0 is None else {"l0": io.quantity(l0, "--l0")}
    path = io.output_path(out, "growth", overwrite)
    fit = fit_growth_for_review(
        file,
        compare=compare, tests=tests, sampling=Sampling(seed, draws, tune, chains),
        curve=curve, errors=errors, anchor=anchor, reads=listed(reads),
        by=by or (), pooling=pooling, priors=io.stated_priors(prior) | birth,
    )
    io.finish(fit, path, as_json)


@commands.command()
@reads_tables(file="")
def maturity(
    file: io.File,
    predictor: Annotated[str | None, typer.Option(help="length (if present) or age.")] = None,
    maternity: Annotated[bool, typer.Option("--maternity", help="Level off below 1.")] = False,
    growth: Annotated[Path | None, _fit("--growth")] = None,
    group: io.Group = None,
    by: io.By = None, pooling: io.Pooling = "separate", prior: io.Priors = None,
    out: io.Out = None, overwrite: Overwrite = False, as_json: Json = False,
    seed: Seed = None, draws: Draws = 1000, tune: Tune = 1000, chains: Chains = 4,
) -> None:
    """Fit a maturity ogive, from columns mature and length_cm or age.

    With --growth, length at maturity is also turned into age.
    """
    from skate_assess import biology
    from skate_assess.inference.storage import load_fit

    path = io.output_path(out, "maturity", overwrite)
    curve = None if growth is None else load_fit(growth, "growth")
    fit = biology.fit_maturity(
        file,
        sampling=Sampling(seed, draws, tune, chains), predictor=predictor, maternity=maternity,
        by=by or (), pooling=pooling, priors=io.stated_priors(prior),
    )
    if curve is not None:
        fit = biology.age_at_maturity(fit, curve, group=group)
    io.finish(fit, path, as_json)


@commands.command()
@reads_tables(file="")
def weight(
    file: io.File,
    response: Annotated[str, typer.Option(help="body, or ovary (ovary_weight_g).")] = "body",
    errors: Annotated[str, typer.Option(help="lognormal or student-t.")] = "lognormal",
    by: io.By = None, pooling: io.Pooling = "separate", prior: io.Priors = None,
    out: io.Out = None, overwrite: Overwrite = False, as_json: Json = False,
    seed: Seed = None, draws: Draws = 1000, tune: Tune = 1000, chains: Chains = 4,
) -> None:
    """Fit weight at length, from columns length_cm and weight_kg."""
    from skate_assess.biology.weight import fit_weight

    path = io.output_path(out, "weight" if response == "body" else "ovary-weight", overwrite)
    fit = fit_weight(
        file,
        sampling=Sampling(seed, draws, tune, chains), response=response, errors=errors,
        by=by or (), pooling=pooling, priors=io.stated_priors(prior),
    )
    io.finish(fit, path, as_json)


@commands.command()
@reads_tables(file="")
def ageing(
    file: io.File,
    reads: io.Reads = None, by: io.By = None, prior: io.Priors = None,
    out: io.Out = None, overwrite: Overwrite = False, as_json: Json = False,
    seed: Seed = None, draws: Draws = 1000, tune: Tune = 1000, chains: Chains = 4,
) -> None:
    """Measure ageing precision and reader bias, from columns reader1, reader2, ..."""
    from skate_assess.biology.ageing import fit_ageing

    path = io.output_path(out, "ageing", overwrite)
    fit = fit_ageing(
        file,
        sampling=Sampling(seed, draws, tune, chains),
        reads=listed(reads), by=by or (), priors=io.stated_priors(prior),
    )
    io.finish(fit, path, as_json)


@commands.command()
@reads_tables(file="")
def fecundity(
    file: io.File,
    interval_weeks: Annotated[str | None, _value("--interval-weeks", "Between batches")] = None,
    cycle_years: Annotated[str | None, _value("--cycle-years", "Between litters")] = None,
    weighting: Annotated[str, typer.Option(help="Of class means: females or classes.")] = "females",
    size_effect: Annotated[
        bool, typer.Option("--size-effect", help="Let counts follow a power of length.")
    ] = False,
    by: io.By = None, pooling: io.Pooling = "separate", prior: io.Priors = None,
    out: io.Out = None, overwrite: Overwrite = False, as_json: Json = False,
    seed: Seed = None, draws: Draws = 1000, tune: Tune = 1000, chains: Chains = 4,
) -> None:
    """Estimate young per female per year, from a column eggs or litter_size."""
    from skate_assess.biology.fecundity import fit_fecundity

    path = io.output_path(out, "fecundity", overwrite)
    fit = fit_fecundity(
        file,
        sampling=Sampling(seed, draws, tune, chains),
        interval_weeks=io.quantity(interval_weeks, "--interval-weeks"),
        cycle_years=io.quantity(cycle_years, "--cycle-years"),
        weighting=weighting, size_effect=size_effect,
        by=by or (), pooling=pooling, priors=io.stated_priors(prior),
    )
    io.finish(fit, path, as_json)


@commands.command()
def mortality(
    max_age: Annotated[str | None, _value("--max-age", "Longevity (years)")] = None,
    temperature: Annotated[str | None, _value("--temperature", "Mean of the water (°C)")] = None,
    growth: Annotated[Path | None, _fit("--growth")] = None,
    maturity: Annotated[Path | None, _fit("--maturity")] = None,
    weight: Annotated[Path | None, _fit("--weight")] = None,
    group: io.Group = None,
    linf: Annotated[str | None, _value("--linf", "Asymptotic length (cm)")] = None,
    k: Annotated[str | None, _value("--k", "Growth coefficient (per year)")] = None,
    t0: Annotated[str | None, _value("--t0", "Age at zero length (years)")] = None,
    a50: Annotated[str | None, _value("--a50", "Age at maturity (years)")] = None,
    a: Annotated[str | None, _value("--a", "Of weight (kg) = a length^b (cm)")] = None,
    b: Annotated[str | None, _value("--b", "Its exponent")] = None,
    use: Annotated[str | None, io.text_option("--use", "Estimators to mix into M.", "A,B")] = None,
    log_sd: Annotated[float | None, typer.Option(help="Prediction error (log SD).")] = None,
    out: io.Out = None, overwrite: Overwrite = False, as_json: Json = False,
    seed: Seed = None, draws: Draws = 1000, chains: Chains = 4,
) -> None:
    """Estimate natural mortality from life history, as a prior for M."""
    from skate_assess.biology.mortality import natural_mortality

    given = dict(max_age=max_age, temperature=temperature, linf=linf, k=k, t0=t0, a50=a50, a=a, b=b)  # noqa: C408
    path = io.output_path(out, "mortality", overwrite)
    fit = natural_mortality(
        growth=growth, maturity=maturity, weight=weight, group=group,
        sampling=Sampling(seed, draws, chains=chains), use=listed(use), log_sd=log_sd,
        **{name: io.quantity(text, f"--{name.replace('_', '-')}") for name, text in given.items()},
    )
    io.finish(fit, path, as_json)


@commands.command("egg-production")
def egg_production(
    growth: Annotated[Path, _fit("--growth")],
    maturity: Annotated[Path, _fit("--maturity")],
    fecundity: Annotated[Path, _fit("--fecundity")],
    mortality: Annotated[
        str, io.text_option("--mortality", "A saved fit (.nc), or M as a number or prior.", "M")
    ],
    fishing: Annotated[float, typer.Option(help="Fishing mortality F (per year).")] = 0.35,
    first_capture_age: Annotated[float, typer.Option(help="Age when fishing starts.")] = 0.0,
    group: io.Group = None,
    out: io.Out = None, overwrite: Overwrite = False, as_json: Json = False,
    seed: Seed = None, draws: Draws = 1000, chains: Chains = 4,
) -> None:
    """Egg production by age with and without fishing, and the best age to mature."""
    from skate_assess import biology

    path = io.output_path(out, "egg-production", overwrite)
    fit = biology.egg_production(
        growth, maturity, fecundity,
        mortality if mortality.endswith(".nc") else {"M": io.quantity(mortality, "--mortality")},
        F=fishing, first_capture_age=first_capture_age, group=group,
        sampling=Sampling(seed, draws, chains=chains),
    )
    io.finish(fit, path, as_json)
# fmt: on
