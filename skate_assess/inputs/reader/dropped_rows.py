"""Deciding which faulty cells are errors, and which rows are left out and counted."""

import re
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.reader.cells import as_text
from skate_assess.inputs.reader.columns import Column
from skate_assess.inputs.reader.layout import SHOWN, Layout, list_some
from skate_assess.inputs.reader.values import ABSENT, Cells, Fault

_SUMMARY = re.compile(r"(grand |sub-? ?)?(totals?|sums?|mean|average|all years)\b", re.IGNORECASE)
_TOTAL_ROW = Fault("is a total, not an observation", "Delete the row")

type Invalid = Literal["refuse", "leave-out"]


def triage(
    layout: Layout,
    faults: list[tuple[Cells, Fault, NDArray[np.bool_]]],
    headers: Mapping[str, str],
    invalid: Invalid,
) -> tuple[NDArray[np.bool_], dict[str, tuple[int, ...]]]:
    """Raise for the faults that are errors; return the rows that the others leave out."""
    numbers = np.array(layout.row_numbers)
    totals = _total_rows(layout, (rows for each, _, rows in faults if each.column.required))
    dropped = np.zeros(len(numbers), dtype=bool)
    dropped[list(totals)] = True
    problems, left_out = [], {}
    if totals and invalid == "refuse":
        for at, word in list(totals.items())[:SHOWN]:
            message = f"'{word}' {_TOTAL_ROW.reason}"
            problems.append(
                Problem(message, layout.name, int(numbers[at]), None, _TOTAL_ROW.remedy)
            )
    elif totals:
        left_out["the row is a total"] = tuple(numbers[dropped].tolist())

    def leaves_out(column: Column, fault: Fault) -> bool:
        if fault is ABSENT:
            return column.missing == "leave-out" or invalid == "leave-out"
        return invalid == "leave-out" and not fault.fatal

    faults = [f for f in faults if f[1] is not ABSENT or f[0].column.missing != "keep"]
    # Rows go first that are left out anyway: a year without an index needs no standard error.
    for each, fault, rows in sorted(faults, key=lambda f: not leaves_out(f[0].column, f[1])):
        column, header = each.column, headers[each.column.name]
        at_fault = np.flatnonzero(rows & ~dropped)
        if leaves_out(column, fault):
            if len(at_fault):
                seen = list_some(list(dict.fromkeys(f"'{each.text(at)}'" for at in at_fault)))
                reason = f"{header} {fault.reason}" + ("" if fault is ABSENT else f": {seen}")
                left_out[reason] = tuple(numbers[at_fault].tolist())
            dropped |= rows
            continue
        specific = fault.fatal or "missing =" in fault.remedy
        remedy = fault.remedy if specific else column.remedy or fault.remedy or "Fill it in"
        for at in at_fault[:SHOWN]:
            text = each.text(at)[:60]
            message = f"'{text}' {fault.reason}" if text else f"{column.stem} {fault.reason}"
            key = f"column '{header}'"
            problems.append(Problem(message, layout.name, int(numbers[at]), key, remedy))
        problems += and_more(len(at_fault), layout.name)
    if problems:
        raise InputError(problems)
    return dropped, left_out


def _total_rows(layout: Layout, faulty: Iterable[NDArray[np.bool_]]) -> dict[int, str]:
    """Among rows with a fault, those that a word such as Total begins, with that word."""
    totals = {}
    for at in sorted({int(at) for rows in faulty for at in np.flatnonzero(rows)}):
        for column in layout.cells[:3]:
            if isinstance(cell := column[at], str) and _SUMMARY.match(cell.strip()):
                totals[at] = as_text(cell)
    return totals


def and_more(count: int, file: str) -> list[Problem]:
    """A last problem that counts those not shown, if there are any."""
    return [Problem(f"and {count - SHOWN:,} more like this", file)] * (count > SHOWN)
