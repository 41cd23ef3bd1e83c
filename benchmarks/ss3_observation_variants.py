"""Edits of the two simple test models that bring in other options of the observations."""

import re

type Edit = tuple[re.Pattern[str], str]

SIMPLE, DISCARDING = "test_simple", "test_simple_with_discard"


def line(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.MULTILINE)


def settings(kind: str, fleet: int, values: str) -> Edit:
    """One fleet's line of tail compression and so on; the ages' combine the first bin's sexes."""
    return line(rf"^0 1e-07 {int(kind == 'ages')} 0 0 0 1(?= #_fleet:{fleet}_)"), values


def lengths(years: str, fleet: int | str, header: str) -> Edit:
    """Another month, fleet, sex and part for some samples of lengths."""
    return line(rf"^ ({years}) 7 {fleet} 3 \d(?= 125 )"), rf" \1 {header}"


def ages(years: str, fleet: int | str, header: str) -> Edit:
    """The same for ages, with the ageing error and the range of lengths."""
    return line(rf"^ ({years}) 7 {fleet} 3 \d 2 1 -1(?= 75 )"), rf" \1 {header}"


def adjusted(*rows: str) -> Edit:
    return line(r"^(#_factor +fleet +value)$"), "\n".join([r"\1", *rows])


def discards(units: int, error: int, first: str, second: str) -> list[Edit]:
    values = [
        (line(rf"^{year} 7 1 \d\d\d\.\d+ 0.2"), f"{year} 7 1 {x}")
        for year, x in ((1995, first), (1996, second))
    ]
    return [(line(r"^1 1 0(?= # FISHERY)"), f"1 {units} {error}"), *values]


THETA = "-5 10 {} 0 1.8 6 2 0 0 0 0 0 0 0\n"
DISPERSION = "#_No_Dirichlet parameters", "".join(map(THETA.format, (0.3, 3.5, -1)))
UNFITTED = line(r"^ 1 4 3 0.0001 1$"), " 1 4 1 0 1\n 1 1 1 0 1"
EDITS = {
    "Dirichlet-multinomials": (SIMPLE, {
        "data": [
            settings("lengths", 1, "0.01 1e-4 0 0 1 1 1"),
            settings("lengths", 2, "0 1e-4 0 0 2 2 1"),
            settings("ages", 1, "-1 1e-4 0 0 1 1 1"), settings("ages", 2, "0 1e-4 2 0 1 3 20"),
        ],
        "control": [DISPERSION, adjusted("4 1 0.4", "5 2 0.1")],
    }),
    "pooled classes": (SIMPLE, {
        "data": [
            settings("lengths", 1, "0.05 1e-3 12 4 0 0 30"),
            settings("lengths", 2, "-1 1e-5 5 6 0 0 1"),
            settings("ages", 1, "0.03 1e-3 4 3 0 0 1"), settings("ages", 2, "0 1e-5 0 2 0 0 40"),
        ],
        "control": [adjusted("4 1 0.1", "5 2 0.2")],
    }),
    "sexes apart, and two samples a year": (SIMPLE, {
        "data": [
            lengths("197[1-3]", 1, "7 1 0 0"), lengths("197[4-6]", 1, "7 1 1 0"),
            lengths("198[0-2]", 1, "7 1 2 0"), ages("198.", 1, "7 1 2 0 1 1 -1"),
            ages("199[0-4]", 1, "7 1 0 0 2 1 -1"), ages("199[5-7]", 1, "7 1 1 0 2 1 -1"),
            (line(r"^ 199[78](?= 7 1 3 0 125 )"), " 1996"),
            (line(r"^ 1977(?= 7 1 3 0 125 )"), " 1976"),
        ],
    }),
    "other months": (SIMPLE, {
        "data": [
            (line(r"^2(?= #_Nsubseasons)"), "6"), (line(r"^(198.) 7 2(?= \S+ 0.3 )"), r"\1 4.5 2"),
            (line(r"^(199[0-5]) 7 3 "), r"\1 12 3 "), lengths("199.", 2, "2 2 3 0"),
            lengths("198.", 1, "1003 1 3 0"), ages("198.", 2, "10 2 3 0 2 1 -1"),
        ],
    }),
    "data bins that cut the population's": (SIMPLE, {
        "data": [(line(r"^ 26 28 30 32 34 36 38 40 42"), " 25 28 30 33 35.2 37 39 41 43")],
    }),
    "ages at population bins, and biased reads": (SIMPLE, {
        "data": [
            ages("197.", 1, "7 1 3 0 2 15 22"), ages("198.", 1, "7 1 1 0 2 25 -1"),
            ages("199.", 2, "7 2 2 0 2 1 20"),
            (line(r"^ 0.5 1.5 2.5 3.5 4.5 5.5(?=.*\n 0.5 0.65)"), " 0.9 1.2 -1 3 4.1 5.9"),
        ],
    }),
    "ages at data bins": (SIMPLE, {
        "data": [
            (line(r"^1(?= #_Lbin_method)"), "2"), ages("197.", 1, "7 1 3 0 2 8 21"),
            ages("198.", 1, "7 1 0 0 2 20 25"), ages("199.", 2, "7 2 2 0 2 1 12"),
        ],
    }),
    "ages at lengths": (SIMPLE, {
        "data": [
            (line(r"^1(?= #_Lbin_method)"), "3"), ages("197.", 1, "7 1 3 0 2 40 56"),
            ages("198.", 1, "7 1 0 0 2 60 60"), ages(r"\d+", r"(\d)", r"7 \2 3 0 2 -1 -1"),
        ],
    }),
    "weight at age, with ageing error": (SIMPLE, {
        "data": [
            (line(r"^ 1971 7 1 3 0 1 2 "), " 1971 7 1 3 0 -2 2 "),
            (line(r"^ 1995 7 1 3 0 1 2 "), " 1995 7 1 0 0 2 2 "),
            (line(r"^ 1995 7 2 3 0 1 2 "), " 1995 7 2 1 0 2 2 "),
        ],
        "control": [adjusted("6 1 0.001", "6 2 0.5")],
    }),
    "floating q, with bias adjustment and a prior": (SIMPLE, {
        "control": [
            (line(r"^ +2 +1 +0 +1 +0 +0(?= +#)"), "2 1 0 1 1 1"),
            (line(r"^ +3 +1 +0 +0 +0 +0(?= +#)"), "3 1 0 0 0 1"),
            (line(r"^ +0 +0.5 +0 +0.05"), "0 0.5 0.12 0.05"),
            (line(r"-6.62547 +0 +1 +0 +1"), "-6.6 -6 0.5 6 -1"), adjusted("1 2 -0.1", "1 3 0.2"),
        ],
    }),
    "normal and t errors of indices": (SIMPLE, {
        "data": [(line(r"^2 1 0 1(?= #)"), "2 1 4 1"), (line(r"^3 0 0 0(?= #)"), "3 0 -1 0")],
        "control": [("-6.62547", "0.002"), adjusted("1 2 -0.4", "1 3 3")],
    }),
    "discards in tonnes, and mean lengths": (DISCARDING, {
        "control": [UNFITTED, adjusted("2 1 10", "3 1 -0.1")],
    }),
    "the share discarded, and mean weights": (DISCARDING, {
        "data": [*discards(2, 5, "0.1 0.3", "0.05 0.2"), (line(r"^(1995 7 1 [12]) 1 "), r"\1 2 ")],
        "control": [UNFITTED],
    }),
    "discards in numbers, and their ages and sizes": (DISCARDING, {
        "data": [
            *discards(3, -2, "300 0.3", "200 0.2"), ages("197.", 1, "7 1 3 1 2 1 -1"),
            ages("198.", 1, "7 1 1 2 2 15 25"), lengths("197.", 1, "7 1 0 1"),
            (line(r"^ 1971 7 1 3 0 1 2 "), " 1971 7 1 3 1 2 2 "),
            (line(r"^ 1995 7 1 3 0 1 2 "), " 1995 7 1 3 2 1 2 "),
        ],
        "control": [UNFITTED],
    }),
    "discards with an SE, and a fleet's index": (DISCARDING, {
        "data": [
            *discards(1, -1, "250 40", "300 50"), (line(r"^1 2 0 0(?= #)"), "1 1 0 0"),
            (line(r"^(198.) 7 2(?= \S+ 0.3 )"), r"\1 7 1"),
        ],
        "control": [(UNFITTED[0], " 1 4 1 0 1")],
    }),
}  # fmt: skip
# At the control file's values the stock collapses, and the catch cannot be taken.
LARGER = line(r"^( +3 +31 +)8\.\d+"), r"\g<1>9.3"
VARIANTS = {
    name: (model, edits | {"control": [LARGER, *edits.get("control", ())]})
    for name, (model, edits) in EDITS.items()
}
