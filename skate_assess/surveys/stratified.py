"""Stratified mean catch per tow, its standard error, and the area that a survey covered."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.checks.sizes import with_series_warnings
from skate_assess.inputs.reader.layout import list_some
from skate_assess.inputs.reader.source import Source, as_source
from skate_assess.inputs.reader.tables import Table, left_out_note
from skate_assess.surveys.calibration import multipliers, read_calibration
from skate_assess.surveys.measured import read_measured
from skate_assess.surveys.strata import read_strata, within_strata
from skate_assess.surveys.tows import read_tows

SAMPLE = ["survey", "year"]
POOR_COVERAGE = 0.9  # under this share of the area, a year is named in a warning of its own


def stratified_index(
    tows: Source,
    strata: Source,
    *,
    catch: str | None = None,
    calibration: Source | None = None,
    effort: str | None = None,
    standard_effort: float = 1.0,
    min_coverage: float = 0.0,
    lengths: Source | None = None,
    min_length: float | None = None,
    max_length: float | None = None,
) -> Table:
    """Stratified mean catch per tow for each survey and year.

    With W the share of a stratum in the area sampled that year, and ȳ, s² and n the mean,
    variance and number of its tows, the mean is Σ W ȳ and its variance Σ W² s² / n: the
    estimator of stratified random sampling without a finite-population correction. A stratum
    with one tow adds nothing to the variance.

    Parameters
    ----------
    tows
        ``year``, ``stratum``, the catch and, if needed, ``survey`` (or ``season``) and
        ``vessel``. Tows that caught nothing must be there.
    strata
        ``stratum`` and ``area`` (any unit). Tows in other strata are left out and counted.
    catch
        The header of the catch, in weight or numbers.
    calibration
        Factors for vessels, surveys or years; see docs/surveys.md.
    effort, standard_effort
        The header of the distance or duration, and its value in a standard tow.
    min_coverage
        Leave out years in which a smaller share of the area was sampled.
    lengths
        As for `length_frequencies`. If the tows have no catch, as in DATRAS, it is the number of
        animals in this table.
    min_length, max_length
        Count only the animals of ``lengths`` from the first to just under the second (cm).

    Returns
    -------
    Table
        ``year``, ``survey``, ``value`` and ``se`` in the catch's unit per tow, ``tows``,
        ``coverage`` (share of the area), ``unsampled_strata`` and ``one_tow_strata``.
        Its notes warn of unsampled strata.
    """
    areas = read_strata(strata)
    ranged = min_length is not None or max_length is not None
    limits = (min_length or 0.0, np.inf if max_length is None else max_length)
    if ranged and (lengths is None or catch is not None or not limits[0] < limits[1]):
        message = "a range of lengths is counted from the table of lengths, not from a catch"
        remedy = "Give the lengths, a least length under the greatest, and no column of catch"
        raise InputError(Problem(message, remedy=remedy))
    with_catch = False if ranged else True if lengths is None else None
    table = read_tows(
        tows,
        areas,
        catch=catch,
        with_catch=with_catch,
        effort=effort,
        standard_effort=standard_effort,
    )
    if lengths is not None and "catch" not in table.frame:
        table = _with_numbers(
            table, lengths, limits if ranged else None, bool(as_source(tows).where)
        )
    table = within_strata(table, areas)
    frame, notes = table.frame, [*areas.notes, *table.notes]
    values = frame["catch"] * frame["to_standard"]
    if calibration is not None:
        factors, said = multipliers(frame, read_calibration(calibration))
        values, notes = values * factors, notes + said
    elif "vessel" in frame and frame["vessel"].nunique() > 1:
        vessels = list_some(sorted(frame["vessel"].dropna().str.upper().unique()))
        notes.append(f"The tows come from several vessels or gears ({vessels}), uncalibrated.")
    cells = design(frame).join(values.groupby(_cell_keys(frame)).agg(["mean", "var"]))
    parts = pd.DataFrame(
        {
            "value": cells["weight"] * cells["mean"],
            "se": cells["weight"] ** 2 * cells["var"].fillna(0) / cells["tows"],
        }
    )
    index = parts.groupby(SAMPLE).sum().assign(se=lambda sums: np.sqrt(sums["se"]))
    covered, warnings = coverage(cells, areas.frame, min_coverage)
    index = index.join(covered, how="inner").reset_index()
    if len(empty := index[index["value"] == 0]):
        warnings.append(
            f"Nothing was caught in {_listed(empty)}. Keep these zeros: a model file takes them, "
            "and leaving them out would bias the index upwards."
        )
    order = ["year", "survey", *index.columns[2:]]
    result = Table(index[order], (*notes, *warnings), table.name, table.headers, table.left_out)
    return with_series_warnings(result, "value", "survey")


def _with_numbers(
    tows: Table, lengths: Source, limits: tuple[float, float] | None, chosen: bool
) -> Table:
    """The tows with the number of animals in each as its ``catch``."""
    measured, tows = read_measured(lengths, tows, chosen or bool(tows.left_out))
    rows, which = measured.frame, ""
    if limits is not None:
        # Animals that were only counted are shared out like those measured in their tow.
        every = rows.groupby("tow_row")["number"].sum()
        rows = rows.dropna(subset="length_cm")
        raising = every / rows.groupby("tow_row")["number"].sum()
        if unknown := raising.index[raising.isna()].tolist():
            reason = "animals were caught but none was measured"
            tows = tows.changed(tows.frame.drop(index=unknown), left_out_note(reason, unknown))
        rows = rows.assign(number=rows["number"] * rows["tow_row"].map(raising))
        rows = rows[rows["length_cm"].between(*limits, inclusive="left")]
        which = f" from {limits[0]:g}{f' to under {limits[1]:g}' * (limits[1] < np.inf)} cm"
    numbers = rows.groupby("tow_row")["number"].sum().reindex(tows.frame.index, fill_value=0.0)
    frame = tows.frame.assign(catch=numbers)
    if measured.frame["standard"].any():
        frame = frame.assign(to_standard=1.0)
    note = f"each tow's catch is its number of animals{which} in the lengths, and 0 if it has none"
    return replace(tows, notes=(*tows.notes, *measured.notes)).changed(frame, note)


def _cell_keys(tows: pd.DataFrame) -> list[pd.Series]:
    return [tows[key] for key in (*SAMPLE, "stratum")]


def design(tows: pd.DataFrame) -> pd.DataFrame:
    """By survey, year and stratum: ``tows``, ``area`` and its ``weight`` among those sampled."""
    cells = tows["area"].groupby(_cell_keys(tows)).agg(tows="size", area="first")
    return cells.assign(weight=cells["area"] / cells["area"].groupby(SAMPLE).transform("sum"))


def coverage(
    cells: pd.DataFrame, strata: pd.DataFrame, minimum: float
) -> tuple[pd.DataFrame, list[str]]:
    """How well each survey and year covered the strata, for those that reach ``minimum``."""
    if not 0 <= minimum <= 1:
        remedy = "Give a share of the area, such as 0.85"
        message = f"the least coverage must be between 0 and 1, found {minimum:g}"
        raise InputError(Problem(message, remedy=remedy))
    every = strata["stratum"].tolist()

    def unsampled(sampled: pd.Series) -> str:
        seen = set(sampled)
        return " ".join(stratum for stratum in every if stratum not in seen)

    samples = cells.reset_index().groupby(SAMPLE)
    covered = pd.DataFrame(
        {
            "tows": samples["tows"].sum(),
            "coverage": (samples["area"].sum() / strata["area"].sum()).round(12),
            "unsampled_strata": samples["stratum"].agg(unsampled),
            "one_tow_strata": (cells["tows"] == 1).groupby(SAMPLE).sum(),
        }
    )
    kept = covered["coverage"] >= minimum
    if not kept.any():
        message = f"no survey covers {minimum:.0%} of the area"
        raise InputError(Problem(message, remedy=f"The most is {covered['coverage'].max():.1%}"))
    warnings = _warnings(covered[kept].reset_index())
    if not kept.all():
        short = _listed(covered[~kept].reset_index())
        warnings.insert(0, f"Left out for covering under {minimum:.0%} of the area: {short}.")
    return covered[kept], warnings


def _warnings(covered: pd.DataFrame) -> list[str]:
    gaps = covered[covered["unsampled_strata"] != ""]
    poor = gaps["coverage"] < POOR_COVERAGE
    warnings = [
        f"{one.survey} {one.year} covers only {one.coverage:.0%} of the area, and stands for the "
        f"rest as if it were alike. Unsampled strata: {list_some(one.unsampled_strata.split())}."
        for one in gaps[poor].itertuples()
    ]
    if len(slight := gaps[~poor]):
        counts = slight["unsampled_strata"].str.split().explode().value_counts()
        warnings.append(
            f"Unsampled strata leave out up to {1 - slight['coverage'].min():.1%} of the area in "
            f"{_listed(slight)}; most often {list_some(counts.index[:3].tolist())}."
        )
    if len(thin := covered[covered["one_tow_strata"] > 0]):
        warnings.append(
            f"Strata with one tow add nothing to the standard error, which is therefore too "
            f"small in {len(thin)} of {len(covered)} surveys."
        )
    return warnings


def _listed(samples: pd.DataFrame) -> str:
    return list_some([f"{one.survey} {one.year}" for one in samples.itertuples()])
