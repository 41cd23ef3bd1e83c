"""The layout of Stock Synthesis data files.

Version 3.30 follows the chapter "Data File" of the Stock Synthesis manual (Methot et al.), and
3.24 the order in which r4ss reads it. Both come out in the terms of 3.30: a time is a month.
"""

from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from skate_assess.errors import InputError
from skate_assess.inputs.importers.tokens import Record, Tokens, as_number
from skate_assess.inputs.limits import MAX_AGE, MAX_BINS, MAX_YEARS, check_limit

CATCH_FLEET, BYCATCH_FLEET, SURVEY, PREDATOR = 1, 2, 3, 4
EQUILIBRIUM_YEAR = -999
_MAX_FLEETS = 500


@dataclass
class Gear:
    """A fleet or survey."""

    name: str
    kind: int
    catch_in_numbers: bool = False
    has_multiplier: bool = False
    whole_season: bool = False  # its observations stand for the middle of their season
    index_units: int = 1
    index_error: int = 0


@dataclass
class DataFile:
    """What a data file holds.

    ``catch`` records are year, season, fleet, catch and log SE; ``index`` records year, month,
    fleet, value and error; ``lengths`` records year, month, fleet, sex, partition, sample size
    and the bins. ``others`` describes the sections that we cannot use.
    """

    version: str
    first_year: int
    last_year: int
    season_months: list[float]
    sexes: int = 1
    max_age: int = 0
    areas: int = 1
    spawning_month: float = 1.0
    gears: list[Gear] = field(default_factory=list)
    catch: list[Record] = field(default_factory=list)
    index: list[Record] = field(default_factory=list)
    bins: list[float] = field(default_factory=list)
    lengths: list[Record] = field(default_factory=list)
    others: list[str] = field(default_factory=list)

    def season_starts(self) -> list[float]:
        """The month in which each season starts, and 13 for the end of the year."""
        total = sum(self.season_months)
        return [1 + 12 * months / total for months in accumulate([0.0, *self.season_months])]

    def count(self, number: int, what: str) -> None:
        self.others += [f"{what} ({number})"] * (number > 0)


def version_of(tokens: Tokens) -> str | None:
    """The version, from how many numbers stand before the first fleet's name."""
    start = [as_number(word) for word in tokens.words[:80]]
    if None not in start or len(start) < 4 or start[2] is None:
        return None
    return {4: "3.24", 11: "3.30"}.get(start.index(None) - 3 - int(start[2]))


def read_data_file(tokens: Tokens, version: str) -> DataFile:
    """Read a Stock Synthesis data file of this version."""
    tokens.layout = f"the data file of Stock Synthesis {version}"
    first = tokens.integer("the first year", 1, 2999)
    last = tokens.integer("the last year", first, 2999)
    check_limit("years", last - first + 1, MAX_YEARS, file=tokens.file)
    months = tokens.numbers(tokens.integer("the number of seasons", 1, 52), "months in a season")
    if min(months) <= 0 or abs(sum(months) - 12) > 0.2:
        raise tokens.error(f"the seasons add up to {sum(months):g} months, and we need years of 12")
    data = DataFile(version, first, last, months)
    (_read_330 if version == "3.30" else _read_324)(tokens, data)
    try:
        (_read_rest_330 if version == "3.30" else _read_rest_324)(tokens, data)
        _read_last_sections(tokens, data)
    except InputError as error:
        where = f"{error.problems[0].message}, line {error.problems[0].row}"
        data.others.append(f"whatever follows the lengths, which could not be read ({where})")
    return data


def _read_330(tokens: Tokens, data: DataFile) -> None:
    tokens.number("the number of subseasons")
    data.spawning_month = tokens.number("the spawning month")
    data.sexes = max(abs(tokens.integer("the number of sexes", -1, 2)), 1)
    data.max_age = tokens.integer("the oldest age", 2, MAX_AGE)
    data.areas = tokens.integer("the number of areas", 1)
    for _ in range(tokens.integer("the number of fleets", 1, _MAX_FLEETS)):
        kind = tokens.integer("a fleet type", 1, 4)
        timing, _, units, multiplier = tokens.numbers(4, "a fleet's timing, area or units")
        name = tokens.word("a fleet's name")
        data.gears.append(Gear(name, kind, units == 2, multiplier == 1, timing < 0))
    tokens.records(6, "bycatch settings", sum(g.kind == BYCATCH_FLEET for g in data.gears))
    data.catch = tokens.records(5, "catch")
    _read_index_settings(tokens, data, 4)
    data.index = tokens.records(5, "indices")
    if discarding := tokens.integer("the number of fleets with discards", 0, len(data.gears)):
        tokens.records(3, "discard settings", discarding)
        data.count(len(tokens.records(5, "discards")), "discard observations")
    if tokens.integer("the switch for mean body size", 0, 1):
        tokens.number("the degrees of freedom of mean body size")
        data.count(len(tokens.records(7, "mean body size")), "mean body sizes")
    _skip_population_bins(tokens)
    if switch := tokens.integer("the switch for length compositions", 0, 2):
        if switch == 1:
            tokens.records(7, "length settings", len(data.gears))
        else:
            tokens.records(9, "length settings")
        _read_bins(tokens, data)
        data.lengths = tokens.records(6 + data.sexes * len(data.bins), "lengths")


def _read_324(tokens: Tokens, data: DataFile) -> None:
    starts, seasons = data.season_starts(), len(data.season_months)
    data.spawning_month = starts[tokens.integer("the spawning season", 1, seasons) - 1]
    fleets = tokens.integer("the number of fisheries", 1, _MAX_FLEETS)
    gears = fleets + tokens.integer("the number of surveys", 0, _MAX_FLEETS)
    data.areas = tokens.integer("the number of areas", 1)
    names = tokens.word("the fleets' names").split("%")
    if len(names) != gears:
        raise tokens.error(f"expected {gears} names joined by %, found {len(names)}")
    timing = tokens.numbers(gears, "a fleet's timing")
    tokens.numbers(gears, "a fleet's area")
    units = [tokens.integer("a unit of catch", 1, 2) for _ in range(fleets)]
    errors = tokens.numbers(fleets, "the error of a fleet's catch")
    data.gears = [Gear(name, SURVEY) for name in names]
    data.gears[:fleets] = [Gear(n, CATCH_FLEET, u == 2) for n, u in zip(names, units, strict=False)]
    data.sexes = tokens.integer("the number of sexes", 1, 2)
    data.max_age = tokens.integer("the oldest age", 2, MAX_AGE)
    equilibrium = tokens.record(fleets, "the initial equilibrium catch")
    rows = [Record(equilibrium.line, [*equilibrium.values, EQUILIBRIUM_YEAR, 1])]
    rows += tokens.records(fleets + 2, "catch", tokens.integer("the number of catch records"))
    data.catch = [
        Record(row.line, [*row.values[-2:], fleet + 1, row.values[fleet], errors[fleet]])
        for row in rows
        for fleet in range(fleets)
    ]

    def in_months(records: list[Record]) -> list[Record]:
        for record in records:
            _, season, fleet = record.values[:3]
            if abs(fleet) not in range(1, gears + 1) or abs(season) < 1:
                raise tokens.error(f"found season {season:g} and fleet {fleet:g}", record.line)
            at, share = min(int(abs(season)), seasons), timing[int(abs(fleet)) - 1]
            month = starts[at - 1] + (0.5 if share < 0 else share) * (starts[at] - starts[at - 1])
            record.values[1] = month if season > 0 else -month
        return records

    observations = tokens.integer("the number of index observations")
    _read_index_settings(tokens, data, 3)
    data.index = in_months(tokens.records(5, "indices", observations))
    tokens.records(3, "discard settings", tokens.integer("the number of fleets with discards"))
    discards = tokens.records(5, "discards", tokens.integer("the number of discard observations"))
    data.count(len(discards), "discard observations")
    weights = tokens.integer("the number of mean body weights")
    tokens.number("the degrees of freedom of mean body weight")
    data.count(len(tokens.records(6, "mean body weight", weights)), "mean body sizes")
    _skip_population_bins(tokens)
    tokens.numbers(3, "a length setting")
    _read_bins(tokens, data)
    width, samples = 6 + data.sexes * len(data.bins), tokens.integer("the number of length samples")
    data.lengths = in_months(tokens.records(width, "lengths", samples))


def _read_index_settings(tokens: Tokens, data: DataFile, width: int) -> None:
    for record in tokens.records(width, "index settings", len(data.gears)):
        fleet, units, error = record.values[:3]
        if fleet not in range(1, len(data.gears) + 1):
            raise tokens.error(f"expected a fleet's number, found {fleet:g}", record.line)
        gear = data.gears[int(fleet) - 1]
        gear.index_units, gear.index_error = int(units), int(error)


def _skip_population_bins(tokens: Tokens) -> None:
    method = tokens.integer("the method of population length bins", 1, 3)
    count = tokens.integer("the number of population bins") if method == 3 else 3 * (method == 2)
    tokens.numbers(count, "a population length bin")


def _read_bins(tokens: Tokens, data: DataFile) -> None:
    data.bins = tokens.numbers(tokens.integer("the number of bins", 0, MAX_BINS), "a length bin")
    if any(not 0 <= low < high for low, high in pairwise(data.bins)):
        raise tokens.error("the length bins do not rise")


def _read_rest_330(tokens: Tokens, data: DataFile) -> None:
    ages = tokens.integer("the number of age bins")
    if ages:
        _skip_age_settings(tokens, data, ages)
        tokens.numbers(7 * len(data.gears) + 1, "an age setting")
        data.count(len(tokens.records(9 + data.sexes * ages, "ages")), "age compositions")
    if tokens.integer("the switch for mean size at age", 0, 1):
        rows = tokens.records(7 + 2 * data.sexes * ages, "mean size at age")
        data.count(len(rows), "samples of mean size at age")
    if variables := tokens.integer("the number of environmental variables"):
        tokens.records(3, "environmental data")
        data.count(variables, "environmental series")


def _read_rest_324(tokens: Tokens, data: DataFile) -> None:
    ages = tokens.integer("the number of age bins")
    _skip_age_settings(tokens, data, ages)
    samples = tokens.integer("the number of age samples")
    tokens.numbers(2, "an age setting")
    data.count(len(tokens.records(9 + data.sexes * ages, "ages", samples)), "age compositions")
    samples = tokens.integer("the number of samples of mean size at age")
    tokens.records(7 + 2 * data.sexes * ages, "mean size at age", samples)
    data.count(samples, "samples of mean size at age")
    data.count(tokens.integer("the number of environmental variables"), "environmental series")
    tokens.records(3, "environmental data", tokens.integer("the number of environmental values"))


def _skip_age_settings(tokens: Tokens, data: DataFile, ages: int) -> None:
    tokens.numbers(ages, "an age bin")
    definitions = tokens.integer("the number of ageing errors")
    tokens.numbers(2 * definitions * (data.max_age + 1), "an ageing error")
    data.count(definitions, "definitions of ageing error")


def _read_last_sections(tokens: Tokens, data: DataFile) -> None:
    """Each starts with a switch. We can use none, so the first that is on ends the reading."""
    sections = ["generalised size compositions", "tag recaptures", "stock compositions"]
    for position, section in enumerate(sections):
        if tokens.number(f"the switch for {section}"):
            later = " or ".join(sections[position + 1 :])
            data.others.append(section + f", and any {later}" * bool(later))
            return
