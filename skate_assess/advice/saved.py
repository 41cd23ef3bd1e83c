"""Reading the advice saved in a fit, with the settings that it was computed under."""

from dataclasses import dataclass

import xarray as xr

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.spec.advice import AdviceSection


def group(fit: xr.DataTree, name: str) -> xr.Dataset:
    """One of the groups of `advice_groups`."""
    if name not in fit.children:
        remedy = "Compute it with skate_assess.advice.advise(fit)"
        if name == "index_status":
            remedy = "Add [advice.index_rule] to the model file"
        raise InputError(Problem(f"the fit has no group '{name}'", remedy=remedy))
    return fit[name].to_dataset()


@dataclass(frozen=True)
class Basis:
    """The settings of saved advice, and the words for them."""

    advice: AdviceSection
    last_year: int
    risk_years: int
    M_years: str = ""

    @classmethod
    def of(cls, fit: xr.DataTree) -> "Basis":
        attrs = group(fit, "reference_points").attrs
        advice = AdviceSection.model_validate_json(attrs["settings"])
        last = int(attrs["last_year"])
        return cls(advice, last, int(attrs["risk_years"]), attrs.get("M_years", str(last)))

    def label(self, reference: str) -> str:
        """A reference point's name."""
        return {
            "msy": "MSY",
            "spr": f"{100 * self.advice.spr_target:g}% SPR",
            "depletion": f"{100 * self.advice.depletion_target:g}% of unfished",
            "collapse": "Collapse",
        }[reference]

    @property
    def limit_F(self) -> str:
        """The F above which overfishing occurs."""
        return f"F at {self.label(self.advice.reference_F)}"

    @property
    def target(self) -> str:
        """The target for spawning output."""
        stock = self.advice.reference_stock
        return "its level at MSY" if stock == "msy" else self.label(stock)

    @property
    def definitions(self) -> str:
        """What overfished and overfishing mean."""
        return (
            f"Overfished is spawning output under {self.advice.overfished_below:g} times "
            f"{self.target}; overfishing is F above {self.limit_F}."
        )
