"""Selectivity and maturity curves, each in a file of its own, for NumPy and PyTensor alike."""

from collections.abc import Collection

from skate_assess.core.curves import Form, forms_in

FORMS = {form.name: form for form in sorted(forms_in(__name__, Form), key=lambda f: len(f.names))}
KEYS = {key.name: key for form in FORMS.values() for choice in form.choices for key in choice}


def implied_form(keys: Collection[str]) -> Form | None:
    """The simplest form that has all these keys."""
    return next((form for form in FORMS.values() if form.names >= set(keys)), None)
