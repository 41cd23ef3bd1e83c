"""The methods of the assessment model, with the equations of the options in use and no others."""

from collections.abc import Iterator

from skate_assess.core.growth import FORMS as GROWTH
from skate_assess.core.recruitment import CURVES
from skate_assess.inputs.spec.model import ModelSpec
from skate_assess.inputs.stock.loading import Stock
from skate_assess.presentation.numbers import listing
from skate_assess.report.document import Block, Equation, Heading, Math, Paragraph

_SPAWNING = {
    "numbers": ("m_a", "counts mature animals"),
    "weight": ("m_a w_a", "is the weight of mature animals"),
    "fecundity": ("m_a f_a / 2", "counts eggs or pups, $f_a$ a year from each mature female"),
}


def prose(text: str) -> Paragraph:
    """Make a paragraph in which mathematics stands between dollar signs. Never for users' text."""
    return Paragraph([Math(part) if i % 2 else part for i, part in enumerate(text.split("$"))])


def model_methods(stock: Stock) -> Iterator[Block]:
    """Yield the equations of the population and of its observation."""
    yield Heading(2, "Population")
    yield from _biology(stock.spec)
    yield from _recruitment(stock.spec)
    yield Heading(2, "Fishing")
    yield from _fishing(stock)
    yield from _selectivity(stock.spec)
    yield Heading(2, "Observations")
    yield from _indices(stock.spec)
    if stock.lengths is not None:
        yield from _lengths(stock.spec)


def _biology(spec: ModelSpec) -> Iterator[Block]:
    biology, growth = spec.biology, spec.biology.growth
    yield prose(
        f"The model follows numbers $N_{{t,a}}$ (thousands, sexes pooled) at the start of year "
        f"$t$, at ages $a$ from 0 to $A = {biology.max_age}$. Length (cm) and weight (kg) at age "
        "are"
    )
    curve = GROWTH[growth.curve].equations["l0" if growth.t0 is None else "t0"]
    yield Equation(rf"L_a = {curve}, \qquad w_a = a_w L_a^{{b_w}}.")
    if growth.cv is not None:
        yield prose("Length at age is normal about $L_a$, with a constant CV.")
    elif growth.lambda1 is not None:
        yield prose("Length at age is normal about $L_a$, with the SD of Frisk (2004):")
        grown = r"\frac{1 - e^{-k (a - 1)}}{1 - e^{-k (A - 1)}}"
        yield Equation(rf"\lambda_1 \exp\left(\lambda_2 \left(2 {grown} - 1\right)\right).")
    maturity = "listed by age"
    if biology.maturity.at_age is None:
        maturity = f"logistic in {'age' if biology.maturity.l50 is None else 'length'}"
    mortality = "$M$ times a multiplier for each age" if biology.M_by_age else "$M$ at every age"
    if biology.M_blocks:
        starts = listing(block.start for block in biology.M_blocks)
        mortality += f"; $M$ changes in {starts}, and its first value defines the unfished stock"
    oldest = "and all die after age $A$"
    if spec.dynamics.plus_group:
        oldest = "and in the plus group $l_A$ is divided by $1 - e^{-M_A}$"
    yield prose(
        f"The share mature, $m_a$, is {maturity}. Natural mortality $M_a$ is {mortality}. Without "
        f"fishing, survivorship is $l_0 = 1$ and $l_{{a+1}} = l_a e^{{-M_a}}$, {oldest}."
    )


def _recruitment(spec: ModelSpec) -> Iterator[Block]:
    recruitment = spec.recruitment
    per_animal, meaning = _SPAWNING[recruitment.spawning_output]
    yield prose(f"Spawning output $S_t$ {meaning}, and depletion $d_t$ is its share of unfished:")
    yield Equation(
        rf"S_t = \sum_a {{N_{{t,a}} {per_animal}}}, \qquad "
        rf"d_t = \frac{{S_t}}{{R_0 \sum_a {{l_a {per_animal}}}}}."
    )
    form = CURVES[recruitment.curve]
    name, curve, from_steepness = form.WORDS, form.EQUATION, form.FROM_STEEPNESS
    correction = r" - \sigma^2 / 2" if recruitment.bias_correction else ""
    yield prose(
        f"Recruits arrive a year later by {name}. The compensation ratio $K$ is recruits per "
        "spawner at zero density over that of the unfished stock."
    )
    if recruitment.varies:
        yield Equation(
            rf"N_{{t+1,0}} = R_0 {curve} e^{{\varepsilon_t{correction}}}, \qquad "
            r"\varepsilon_t \sim \text{Normal}(0, \sigma)."
        )
    else:
        yield Equation(rf"N_{{t+1,0}} = R_0 {curve}.")
    sentences = []
    if recruitment.steepness is not None:
        sentences.append(f"It is given through steepness $h$, as ${from_steepness}$.")
    if recruitment.zfrac is not None:
        sentences.append("$K$ is the unfished eggs or pups per recruit to the power zfrac.")
    if recruitment.forbid_excess_recruits:
        sentences.append("Values of $K$ that need more recruits than eggs are excluded.")
    start = "In the first year $N_{1,a} = B_0 R_0 l_a"
    if recruitment.initial_deviations:
        start += rf" e^{{\eta_a{correction}}}$, with $\eta_a \sim \text{{Normal}}(0, \sigma)"
    yield prose(" ".join([*sentences, f"{start}$."]))


def _fishing(stock: Stock) -> Iterator[Block]:
    dynamics, fleets = stock.spec.dynamics, stock.spec.fleets.values()
    several = len(fleets) > 1
    at, gear = ("{t,f}", "{f,a}") if several else ("t", "a")
    total = r"\sum_f " if several else ""
    catch = f"The dead catch $C_{at}$ (t)" + " of each fleet $f$" * several
    if dynamics.removal == "mid-year":
        yield prose(f"{catch} is removed at mid-year, with selectivity $v_{gear}$:")
        yield Equation(
            rf"u_{at} = \frac{{C_{at}}}{{\sum_a {{N_{{t,a}} e^{{-M_a / 2}} v_{gear} w_a}}}},"
            rf" \qquad F_t = -\ln(1 - {total}u_{at}),"
        )
        yield Equation(rf"N_{{t+1,a+1}} = N_{{t,a}} e^{{-M_a}} (1 - {total}{{u_{at} v_{gear}}}).")
    else:
        if dynamics.conditioned_on == "catch":
            yield prose(f"{catch} over total biomass is taken as F, at most 5, as in Frisk (2004):")
            yield Equation(rf"F_{at} = \frac{{C_{at}}}{{\sum_a {{N_{{t,a}} w_a}}}},")
        else:
            yield prose(
                f"As in Frisk (2004), F is proportional to effort $E_{at}$, and the landings are "
                "normal about F times total biomass:"
            )
            yield Equation(rf"F_{at} = \bar{{F}} E_{at} / \bar{{E}},")
        yield Equation(rf"N_{{t+1,a+1}} = N_{{t,a}} \exp(-M_a - {total}{{F_{at} v_{gear}}}).")

    uncertain = "cv" in stock.catch and (stock.catch["cv"] > 0).any()
    sentences = {
        "A fleet's selectivity is scaled to peak at 1.": dynamics.removal == "mid-year",
        "Survivors of the plus group stay in it.": dynamics.plus_group,
        "Dead catch is landings plus discards times their mortality.": any(
            fleet.discard_mortality is not None for fleet in fleets
        ),
        "Reported catch is multiplied by the ratio of true to reported catch.": any(
            fleet.catch_multiplier is not None for fleet in fleets
        ),
        "Where a catch has a CV, its true value is lognormal about the reported one.": (
            dynamics.conditioned_on == "catch"
            and (uncertain or any(fleet.catch_cv != 0 for fleet in fleets))
        ),
        "A stock too small to have given its catch is excluded: a smooth maximum (the 10-norm) of "
        f"the yearly harvest rates may not pass {dynamics.max_harvest_rate:g}.": (
            dynamics.conditioned_on == "catch"
        ),
    }
    if words := " ".join(sentence for sentence, applies in sentences.items() if applies):
        yield prose(words)


def _selectivity(spec: ModelSpec) -> Iterator[Block]:
    owners = [owner for gear in spec.gears.values() for owner in (gear, *gear.blocks)]
    curves = [o.selectivity for o in owners if o.selectivity and o.selectivity.curve.equation]
    for form in dict.fromkeys(curve.curve for curve in curves):
        yield prose(f"{form.words} selectivity at length or age $x$ is")
        yield Equation(f"{form.equation}.")
    if any(curve.axis == "length" for curve in curves):
        how = (
            "averaged over the lengths"
            if spec.biology.growth.has_spread
            else "read at the mean length"
        )
        yield prose(f"Selectivity by length is {how} of each age at the gear's time of year.")


def _indices(spec: ModelSpec) -> Iterator[Block]:
    indices = spec.indices.values()
    walk = " g_t" if spec.availability else ""
    yield prose(
        "Each index $I_t$ is lognormal about catchability $q$ times the animals "
        r"$\tilde{N}_{t,a}$ that are alive at its time of year:"
    )
    yield Equation(
        rf"\ln I_t \sim \text{{Normal}}\left(\ln\left(q{walk} \sum_a {{\tilde{{N}}_{{t,a}} s_a}}"
        r"\right), \sqrt{\sigma_t^2 + \tau^2}\right)."
    )
    words = "Here $s_a$ is selectivity"
    if any(index.index_of == "total" for index in indices):
        words += " (1 for an index of the total)"
    if any(index.measures == "biomass" for index in indices):
        words += ", times weight for an index of biomass"
    words += (
        r"; $\sigma_t$ is the index's own log SD, $\sqrt{\ln(1 + \text{CV}^2)}$; and $\tau$ is its "
        r"extra SD. The prior on $\ln q$ is flat unless one is listed."
    )
    if spec.availability:
        words += (
            r" For the surveys that share it, log availability $\ln g_t$ is a random walk with "
            "normal steps, less its mean over the years."
        )
    yield prose(words)


def _lengths(spec: ModelSpec) -> Iterator[Block]:
    assert spec.lengths is not None
    key = "the selected share of age $a$ that lies in class $b$"
    if spec.lengths.key == "frisk2004":
        key += ", by the listing of Frisk (2004), whose classes overlap and leave out age 0"
    yield prose(f"With $P_{{b,a}}$ {key}, the expected composition of a length sample is")
    yield Equation(r"p_{t,b} \propto \sum_a {\tilde{N}_{t,a} P_{b,a}}.")
    counts = r"n_t \hat{p}_t \sim "
    if spec.lengths.likelihood == "multinomial":
        yield prose(r"With observed proportions $\hat{p}_t$ and sample size $n_t$,")
        yield Equation(counts + r"\text{Multinomial}(n_t, p_t).")
        if spec.lengths.weighting == "francis":
            yield prose(
                "Sample sizes were reweighted by the method of Francis (2011), and refitted."
            )
    else:
        yield prose(
            r"With observed proportions $\hat{p}_t$ and sample size $n_t$, each gear has its own "
            r"$\theta$ and an effective sample size of $(1 + \theta n_t) / (1 + \theta)$ "
            "(Thorson et al. 2017):"
        )
        yield Equation(counts + r"\text{Dirichlet-multinomial}(n_t, \theta n_t p_t).")
