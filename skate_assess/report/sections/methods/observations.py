"""The equations of the indices and the samples."""

from collections.abc import Iterator

from skate_assess.inputs.spec.model import ModelSpec
from skate_assess.report.document import Block, Equation
from skate_assess.report.parts import prose


def indices(spec: ModelSpec) -> Iterator[Block]:
    """Yield the likelihood of the indices."""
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


def lengths(spec: ModelSpec) -> Iterator[Block]:
    """Yield the likelihood of the length samples."""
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
