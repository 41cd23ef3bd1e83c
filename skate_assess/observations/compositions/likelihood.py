"""Lengths, ages and ages at length: their expected shares, and their likelihood."""

from itertools import groupby

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from skate_assess.assessment.kernels.pooling import pooled_shares, pooled_shares_adjoint
from skate_assess.assessment.likelihood import Labels, Likelihood, Observed, as_pymc
from skate_assess.assessment.schedules.cells import Schedules
from skate_assess.assessment.trajectory import Trajectory
from skate_assess.core.arrays import Floats, Integers, distinct
from skate_assess.core.structure import SEXES
from skate_assess.inference._engine import Tensor, data, kernel_op
from skate_assess.inputs.stock.loading import Stock
from skate_assess.observations.compositions.classes import CLASS_STEMS, MIDDLE_SHIFTS
from skate_assess.observations.compositions.counts import (
    Counts,
    DirichletMultinomial,
    Families,
    Family,
    LogisticNormal,
    Multinomial,
)
from skate_assess.observations.compositions.samples import (
    BOTH,
    UNSEXED,
    Samples,
    samples_of,
    size_multiplier,
    usual_labels,
)
from skate_assess.observations.values import USUAL_LABELS, row_labels
from skate_assess.observations.views import View, views_of

_pooled_shares = kernel_op(pooled_shares, pooled_shares_adjoint, (2, 2), differentiable=1)
_UNUSED = 1e-100  # the share of a place that a sample does not use, so that its log is finite

type Amounts = tuple[Integers, Integers, Tensor]
"""For each sex that a sample holds: the sample, the place of each amount, and the amounts."""


class CompositionLikelihood(Likelihood):
    def amounts(self, history: Trajectory, samples: Samples, views: list[View]) -> Amounts:
        """The animals that the samples are drawn from."""
        raise NotImplementedError

    def class_columns(
        self, stock: Stock, samples: Samples, sample: Integers, place: Integers
    ) -> dict[str, Floats]:
        """The columns of a simulated table that say which class these places of samples are."""
        raise NotImplementedError

    def samples(self, stock: Stock) -> Samples:
        samples = samples_of(stock, self.kind.name)
        assert samples is not None
        return samples

    def expected_shares(self, history: Trajectory, samples: Samples) -> Tensor:
        """Expected share of each class in each sample (Frisk 2004, ch. 6, eq. 15)."""
        sections = [samples.sections[gear] for gear in samples.gear]
        views = views_of(history.schedules, samples.rows, sections)
        sample, target, amounts = self.amounts(history, samples, views)
        added = np.where(samples.used, samples.added[:, None], 0.0) + _UNUSED
        shares = _pooled_shares(data(sample), data(target), amounts, data(added))[0]
        # Otherwise PyTensor works the shape out from the whole model, which is slow.
        return pt.specify_shape(shares, added.shape)

    def observed(self, history: Trajectory, rows: pd.DataFrame, at_optimum: bool) -> Observed:
        """The samples' counts, under each gear's likelihood."""
        schedules, prefix, samples = (
            history.schedules,
            self.kind.prefix,
            self.samples(history.stock),
        )
        shares, counts = self.expected_shares(history, samples), data(samples.counts)
        arguments = shares, data(samples.size), *dispersions(schedules, samples)
        runs, effective, start = [], [], 0
        for likelihood, members in groupby(samples.setting("likelihood")):
            run = slice(start, start := start + len(list(members)))
            family = family_of(likelihood, samples, run)
            runs.append((run, family))
            effective.append(family.effective_size(*(x[run] for x in arguments)))
        families = Families(tuple(runs), samples.setting("weight"))
        recorded = {
            f"fitted::{prefix}_proportion": shares,
            f"fitted::{prefix}_effective_size": data(families.weight) * pt.concatenate(effective),
        }
        return Observed(
            self.kind,
            samples.gear,
            counts,
            samples.counts.shape,
            as_pymc(Counts(families)),
            arguments,
            lambda _: families.misfit(counts, *arguments),
            recorded,
        )

    def labels(self, stock: Stock, rows: pd.DataFrame) -> Labels:
        samples, prefix = self.samples(stock), self.kind.prefix
        stem, dim = CLASS_STEMS[samples.kind], f"{prefix}_bin"
        axis = {
            "lower": np.append(0.0, samples.edges),
            "upper": np.append(samples.edges, np.inf),
            "mid": samples.middles - MIDDLE_SHIFTS[samples.kind],
        }
        labels: Labels = {f"{stem}_{k}": (dim, np.tile(x, samples.halves)) for k, x in axis.items()}
        if samples.halves == 2:
            labels[f"{stem}_sex"] = dim, np.repeat(SEXES, len(samples.middles))
        if not samples.used.all():
            for end, values in zip(("lower", "upper"), samples.bounds(), strict=True):
                labels[f"{prefix}_class_{end}"] = (f"{prefix}_obs", dim), values
        weighted = samples.rows.assign(weight=samples.setting("weight"))
        usual = USUAL_LABELS | {"lower_cm": 0.0, "upper_cm": np.inf}
        return labels | row_labels(prefix, weighted, usual)

    def simulated(self, stock: Stock, rows: pd.DataFrame, drawn: Floats) -> pd.DataFrame:
        samples, (sample, place) = self.samples(stock), np.nonzero(drawn)
        labels = samples.rows.iloc[sample].reset_index(drop=True)
        table = labels[["year", "gear"]].copy()
        if (labels["sex"] != UNSEXED).any():
            joint = labels["sex"] == BOTH
            table["sex"] = labels["sex"].mask(joint, np.array(SEXES)[place // len(samples.middles)])
            table["joint_sexes"] = np.where(joint, "true", "false")
        table = table.assign(**self.class_columns(stock, samples, sample, place))
        multiplier = {gear: size_multiplier(stock, samples.kind, gear) for gear in samples.sections}
        table["number"] = drawn[sample, place]
        table["sample_size"] = samples.size[sample] / labels["gear"].map(multiplier)
        for name, blank in usual_labels(samples.kind).items():
            if (own := labels[name].where(labels[name] != blank)).notna().any():
                table[name] = labels[name] if name == "part" else own
        return table


def family_of(likelihood: str, samples: Samples, rows: slice) -> Family:
    """The distribution of a run of samples."""
    if likelihood == "logistic-normal":
        used = samples.used[rows].reshape(-1, samples.halves, len(samples.middles))
        return LogisticNormal(used, np.tile(samples.middles, samples.halves))
    return Multinomial() if likelihood == "multinomial" else DirichletMultinomial()


def dispersions(schedules: Schedules, samples: Samples) -> tuple[Tensor, Tensor]:
    """Each sample's θ or SD, and its correlation; 0 where its likelihood has none."""
    gears, gear = distinct(list(samples.gear))
    scale, spreads, correlations, none = np.ones(len(gear)), [], [], data(0.0)
    for position, name in enumerate(gears):
        section, size = samples.sections[name], samples.size[gear == position]
        spread = correlation = none
        if section.likelihood == "dirichlet-multinomial":
            owner, kind = section.theta_source(name, samples.kind)
            spread = schedules.values[kind, "theta", owner]
            scale[gear == position] = 1 / size if section.saturating else 1.0
        elif section.likelihood == "logistic-normal":
            spread, correlation = (
                schedules.values[samples.kind, key, name] for key in ("sigma", "correlation")
            )
            scale[gear == position] = np.sqrt(size.mean() / size)  # Francis (2014)
        spreads.append(spread)
        correlations.append(correlation)
    return pt.stack(spreads)[data(gear)] * data(scale), pt.stack(correlations)[data(gear)]
