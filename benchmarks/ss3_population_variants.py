"""Edits that give the public models each option of the population that none of them has.

`ss3_agreement.py` runs Stock Synthesis on each, at the control file's values.
"""

import re

type Edit = tuple[re.Pattern[str], str]


def line(comment: str, *new: str) -> Edit:
    """Put lines in place of the one whose comment holds this text."""
    return re.compile(rf"(?m)^[^#\n]*\d[^#\n]*#.*{re.escape(comment)}.*$"), "\n".join(new)


def after(comment: str, *new: str) -> Edit:
    """Add lines after it."""
    return line(comment, r"\g<0>", *new)


def full(value: float, blocks: int = 0, method: int = 0, phase: int = -1) -> str:
    """A parameter's line of 14 numbers."""
    return f"-2000 2000 {value} 0 1 0 {phase} 0 0 0 0 0 {blocks} {method}"


def short(*values: float) -> list[str]:
    """Lines of 7 numbers, as blocks have."""
    return [f"-2000 2000 {value} 0 1 0 -1" for value in values]


def value_of(comment: str, value: float, blocks: int = 0, method: int = 0) -> Edit:
    return line(comment, f"{full(value, blocks, method)} # {comment}")


# Design 1 starts before the data, design 2 lies within them, and design 3 is the year before.
BLOCKS = [
    line("_Nblock_Patterns", "3"),
    line("_blocks_per_pattern", "2 2 1"),
    (re.compile(r"(?m)^ 1970 1970"), "1970 1979 1990 2001\n1980 1989 1995 2001\n1970 1970"),
    line("autogen: 1st", "1 1 1 1 1"),
]
DEVIATIONS = [
    line("_recdev_early_start", "1960"),
    line("_recdev_early_phase", "3"),
    line("_read_recdevs", "4", "1962 0.4", "1969 -0.3", "1975 0.5", "1990 -0.6"),
]
LARGER = value_of("SR_LN(R0)", 9.3)
INITIAL_CATCH = [(re.compile(r"(?m)^-999 1 1 0 0.01"), "-999 1 1 900 0.2")]
INITIAL_F = after("N iterations for tuning", "0 1 0.03 0 1 0 1")
SELECTED_YEARS = [
    (re.compile(r"(?m)^ 2001 2001 2001 2001 2001 2001"), "1971 1971 1985 1998 1990 2001")
]
LARGEST_YIELD = line("MSY: 1=", "2")
LAST_CURVE = "maxage@sel=1_SURVEY2"
DOME = [full(x) for x in (50, -2, 5, 5.5)]


def simple(*control: Edit, **others: list[Edit]) -> tuple[str, dict[str, list[Edit]]]:
    return "test_simple", {"control": [LARGER, *control], **others}


def fishery_curve(pattern: str, *lines: str) -> list[Edit]:
    """Another pattern of selectivity by length for the fishery."""
    return [
        (re.compile(r"(?m)^ 1 0 0 0 # 1 FISHERY"), pattern),
        line("Size_inflection_FISHERY", *lines),
        line("Size_95%width_FISHERY", ""),
    ]


def fishery_ages(pattern: str, *lines: str) -> list[Edit]:
    """And by age."""
    return [
        (re.compile(r"(?m)^ 11 0 0 0 # 1 FISHERY"), pattern),
        line("minage@sel=1_FISHERY", *lines),
        line("maxage@sel=1_FISHERY", ""),
    ]


def as_offsets(approach: int) -> list[Edit]:
    males = {"NatM_uniform": 0.1, "L_at_Amin": 0.05, "L_at_Amax": -0.04, "VonBert_K": 0.1}
    males |= {"CV_young": 0.2, "CV_old": -0.3}
    edits = [value_of(f"{name}_Mal", value) for name, value in males.items()]
    return [line("_parameter_offset_approach", str(approach)), *edits]


VARIANTS = {
    "blocks on each sex's M": simple(
        *BLOCKS,
        value_of("NatM_uniform_Fem", 0.1, 1, 2),
        value_of("NatM_uniform_Mal", 0.12, 2, 0),
        after("FracFemale_GP", *short(0.09, 0.13, 0.2, -0.1)),
        forecast=SELECTED_YEARS,
    ),
    "blocks on M with male offsets": simple(
        *BLOCKS,
        *as_offsets(2),
        value_of("NatM_uniform_Fem", 0.1, 2, 1),
        value_of("NatM_uniform_Mal", 0.1, 1, 3),
        after("FracFemale_GP", *short(0.02, 0.04, 0.1, -0.05)),
    ),
    "blocks on M, with the curve left in place": simple(
        *BLOCKS,
        value_of("NatM_uniform_Fem", 0.1, 2, 1),
        after("FracFemale_GP", *short(0.01, 0.02)),
        starter=[line("_Compatibility", "1")],
    ),
    "blocks on M, under survival recruitment": simple(
        *BLOCKS,
        value_of("NatM_uniform_Fem", 0.1, 2, 1),
        after("FracFemale_GP", *short(0.01, 0.02)),
        line("_Spawner-Recruitment;", "7"),
        line("SR_BH_steep", full(0.7), full(1.5)),
    ),
    "each kind of block on selectivity and q": simple(
        *BLOCKS,
        value_of("Size_inflection_FISHERY", 53, 1, 3),
        value_of("Size_95%width_FISHERY", 18, 2, 0),
        value_of("Size_inflection_SURVEY1", 36, 2, 1),
        value_of("Size_95%width_SURVEY1", 7, 1, 2),
        after(LAST_CURVE, *short(-4, -3, 0.2, -0.3, 2, -3, 5, 9)),
        value_of("LnQ_base_SURVEY1", 0.3, 2, 3),
        value_of("LnQ_base_SURVEY2", -6.6, 2, 1),
        after("LnQ_base_SURVEY2", *short(0.1, 0.2, -0.2, 0.3)),
        forecast=SELECTED_YEARS,
    ),
    "blocks on a catch multiplier and the regime": simple(
        *BLOCKS,
        after("CohortGrowDev", full(1.3, 2, 2)),
        after("FracFemale_GP", *short(0.9, 1.6)),
        value_of("SR_regime", 0, 1, 2),
        after("SR_autocorr", *short(-0.1, 0.2)),
        data=[(re.compile(r"(?m)^ 1 -1 1 1 0 FISHERY"), "1 -1 1 1 1 FISHERY")],
    ),
    "one estimated regime before and within the data": simple(
        *BLOCKS,
        value_of("SR_regime", 0.05, 1, 1),
        after("SR_autocorr", "-1 1 -0.2 0 1 0 2", "-1 1 0.2 0 1 0 2"),
    ),
    "ballpark F, and a fitted equilibrium catch": simple(
        line("F ballpark year", "1990"), INITIAL_F, *DEVIATIONS, data=INITIAL_CATCH
    ),
    "Ricker, on the curve at the start, with correlated deviations": simple(
        line("_Spawner-Recruitment;", "2"),
        value_of("SR_BH_steep", 1.2),
        value_of("SR_autocorr", 0.4),
        line("to use steepness in initial", "1"),
        INITIAL_F,
        *DEVIATIONS,
        data=INITIAL_CATCH,
    ),
    "CV by age, a young anchor, plus-group decay, maturity by age": simple(
        line("for L1 (aka", "2"),
        line("_exponential decay for growth", "0.15"),
        line("_CV_Growth_Pattern", "1"),
        value_of("CV_young_Fem", 0.16),
        value_of("L_at_Amin_Fem", 30),
        line("_maturity_option", "2"),
        value_of("Mat50%_Fem", 6),
        value_of("Mat_slope_Fem", -0.9),
        value_of("Eggs/kg_slope_wt", 0.1),
    ),
    "SD by age, offsets from the young, settlement in April": simple(
        *as_offsets(3),
        (re.compile(r"(?m)^ 1 1 1 0\b"), "1 4 1 0"),
        line("for L1 (aka", "0.5"),
        line("for L2 (aka", "999"),
        line("_exponential decay for growth", "-998"),
        line("_CV_Growth_Pattern", "3"),
        value_of("CV_young_Fem", 3),
        value_of("CV_old_Fem", 0.7),
        line("_fecundity_at_length", "3"),
        value_of("Eggs/kg_slope_wt", 1.2),
    ),
    "Richards with a young anchor, settlement in October, maturity by bin": simple(
        (re.compile(r"(?m)^ 1 1 1 0\b"), "1 10 1 0"),
        value_of(LAST_CURVE, 1),
        line("GrowthModel:", "2"),
        line("for L1 (aka", "1.5"),
        after("VonBert_K_Fem", full(0.5)),
        after("VonBert_K_Mal", full(1.3)),
        value_of("CV_young_Fem", 0.15),
        line("_exponential decay for growth", "0.1"),
        line("_maturity_option", "6", " ".join(f"{min(i / 30, 1):.3f}" for i in range(43))),
        line("_fecundity_at_length", "5"),
        value_of("Eggs/kg_inter", -0.5),
        value_of("Eggs/kg_slope_wt", 2),
    ),
    "logistic by age, and a mirrored range": simple(
        *fishery_ages("12 0 0 0", full(3), full(2)),
        (re.compile(r"(?m)^ 1 0 0 0 # 2 SURVEY1"), "5 0 0 1"),
        value_of("Size_inflection_SURVEY1", 6),
        value_of("Size_95%width_SURVEY1", 35),
    ),
    "double normals by age and with cut ends": simple(
        *fishery_curve("24 0 4 0", *DOME, *map(full, (-1008, -1033, 3, 0.2, -0.2, 0, 0.8))),
        *fishery_ages("20 0 3 0", *map(full, (5, -1, 2, 4, -3, 0, 1, 0.2, -0.2, 0.5, 0.9))),
    ),
    "domed retention, with discards that die by length": simple(
        *fishery_curve(
            "1 4 3 0", *map(full, (45, 18, 40, 3, 2, 2, 75, 4, -3, 30, 5, 0.3, 4, 3, -2, 0.9))
        ),
    ),
    "one sex, of which the females spawn": (
        "alaska_skate_2023",
        {
            "data": [line("_Ngenders", "-1")],
            "control": [value_of("FracFemale_GP", 0.4)],
            "forecast": [LARGEST_YIELD],
        },
    ),
    "mirrored retention, and MSY over its blocks": (
        "big_skate_2019",
        {
            "control": [(re.compile(r"(?m)^15 0 0 1(?=\s*#\s*4_)"), "15 -1 0 1")],
            "forecast": [(re.compile(r"1916 1916 0 0 0 0"), "1916 1916 2004 2012 1990 2018")],
        },
    ),
    "listed fleet shares": (
        "alaska_skate_2023",
        {
            "control": [value_of("SR_BH_steep", 0.6)],
            "forecast": [
                LARGEST_YIELD,
                line("Bmark_relF_Basis", "2"),
                line("fleet relative F", "2"),
                after("basis for fcast catch tuning", "1 1 0.2", "1 2 0.8", "-9999 0 0"),
            ],
        },
    ),
}
