"""Numbers written with only the digits that their uncertainty supports."""

import math
from collections.abc import Iterable

from skate_assess.presentation.probabilities import percent

MISSING = "\N{EN DASH}"


def number(value: float, digits: int = 3) -> str:
    """Write a number to `digits` significant digits, without trailing zeros after the point."""
    if not math.isfinite(value) or value == 0:
        return _at_place(value, 0)
    if _needs_exponent(value):
        return f"{value:.{digits}g}".replace("-", "\N{MINUS SIGN}")
    text = _at_place(value, _magnitude(value) - digits + 1)
    return text.rstrip("0").rstrip(".") if "." in text else text


def fixed(value: float, decimals: int = 2) -> str:
    """Write a statistic to a set number of decimals."""
    return _at_place(value, -decimals)


def rounded(median: float, lower: float, upper: float) -> tuple[str, str, str]:
    """Write an estimate and its 95% limits to the digits that the interval supports.

    The last digit shown is the largest power of ten within a tenth of the interval's width, which
    is 0.04 to 0.4 posterior SDs. Where the interval excludes zero each number keeps at least two
    significant digits, so that the short side of a skewed posterior is not rounded away.
    """
    width = upper - lower
    if not math.isfinite(width):
        return number(median, 2), number(lower, 2), number(upper, 2)
    if _is_constant(median, lower, upper):
        return number(median, 4), number(lower, 4), number(upper, 4)
    common = _magnitude(width / 10)
    whole = all(float(value).is_integer() for value in (median, lower, upper))

    def write(value: float) -> str:
        if not math.isfinite(value) or value == 0:
            return _at_place(value, 0)
        place = common
        if lower >= 0 or upper <= 0 or whole:
            # Two places below the common one, a value is zero for every purpose.
            place = max(min(common, _magnitude(float(f"{value:.1e}")) - 1), common - 2)
        if round(value, -place) == 0:
            return "0"
        if _needs_exponent(value):
            return number(value, max(_magnitude(value) - place + 1, 1))
        return _at_place(value, max(place, 0) if whole else place)

    return write(median), write(lower), write(upper)


def interval(median: float, lower: float, upper: float, unit: str = "") -> str:
    """Write "median unit (lower to upper)", or the value alone if it does not vary."""
    middle, low, high = rounded(median, lower, upper)
    if math.isnan(median):
        return MISSING
    if _is_constant(median, lower, upper):
        return f"{middle}{unit}"
    joint = " to " if lower < 0 or math.isinf(upper) else "\N{EN DASH}"
    return f"{middle}{unit} ({low}{joint}{high}{unit if unit == '%' else ''})"


def percent_interval(median: float, lower: float, upper: float) -> str:
    """Write a share and its interval as percentages: whole ones, if the interval is wide."""
    percents = [100 * share for share in (median, lower, upper)]
    if math.isfinite(sum(percents)) and upper - lower >= 0.01:
        percents = [round(value, int(upper - lower < 0.1)) for value in percents]
    return interval(percents[0], percents[1], percents[2], "%")


def tonnes(median: float, lower: float, upper: float) -> str:
    """Write a catch and its interval; one that is set, not estimated, gets three digits."""
    return number(median) if _is_constant(median, lower, upper) else interval(median, lower, upper)


def open_interval(median: float, lower: float, upper: float, word: str = "never") -> str:
    """Write a time or a limit that some draws do not reach, with `word` for infinity."""
    return interval(median, lower, upper).replace("\N{INFINITY}", word)


def probability(share: float) -> str:
    """Write a share of draws as a whole percentage, never claiming certainty from a sample."""
    return MISSING if math.isnan(share) else percent(share, symbols=True)


def p_value(p: float) -> str:
    """Write a p-value to two significant digits, or as under 0.001."""
    return "<0.001" if p < 0.001 else fixed(p, 3 if p < 0.1 else 2)


def listing(words: Iterable[object]) -> str:
    """Join words as "a, b and c"."""
    *first, last = [str(word) for word in words] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def count(n: int, noun: str, plural: str | None = None) -> str:
    """Write "1 survey" or "2 surveys"."""
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def _is_constant(median: float, lower: float, upper: float) -> bool:
    """Tell whether the draws differ by no more than floating-point error."""
    width = upper - lower
    return lower == upper or (math.isfinite(width) and width <= max(1e-9 * abs(median), 1e-300))


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _needs_exponent(value: float) -> bool:
    return not 1e-5 <= abs(value) < 1e12


def _at_place(value: float, place: int) -> str:
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "\N{INFINITY}" if value > 0 else "\N{MINUS SIGN}\N{INFINITY}"
    # Adding zero turns a rounded -0.0 into 0.0.
    text = f"{round(float(value), -place) + 0.0:,.{max(-place, 0)}f}"
    return text.replace("-", "\N{MINUS SIGN}")
