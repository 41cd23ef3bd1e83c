"""Sampling a model by the plans of `retries`, until it converges or no remedy is left."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike

from skate_assess.inference import _engine, draws, public_engine
from skate_assess.inference.convergence import ALSO_JUDGED, Convergence, in_years, verdict_on
from skate_assess.inference.progress import showing_progress
from skate_assess.inference.retries import (
    Attempt,
    Kept,
    Plan,
    ample_thinning,
    is_trial,
    needs_new_chains,
    next_plan,
)
from skate_assess.inference.settings import Sampling
from skate_assess.inference.warm_start import LOG_DENSITY, WarmStart


@dataclass
class Attempts:
    """The attempts ``made`` on one posterior, and ``notes`` for the user on what was done.

    Without a ``tape``, PyMC samples from ``start``.
    """

    model: pm.Model
    tape: "_engine.TapeSampler | None"
    start: Mapping[str, ArrayLike] | None
    sampling: Sampling
    made: list[Attempt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def from_cold(self) -> Kept:
        """The draws of the first attempt that converges, or else of the last."""
        kept = self._attempt(Plan(self.sampling.target_accept))
        while True:
            plan, sentence = next_plan(self.made, self.sampling)
            if not plan:
                self.notes += [sentence] if sentence else []
                return kept
            self._note(sentence)
            kept = self._attempt(plan)

    def from_warm(self, warm_start: WarmStart) -> Kept:
        """As `from_cold`, to which it falls back if more draws or an umbrella are not enough."""
        tape, sampling = self.tape, self.sampling
        similar = warm_start.values_for(self.model.coords)
        if is_trial(sampling) or not (
            tape and tape.is_dense(sampling) and tape.can_start_from(similar)
        ):
            return self.from_cold()
        kept = self._warm_attempt(tape, warm_start, similar)
        opening = ["This refit started from the base fit's draws."] if tape.inherited else []
        while not (verdict := self.made[-1].verdict).converged:
            plan, sentence = next_plan(self.made, sampling)
            if not (plan and plan.umbrella):
                faults = "; ".join(verdict.faults)
                self._note(f"The warm start fell short: {faults}. So the model was sampled afresh.")
                self.made = []
                return self.from_cold()
            self._note(sentence)
            kept = self._attempt(plan)
        if (count := kept[1].sizes["draw"]) < sampling.draws:
            opening.append(
                f"The chains stopped at {count:,} draws each, as the Monte Carlo error was small."
            )
        self.notes[:0] = opening
        return kept

    def _attempt(self, plan: Plan) -> Kept:
        """Sample by a plan for as long as is useful."""
        settings = replace(self.sampling, target_accept=plan.target_accept)
        if self.tape is None:
            kept = public_engine.sample(self.model, settings, self.start, plan.thin)
        else:
            total = settings.chains * (settings.tune + settings.draws * plan.thin)
            with showing_progress(total, settings.progress) as advance:
                retry = len(self.made)
                kept = self.tape.sample(settings, advance, plan.thin, retry, umbrella=plan.umbrella)
        return self._continued(self._judged(plan, kept), kept)

    def _warm_attempt(
        self, tape: "_engine.TapeSampler", warm_start: WarmStart, similar: Mapping[str, np.ndarray]
    ) -> Kept:
        """As `_attempt`, but from the draws of a ``similar`` posterior, and it may stop early."""
        plan = Plan(max(self.sampling.target_accept, warm_start.target_accept))
        first, *later = (
            replace(self.sampling, draws=count, target_accept=plan.target_accept)
            for count in warm_start.lengths(self.sampling)
        )
        kept = tape.sample(first, lambda made: None, similar=similar)
        attempt = self._judged(plan, kept)
        for stage in later:
            if needs_new_chains(attempt.verdict):
                break
            if attempt.verdict.converged and self._is_precise(warm_start, kept):
                break
            kept = tape.lengthened(stage, lambda made: None, 1)
            attempt = self._judged(plan, kept)
        return self._continued(attempt, kept)

    def _continued(self, attempt: Attempt, kept: Kept) -> Kept:
        """Run an attempt's chains on while only more draws are needed, and add it to ``made``."""
        tape, plan = self.tape, attempt.plan
        settings = replace(self.sampling, target_accept=plan.target_accept)
        while True:
            thin = ample_thinning([*self.made, attempt], settings)
            if not (tape and tape.is_dense(settings) and thin > plan.thin):
                self.made.append(attempt)
                return kept
            more, plan = settings.draws * (thin - plan.thin), replace(plan, thin=thin)
            verdict = attempt.verdict
            least = min(verdict.min_ess_bulk, verdict.min_ess_tail, verdict.min_ess_steep_tail)
            self._say(f"With {least:.0f} effective draws so far, each chain makes {more:,} more.")
            with showing_progress(settings.chains * more, settings.progress) as advance:
                kept = tape.lengthened(settings, advance, thin)
            attempt = self._judged(plan, kept)

    def _judged(self, plan: Plan, kept: Kept) -> Attempt:
        (free, statistics), verdict = kept, self._verdict(kept)
        gradients = float(statistics["n_steps"].sum()) if "n_steps" in statistics else plan.thin
        attempt = Attempt(plan, verdict, gradients, sum(x[0].size for x in free.values()))
        if self.tape and not verdict.converged:
            return replace(attempt, slow_tails=self.tape.slow_tails(plan.thin))
        return attempt

    def _verdict(self, kept: Kept) -> Convergence:
        """What `convergence` will say of the finished fit, apart from the advice, made later."""
        free, statistics = kept
        also = [name for name in ALSO_JUDGED if name in self.model.named_vars.keys() - free]
        arrays = self._by_chain(kept, also)
        arrays |= {name: in_years(arrays[name], ALSO_JUDGED[name]) for name in arrays.keys() - free}
        return verdict_on(arrays, statistics, self.tape.mode_shares if self.tape else ())

    def _is_precise(self, warm_start: WarmStart, kept: Kept) -> bool:
        series = self._by_chain(kept, warm_start.errors.keys() - {LOG_DENSITY})
        return warm_start.is_precise(series | {LOG_DENSITY: kept[1][LOG_DENSITY].values})

    def _by_chain(self, kept: Kept, derived: Iterable[str]) -> dict[str, np.ndarray]:
        """The free variables, and those ``derived`` that vary, by chain, draw and element."""
        (free, statistics), variables = kept, [self.model[name] for name in derived]
        values = free | draws.derive(self.model, variables, free, "tape" if self.tape else "pymc")
        shape, count = statistics["diverging"].shape, statistics["diverging"].size
        return {name: x.reshape(*shape, -1) for name, x in values.items() if len(x) == count}

    def _note(self, sentence: str) -> None:
        self.notes.append(sentence)
        self._say(sentence)

    def _say(self, sentence: str) -> None:
        if self.sampling.progress:
            print(sentence, file=sys.stderr, flush=True)
