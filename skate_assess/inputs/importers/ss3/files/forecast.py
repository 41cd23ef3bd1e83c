"""The forecast file, after the manual's chapter "Forecast File"."""

from dataclasses import dataclass, field

from skate_assess.inputs.importers.ss3.files.records import DataFile
from skate_assess.inputs.importers.tokens import Tokens, in_any_layout

type Span = tuple[int, int]
_FIRST_YEAR, _LISTED_YEARS, _FLEET_SHARES = -999, -12345, 11


@dataclass
class Forecast:
    """The years and targets of the reference points, and the size of the forecast.

    ``msy_basis`` is what Stock Synthesis reports as MSY: 1 the yield at the SPR target, 2 the
    maximum, 3 the yield at the depletion target, 4 that at the last F, 5 an economic one.
    ``fleet_shares``, by fleet number, stand in place of ``share_years`` where they are given.
    """

    msy_basis: int
    spr_target: float
    depletion_target: float
    biology_years: Span
    selectivity_years: Span
    share_years: Span
    fleet_shares: dict[int, float] = field(default_factory=dict)
    years: int = 0
    has_implementation_error: bool = False


def read_forecast(tokens: Tokens, data: DataFile) -> Forecast:
    """Read a forecast file of any release of 3.30."""
    tokens.layout = "the forecast file of Stock Synthesis 3.30"
    return in_any_layout(tokens, (9, 6, 0), lambda own, release: _read(own, data, release))


def _span(tokens: Tokens, data: DataFile, what: str) -> Span:
    years = [tokens.integer(f"a year for {what}", _FIRST_YEAR, 9999) for _ in range(2)]
    first, last = (
        data.first_year if year == _FIRST_YEAR else year + data.last_year * (year <= 0)
        for year in years
    )
    first, last = (min(max(year, data.first_year), data.last_year) for year in (first, last))
    return first, max(first, last)


def _read(tokens: Tokens, data: DataFile, release: int) -> Forecast:
    benchmarks = tokens.integer("the switch for reference points", 0, 3)
    basis = tokens.integer("the basis of MSY", 0, 5)
    if basis == 5:
        tokens.number("the unit of MSY")
        tokens.records(4, "costs and prices")
    spr, depletion = tokens.numbers(2, "a target")
    tokens.numbers(benchmarks == 3, "the limit of biomass")
    spans = [_span(tokens, data, what) for what in ("biology", "selectivity", "fleet shares")]
    tokens.numbers(4, "a year for recruitment")
    as_in_forecast = tokens.integer("the basis of fleet shares", 0, 2) == 2
    forecast = Forecast(basis, spr, depletion, spans[0], spans[1], spans[2])
    kind = tokens.integer("the kind of forecast", -1, 5)
    if kind <= 0:
        forecast.years = kind + 1
        return forecast
    forecast.years = tokens.integer("the number of forecast years", 1, 1000)
    tokens.number("the multiplier on F")
    share_years = _read_years(tokens, data, release)
    _skip_control_rule(tokens)
    tokens.numbers(6, "a setting of the forecast's loops")
    forecast.has_implementation_error = tokens.number("the SD of implementation error") > 0
    tokens.numbers(3, "a setting of the rebuilder")
    listed = tokens.integer("the basis of the forecast's fleet shares", 1, 2) == 2
    tokens.integer("the basis of catch limits", 2, 6)
    shares = _read_shares(tokens, data, release) if listed else {}
    if as_in_forecast:
        forecast.share_years, forecast.fleet_shares = share_years, shares
    _skip_catch_limits(tokens)
    tokens.end_mark()
    return forecast


def _read_years(tokens: Tokens, data: DataFile, release: int) -> Span:
    """The years of the forecast's fleet shares, from either of the two forms of the list."""
    if tokens.number("a forecast year") != _LISTED_YEARS:
        tokens.position -= 1
        _span(tokens, data, "selectivity")
        span = _span(tokens, data, "fleet shares")
        tokens.numbers(2 * (release >= 9) + (release >= 6), "a setting of the forecast")
        return span
    span = (data.last_year, data.last_year)
    while 0 < (factor := tokens.number("a factor to average, or -9999")) <= 12:
        tokens.number("a method of averaging")
        own = _span(tokens, data, "a factor")
        span = own if factor == _FLEET_SHARES else span
    tokens.numbers(3, "the end of the list")
    return span


def _skip_control_rule(tokens: Tokens) -> None:
    tokens.integer("the control rule", 0, 4)
    tokens.number("the top of the control rule")
    tokens.numbers(tokens.number("the bottom of the control rule") < 0, "the protection level")
    if tokens.number("the buffer") < 0:
        while tokens.record(2, "yearly buffers").values[0] >= 0:
            pass


def _read_shares(tokens: Tokens, data: DataFile, release: int) -> dict[int, float]:
    fleets, shares = len(data.gears), dict[int, float]()
    if release >= 9:
        rows = [record.values[1:] for record in tokens.records(3, "fleet shares")]
    else:
        count = len(data.season_months) * fleets
        rows = [[at % fleets + 1, x] for at, x in enumerate(tokens.numbers(count, "a share"))]
    for fleet, share in rows:
        if fleet not in range(1, fleets + 1) or share < 0:
            raise tokens.error(f"found a share of {share:g} for fleet {fleet:g}")
        shares[int(fleet)] = shares.get(int(fleet), 0) + share
    return shares


def _skip_catch_limits(tokens: Tokens) -> None:
    tokens.records(2, "catch limits by fleet")
    tokens.records(2, "catch limits by area")
    groups = max((row.values[1] for row in tokens.records(2, "allocation groups")), default=0)
    if groups >= 1:
        tokens.records(int(min(groups, 1000)) + 1, "allocations")
    each_has_a_basis = tokens.number("the basis of forecast catches") == -1
    tokens.records(4 + each_has_a_basis, "forecast catches")
