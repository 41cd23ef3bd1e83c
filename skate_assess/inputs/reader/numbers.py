"""Settling a column's decimal mark from the evidence, and refusing to guess without it."""

from collections.abc import Iterable, Sequence

from skate_assess.inputs.reader.cells import Reading

# A lone 1,234 among numbers under a tenth of 1234 is as likely a mistyped decimal mark.
_OUT_OF_SCALE = 10


def proven_marks(readings: Iterable[Reading | None]) -> list[str]:
    """The decimal mark of each cell that can be read in one way only."""
    return [mark for reading in readings if reading and (mark := reading.mark)]


def settle(
    readings: Sequence[Reading | None],
    *,
    stated: str | None,
    table_marks: set[str],
    delimiter: str | None,
) -> list[float | None]:
    """The value of each distinct cell of a column.

    Parameters
    ----------
    readings
        One for each distinct cell; None for a cell that is no number.
    stated
        The decimal mark that the user gave.
    table_marks
        The decimal marks that the table's numeric cells prove.
    delimiter
        What separates the cells of a text file.

    Returns
    -------
    list
        None where the cell could be either of two numbers, and NaN where it is no number
        in the column's notation.
    """
    marks = proven_marks(readings)
    if stated:
        mark: str | None = stated
    elif marks:
        mark = max(".,", key=marks.count)
    elif len(table_marks) == 1:
        (mark,) = table_marks
    else:
        # Only the countries of the decimal comma separate cells with semicolons.
        mark = None if delimiter == ";" else "."
    unsure = [reading for reading in readings if reading and reading.ambiguous]
    sure = [reading for reading in readings if reading and not reading.ambiguous]
    # Where cells are not split by semicolons, one stray 12,34 must not turn "4,083" into 4.083.
    weak = mark == "," and delimiter != ";" and ("." in table_marks or len(marks) == 1)
    decimals_ok = bool(stated) or (mark is not None and not weak)
    # 33 among 4,083, 2,363 and 2,844: decimals would not all come in threes beside none at all.
    whole = not table_marks and len(unsure) >= 3 and any(0 < abs(r.point) < 1000 for r in sure)
    proven = mark in table_marks or (mark == "." and whole and delimiter is not None)
    thousands_ok = bool(stated) or (proven and not weak and _could_be_thousands(unsure, sure))

    def value(reading: Reading | None) -> float | None:
        if reading is None:
            return float("nan")
        number = reading.comma if mark == "," else reading.point
        if not reading.ambiguous:
            return number
        as_thousands = abs(number) >= 1000
        return number if (thousands_ok if as_thousands else decimals_ok) else None

    return [value(reading) for reading in readings]


def _size(reading: Reading) -> float:
    if reading.mark:
        return abs(reading.point if reading.mark == "." else reading.comma)
    return max(abs(reading.point), abs(reading.comma))


def _could_be_thousands(unsure: list[Reading], sure: list[Reading]) -> bool:
    """Whether the rest of the column agrees that its 1,234 is over a thousand."""
    if not unsure or any(_size(reading) >= 1000 and not reading.grouped for reading in sure):
        return False
    if len(unsure) > len(sure):
        return True
    return min(map(_size, unsure)) <= _OUT_OF_SCALE * max(map(_size, sure))
