"""Selectivity listed from age 0."""

from skate_assess.core.curves import Form, Key, by_age

FORM = Form(
    "listed",
    (Key("at_age", "Selectivity", high=1, includes_low=True, listed=True, axis="age"),),
    lambda ages, keys: by_age(keys["at_age"], ages),
    "Listed",
)
