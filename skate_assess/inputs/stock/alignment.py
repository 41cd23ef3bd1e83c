"""A model file's tables: reading them together, and matching them to its fleets and surveys."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.reader.source import TableSource, as_source
from skate_assess.inputs.reader.tables import Table
from skate_assess.inputs.spec.model import ModelSpec
from skate_assess.inputs.stock.tables import match_names, read_catch, read_index, read_lengths

_READERS = {"catch": read_catch, "index": read_index, "lengths": read_lengths}
_LARGE_SAMPLE = 1000


def table_sources(raw: Mapping[str, Any], folder: Path | None) -> dict[str, TableSource]:
    """The valid entries of ``[data]``, so that tables are checked even if other keys are wrong."""
    named = raw.get("data")
    sources = {}
    for name in _READERS:
        if isinstance(named, Mapping) and named.get(name) is not None:
            try:
                sources[name] = as_source(named[name]).relative_to(folder)
            except InputError:
                continue  # the model file's validation reports it
    return sources


def read_tables(sources: Mapping[str, TableSource], problems: list[Problem]) -> dict[str, Table]:
    """Read each table, adding what is wrong with any to ``problems``."""
    tables = {}
    for name, source in sources.items():
        try:
            tables[name] = _READERS[name](source)
        except InputError as error:
            problems += error.problems
    return tables


def align_tables(
    spec: ModelSpec, tables: Mapping[str, Table]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None, list[str]]:
    """Catch, index and lengths under the model file's names, and notes on what was assumed."""
    years = tables["catch"].frame["year"]
    first, last = int(years.min()), int(years.max())
    owners: dict[str, tuple[str, Iterable[str], Iterable[str]]] = {
        "catch": ("fleet", spec.fleets, spec.fleets),
        "index": ("survey", spec.indices, spec.surveys or spec.indices),
        "lengths": ("survey", spec.gears, spec.surveys or spec.gears),
    }
    frames, problems = {}, []
    notes = [note for table in tables.values() for note in table.notes]
    for name, table in tables.items():
        try:
            table = _named(table, *owners[name])
            table.refuse(
                ~table.frame["year"].between(first, last),
                f"lies outside the years of the catch, {first} to {last}",
                key="year",
                remedy="Extend the catch table, or remove the row",
            )
            frames[name] = table.frame
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    for fleet, rows in frames["catch"].groupby("fleet"):
        if len(rows) <= last - first:
            span = f"{rows['year'].min()} to {rows['year'].max()}"
            notes.append(f"Fleet '{fleet}' is taken to have caught nothing outside {span}.")
    lengths = frames.get("lengths")
    if lengths is not None and "survey" not in tables["lengths"].frame:
        gear = lengths["survey"].iloc[0]
        notes.append(f"The lengths name no survey or fleet, and are taken to be those of '{gear}'.")
    if lengths is not None and "sample_size" not in lengths:
        largest = lengths.groupby(["survey", "year"])["number"].sum().max()
        note = "The lengths have no sample_size, so every animal counts as an independent sample"
        if largest > _LARGE_SAMPLE:
            note += f" (up to {largest:,.0f} a year, which will overrule the indices)"
        notes.append(f"{note}.")
    return (
        frames["catch"],
        _with_cpue(spec, frames["catch"], frames["index"], notes),
        lengths,
        notes,
    )


def _named(table: Table, key: str, allowed: Iterable[str], default: Iterable[str]) -> Table:
    if key in table.frame:
        return match_names(table, key, allowed, f"{key}s")
    candidates = list(default)
    if len(candidates) != 1:
        message = f"has no '{key}' column, and the model file names {len(candidates)} {key}s"
        raise InputError(table.problem(message, remedy="Add the column"))
    frame = table.frame.copy()
    frame.insert(1, key, candidates[0])
    return table.changed(frame)


def _with_cpue(
    spec: ModelSpec, catch: pd.DataFrame, index: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    """Add catch over effort for fleets without an index of their own; order as the model file."""
    parts = []
    for name in spec.indices:
        rows = index[index["survey"] == name].sort_values("year")
        if rows.empty and name in spec.fleets and "effort" in catch:
            own = catch[catch["fleet"] == name]
            used = own[(own["effort"] > 0) & (own["catch_t"] > 0)]
            if left_out := len(own) - len(used):
                notes.append(
                    f"Fleet '{name}' has no CPUE in {left_out} years without catch or effort."
                )
            value = used["catch_t"] / used["effort"]
            rows = pd.DataFrame(
                {"year": used["year"], "survey": name, "value": value, "log_sd": 0.0}
            )
        parts.append(rows)
    return pd.concat([rows for rows in parts if len(rows)] or [index])
