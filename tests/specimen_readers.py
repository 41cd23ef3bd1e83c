"""Each fit's reader of specimens, as a function of the table alone."""

from skate_assess.biology import samples
from skate_assess.inputs.spec import specimens as options


def growth(source, **keys):
    return samples.read_growth(source, options.GrowthOptions(**keys))


def weight(source, **keys):
    return samples.read_weight(source, options.WeightOptions(**keys))


def maturity(source, **keys):
    return samples.read_maturity(source, options.MaturityOptions(**keys))


def maternity(source):
    return maturity(source, maternity=True)


def ageing(source, **keys):
    return samples.read_ageing(source, options.AgeingOptions(**keys))[0]


def fecundity(source, **keys):
    return samples.read_fecundity(source, options.FecundityOptions(cycle_years=1, **keys))
