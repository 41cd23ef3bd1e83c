"""Growth curves, each in a file of its own, for NumPy and PyTensor alike."""

from skate_assess.core.arrays import Array, Numeric
from skate_assess.core.curves import forms_in
from skate_assess.core.growth.form import GrowthForm

FORMS = {form.name: form for form in forms_in(__name__, GrowthForm)}


def length_at_age(age: Numeric, *, curve: str = "von-bertalanffy", **keys: Numeric | None) -> Array:
    """Mean length (cm) at age (years), from ``linf``, ``k``, and ``t0`` or length at birth ``l0``.

    ``t0`` is the age at zero length for von Bertalanffy, and otherwise the age at the inflection.
    """
    return FORMS[curve].formula(age, {key: x for key, x in keys.items() if x is not None})
