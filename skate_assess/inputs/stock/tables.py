"""Tidy catch, index and length tables, from long or wide files."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from skate_assess.errors import InputError
from skate_assess.inputs.limits import MAX_BINS, check_limit
from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader import wide
from skate_assess.inputs.reader.columns import YEAR, Column
from skate_assess.inputs.reader.layout import SHOWN, list_rows, open_table
from skate_assess.inputs.reader.source import Source
from skate_assess.inputs.reader.tables import Table, locate, read_columns
from skate_assess.inputs.reader.units import parse_unit, words
from skate_assess.inputs.spec.priors import suggestion
from skate_assess.inputs.stock import columns as known
from skate_assess.inputs.stock.series import groups, long_or_wide, refuse_repeats, tidy

_TOTALS = ("total", "totals", "sum", "all", "all fleets", "grand total")
_VAGUE_ERRORS = ("sd", "sigma", "err", "error", "stdev", "stddev")
_ERRORS = (known.LOG_SD, known.CV, known.SE)  # in order of preference


def read_catch(source: Source) -> Table:
    """Read yearly catch, long or with a column for each fleet.

    Returns
    -------
    Table
        ``year``, ``catch_t`` (tonnes) and, where given, ``fleet``, ``effort``, ``discards_t``
        and ``cv``; sorted by fleet and year. No fleet has a missing or repeated year.
    """
    measures = [known.CATCH, known.EFFORT, known.DISCARDS, known.CATCH_CV]
    layout = open_table(source, [YEAR, known.FLEET, *measures], "catch")
    table = _without_total(long_or_wide(layout, known.FLEET, measures))
    _check_landings(table)
    table = tidy(table, ["fleet", "year"], [YEAR, known.FLEET, *measures])
    refuse_repeats(table, ["fleet", "year"], "Give one row for each year and fleet")
    _refuse_gaps(table)
    return _fill_discards(table)


def read_index(source: Source) -> Table:
    """Read indices of abundance, long or with a column for each survey.

    Returns
    -------
    Table
        ``year``, ``survey`` (if the file names it), ``value``, the file's error column and
        ``log_sd``: as given, else sqrt(ln(1 + CV²)) with CV = SE / value, else 0.
        Sorted by survey and year. Rows without a value are left out, with a note.
    """
    measures = [known.VALUE, *_ERRORS]
    layout = open_table(source, [YEAR, known.SURVEY, *measures], "index")
    table = long_or_wide(layout, known.SURVEY, measures)
    _check_error_unit(table)
    table = tidy(table, ["survey", "year"], [YEAR, known.SURVEY, known.VALUE, *_ERRORS[::-1]])
    remedy = "Give one row for each year and survey, with the survey's name under 'survey'"
    refuse_repeats(table, ["survey", "year"], remedy)
    return _with_log_sd(table)


def read_lengths(source: Source) -> Table:
    """Read length frequencies, long or with a column for each length bin.

    Returns
    -------
    Table
        ``year``, ``survey`` (a survey or fleet, if the file names it), ``length_cm``,
        ``number`` and, if given, ``sample_size``. Sexes are pooled, and lengths without
        animals have no row.
    """
    samples = [YEAR, known.SAMPLED_BY, known.POOLED_SEX, known.SAMPLE_SIZE]
    columns = [YEAR, known.SAMPLED_BY, known.POOLED_SEX, known.BIN_LENGTH, known.NUMBER, samples[3]]
    layout = open_table(source, columns, "lengths")
    found = locate(layout, columns)
    if "length_cm" not in found and (bins := wide.find_bins(layout, set(found.values()))):
        check_limit("length bins", len(bins), MAX_BINS, file=layout.name)
        found.pop("number", None)
        table = wide.stack_bins(layout, samples, found, bins, known.NUMBER)
    else:
        table = read_columns(layout, columns, positions=found)
    table = tidy(table, ["survey", "year", "length_cm"], columns)
    remedy = "Give one row for each year, survey and length: add up tows or areas first"
    refuse_repeats(table, ["survey", "year", "sex", "length_cm"], remedy)
    return _without_empty_bins(_pool_sexes(_one_sample_size(table)))


def match_names(table: Table, key: str, names: Iterable[str], what: str) -> Table:
    """Spell the fleets or surveys under ``key`` as the model file does, and refuse others.

    Case, spaces and punctuation do not count. ``what`` is their section, such as "surveys".
    """
    names = list(names)
    loose = {header_names.squash(name): name for name in names}
    spelled = {
        found: found if found in names else loose.get(header_names.squash(found) or found)
        for found in table.frame[key].unique()
    }
    problems = [
        table.problem(
            f"the model file does not name '{found}' under [{what}]",
            row=table.frame.index[table.frame[key] == found].min(),
            key=key if key in table.headers else None,
            remedy=f"{suggestion(found, names).rstrip('.')}. Or add it to the model file, or "
            f'rename it: codes = {{ {key} = {{ "{found}" = "..." }} }}'.replace("?.", "?"),
        )
        for found in [found for found, name in spelled.items() if name is None][:SHOWN]
    ]
    if problems:
        raise InputError(problems)
    table = table.changed(table.frame.assign(**{key: table.frame[key].map(spelled)}))
    refuse_repeats(table, [key, "year", "length_cm"], f"Spell each {key} in one way")
    return table


def _refuse_gaps(table: Table) -> None:
    frame = table.frame
    series = (
        [(f" of fleet '{n}'", own) for n, own in frame.groupby("fleet")] if "fleet" in frame else []
    )
    problems = []
    for whose, own in [*series, ("", frame.drop_duplicates("year").sort_values("year"))]:
        years = own["year"].to_numpy()
        for at in np.flatnonzero(np.diff(years) > 1):
            first, last = years[at] + 1, years[at + 1] - 1
            span = f"year {first} is" if first == last else f"years {first} to {last} are"
            remedy = "Add a row for every year, with 0 for a year without fishing"
            message = f"{span} missing from the catch{whose}, before {last + 1}"
            problems.append(table.problem(message, row=own.index[at + 1], remedy=remedy))
        if problems:
            raise InputError(problems[:SHOWN])


def _without_total(table: Table) -> Table:
    """Set aside a fleet called Total if it is the sum of the others; else refuse it."""
    frame = table.frame
    if "fleet" not in frame:
        return table
    is_total = frame["fleet"].str.casefold().isin(_TOTALS).to_numpy()
    if is_total.all() or not is_total.any():
        return table
    sums = frame[~is_total].groupby("year")["catch_t"].sum()
    agrees = np.isclose(frame["catch_t"], frame["year"].map(sums), rtol=0.005, atol=1)
    message = "a total stands beside the fleets, and is not their sum"
    table.refuse(is_total & ~agrees, message, key="catch_t", remedy="Remove it, or correct them")
    return table.changed(frame[~is_total], "set aside the total, which is the sum of the fleets")


def _check_landings(table: Table) -> None:
    """Discards are added to the catch, so that must not be a total that holds them already."""
    if "discards_t" not in table.frame:
        return
    landings = Column("landings_t", aliases=known.LANDINGS, unit="t")
    for header in table.unread:
        if header_names.match(header, landings):
            message = f"it may include the discards, since '{header}' stands beside it"
            remedy = f'Remove it, or choose: columns = {{ catch = "{header}" }}'
            if not header_names.match(table.headers.get("catch_t", header), landings):
                raise InputError(table.problem(message, key="catch_t", remedy=remedy))


def _fill_discards(table: Table) -> Table:
    frame = table.frame
    if "discards_t" not in frame:
        return table
    absent = frame["discards_t"].isna()
    some = frame["discards_t"].groupby(groups(frame, "fleet")).transform("count") > 0
    remedy = "Estimate them, or write 0 if there were none"
    table.refuse(absent & some, "the discards are missing", remedy=remedy)
    return table.changed(frame.fillna({"discards_t": 0.0}))


def _check_error_unit(table: Table) -> None:
    vague = [h for h in table.unread if header_names.squash(h) in _VAGUE_ERRORS]
    if vague and not any(column.name in table.frame for column in _ERRORS):
        message = f"'{vague[0]}' could be a standard error, a CV or an SD on the log scale"
        raise InputError(table.problem(message, remedy="Head it se, cv or log_sd"))
    if not {"value", "se"} <= set(table.headers):
        return
    pair = [(table.headers[c.name], c) for c in (known.VALUE, known.SE)]
    value, error = (parse_unit(words(header_names.written_unit(*one))) for one in pair)
    stated = error is not None and (error.dimension is not None or error.size != 1)
    unitless = value is not None and value.dimension is None and value.size == 1
    if error is not None and stated and error != value and not (unitless and error.size == 1):
        message = f"the standard error is not in the unit of '{table.headers['value']}'"
        remedy = "Give both in one unit, or give a CV"
        raise InputError(table.problem(message, key="se", remedy=remedy))


def _with_log_sd(table: Table) -> Table:
    frame = table.frame
    given = {c.name: frame[c.name].to_numpy() for c in _ERRORS if c.name in frame}
    log_sd = np.full(len(frame), np.nan)
    with np.errstate(over="ignore"):
        for name, error in given.items():
            cv = error / frame["value"].to_numpy() if name == "se" else error
            log_sd = np.where(
                np.isnan(log_sd), error if name == "log_sd" else log_sd_of(cv), log_sd
            )
    some = pd.Series(log_sd).groupby(groups(frame, "survey")).transform("count").to_numpy() > 0
    # An error of zero would make this the most trusted year of all.
    remedy = "Fill it in, or leave the value out too"
    message = f"the {' or '.join(given)} is missing, though this survey's other years have one"
    table.refuse(np.isnan(log_sd) & some, message, remedy=remedy)
    table.refuse(np.isinf(log_sd), "the error is too large to use", remedy="Correct it")
    return table.changed(frame.assign(log_sd=np.nan_to_num(log_sd)))


def log_sd_of(cv: np.ndarray) -> np.ndarray:
    """The SD of the logarithm of a lognormal variable with this CV."""
    return np.sqrt(np.log1p(np.square(cv)))


def _one_sample_size(table: Table) -> Table:
    """A sample's size may stand on all of its rows, or on one."""
    frame = table.frame
    if "sample_size" not in frame:
        return table
    sizes = frame["sample_size"].groupby(groups(frame, "survey", "year", "sex")).transform("first")
    message = "the sample size differs from that of other rows of this year and survey"
    differs = frame["sample_size"].notna().to_numpy() & (frame["sample_size"].to_numpy() != sizes)
    table.refuse(differs, message, key="sample_size", remedy="Give one for the whole sample")
    lacking = sizes.isna().to_numpy() & (frame["number"] > 0).to_numpy()
    table.refuse(lacking, "the sample size is missing", remedy="Give one for every sample")
    return table.changed(frame.assign(sample_size=sizes.to_numpy()))


def _pool_sexes(table: Table) -> Table:
    frame = table.frame
    if "sex" not in frame:
        return table
    note = "pooled the sexes"
    if "sample_size" in frame:
        largest = frame["sample_size"].groupby(groups(frame, "survey", "year")).transform("max")
        note += ", with the larger of their sample sizes" * bool(
            (largest.to_numpy() != frame["sample_size"].to_numpy()).any()
        )
        frame = frame.assign(sample_size=largest.to_numpy())
    keys = [key for key in ("survey", "year", "length_cm") if key in frame]
    pooled = frame.assign(number=frame.groupby(keys)["number"].transform("sum").to_numpy())
    return table.changed(pooled.drop_duplicates(keys).drop(columns="sex"), note)


def _without_empty_bins(table: Table) -> Table:
    frame = table.frame
    totals = frame["number"].groupby(groups(frame, "survey", "year")).transform("sum").to_numpy()
    if not totals.any():
        raise InputError(table.problem("every number is zero", remedy="Give the animals measured"))
    empty = frame.index[totals == 0].sort_values().tolist()
    notes = [f"left out samples without animals ({list_rows(empty)})"] * bool(empty)
    return table.changed(frame[frame["number"].to_numpy() > 0], *notes)
