"""The columns of the catch, index and length tables, with their usual headers."""

from dataclasses import replace

from skate_assess.inputs.reader.columns import LENGTH, Column
from skate_assess.inputs.reader.units import ANY

FLEET = Column(
    "fleet",
    "text",
    aliases=("fishery", "gear", "fleet name"),
    fallbacks=("sector", "metier"),
    required=False,
    remedy="Name the fleet",
)
LANDINGS = ("landings", "landing", "landed", "retained", "retained catch", "total landings")
CATCH = Column(
    "catch_t",
    aliases=("catches", "total catch", "removals", "yield", "harvest", *LANDINGS),
    fallbacks=("total", "value", "obs", "weight"),
    unit="t",
    minimum=0,
    remedy="Give every year's catch as a number, with 0 for a year without fishing",
)
EFFORT = Column(
    "effort",
    aliases=("fishing effort", "days fished", "days at sea", "hooks"),
    unit=ANY,
    required=False,
    missing="keep",
    minimum=0,
)
DISCARDS = Column(
    "discards_t",
    aliases=("discard", "discarded", "total discards"),
    unit="t",
    required=False,
    missing="keep",
    minimum=0,
)
CV = Column(
    "cv",
    aliases=("coefficient of variation",),
    unit="fraction",
    required=False,
    missing="keep",
    minimum=0,
)
CATCH_CV = replace(CV, aliases=(*CV.aliases, "catch cv", "cv catch"))

SURVEY = Column(
    "survey",
    "text",
    aliases=("survey name", "index name", "series"),
    fallbacks=("fleet", "season", "name", "source"),
    required=False,
    remedy="Name the survey",
)
VALUE = Column(
    "value",
    aliases=("index", "obs", "observed", "cpue", "estimate", "est", "index value", "survey index"),
    fallbacks=(
        *("abundance", "biomass", "mean", "stratified mean"),
        *("kg per tow", "kg tow", "number per tow", "n per tow"),
    ),
    unit=ANY,
    missing="leave-out",
    above=0,
    remedy="An index is fitted on the log scale, so it must be a number above 0. "
    "For a year without a survey, leave the cell empty or write NA",
)
SE = Column(
    "se",
    aliases=("standard error", "std error", "std err", "stderr"),
    unit=ANY,
    required=False,
    missing="keep",
    minimum=0,
)
LOG_SD = Column(
    "log_sd",
    aliases=("sd log", "log se", "se log", "ln sd", "sd ln", "ln se", "se ln", "log sigma"),
    required=False,
    missing="keep",
    minimum=0,
)

SAMPLED_BY = replace(
    SURVEY, aliases=(*SURVEY.aliases, "fleet", "fishery", "gear"), fallbacks=("season", "source")
)
BIN_LENGTH = replace(
    LENGTH,
    aliases=(*LENGTH.aliases, "length bin", "length class", "bin", "lbin"),
    above=None,
    minimum=0,
)
NUMBER = Column(
    "number",
    aliases=("numbers", "count", "counts", "frequency", "freq", "num", "number at length"),
    fallbacks=("n", "no", "proportion", "prop", "value", "abundance", "number per tow"),
    unit="count",
    minimum=0,
    remedy="Give the number of animals of this length",
)
SAMPLE_SIZE = Column(
    "sample_size",
    aliases=("nsamp", "n samples", "neff", "n eff", "ess", "effective sample size", "input n"),
    fallbacks=("tows", "n tows", "hauls", "trips"),
    required=False,
    missing="keep",
    above=0,
)
POOLED_SEX = Column("sex", "text", aliases=("gender",), required=False, missing="keep")
