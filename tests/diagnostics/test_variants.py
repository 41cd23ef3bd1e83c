"""The [variants] and [ensemble] sections."""

import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skate_assess.errors import InputError
from skate_assess.inputs.spec.priors import Prior
from skate_assess.inputs.spec.variants import Variant
from skate_assess.inputs.stock.loading import variant_stocks


def stocks_under(stock, variants, ensemble=None):
    return variant_stocks(stock.with_changes({"variants": variants, "ensemble": ensemble}))


def test_a_variant_changes_only_what_it_names(stock):
    before = copy.deepcopy(stock.raw)
    variant = variant_stocks(stock)["Beverton-Holt"]
    assert variant.raw["recruitment"] == before["recruitment"] | {"curve": "beverton-holt"}
    assert variant.raw["biology"] == before["biology"]
    assert not variant.spec.variants.root
    assert stock.raw == before


def test_a_new_prior_replaces_the_old_and_an_argument_amends_it(stock):
    uniform = {"dist": "Uniform", "lower": 2, "upper": 9}
    found = stocks_under(
        stock, {"a": {"recruitment": {"K": uniform}}, "b": {"recruitment": {"K": {"mu": 3}}}}
    )
    assert Prior("Uniform", {"lower": 2, "upper": 9}) == found["a"].spec.recruitment.K
    assert found["b"].spec.recruitment.K.args == {"mu": 3, "sigma": 1.22, "lower": 1, "upper": 10}


def test_removal_comes_before_setting(stock):
    by_age = {"fall": {"selectivity": {"a50": 4, "slope": 1}}}
    found = stocks_under(stock, {"a": {"remove": ["surveys.fall.selectivity"], "surveys": by_age}})
    selectivity = found["a"].spec.surveys["fall"].selectivity
    assert (selectivity.a50, selectivity.l50) == (4, None)


def test_a_variant_may_read_other_data(stock, tmp_path):
    path = tmp_path / "catch.csv"
    stock.catch.assign(catch_t=2 * stock.catch["catch_t"]).to_csv(path, index=False)
    found = stocks_under(stock, {"a": {"data": {"catch": str(path)}}})
    assert found["a"].catch["catch_t"].sum() == pytest.approx(2 * stock.catch["catch_t"].sum())


def test_the_mistakes_of_all_variants_are_reported_together(stock):
    variants = {"a": {"recruitment": {"curv": "ricker"}}, "b": {"remove": ["recruitment.sgima"]}}
    with pytest.raises(InputError) as caught:
        stocks_under(stock, variants, {"weights": {"bass": 1}})
    assert [(problem.key, problem.remedy) for problem in caught.value.problems] == [
        ("variants.a.recruitment.curv", "Did you mean 'curve'?"),
        ("variants.b.remove", "Did you mean 'sigma'?"),
        ("ensemble.weights", "Did you mean 'base'?"),
    ]


CHANGE = {"recruitment": {"sigma": 0.3}}


@pytest.mark.parametrize(
    ("variants", "ensemble", "message"),
    [
        ({"a": {}}, None, "changes nothing"),
        ({"Base": CHANGE}, None, "saved as base.nc"),
        ({"a b": CHANGE, "A/b": CHANGE}, None, "saved as a-b.nc"),
        ({"a": {"variants": {}}}, None, "of its own"),
        ({}, {"weights": "equal"}, "has no members"),
        ({"a": CHANGE}, {"weights": "best"}, "found 'best'"),
        ({"a": CHANGE}, {"weights": {"a": -1}}, "0 or more"),
        ({"a": CHANGE}, {"weights": {"a": 0}}, "above 0"),
    ],
)
def test_bad_sections_are_refused(stock, variants, ensemble, message):
    with pytest.raises(InputError, match=message):
        stocks_under(stock, variants, ensemble)


def test_a_name_with_a_dot_can_be_removed_from():
    variant = Variant(remove=["surveys.St. Pierre.q"])
    assert variant.apply({"surveys": {"St. Pierre": {"q": 1}}}) == {"surveys": {"St. Pierre": {}}}


def test_a_variant_describes_itself():
    variant = Variant(remove=["availability"], lengths={"bins": {"width": 12}})
    assert variant.describe() == "no availability; lengths.bins.width = 12"


tables = st.recursive(
    st.dictionaries(st.sampled_from("abc"), st.integers(), min_size=1),
    lambda inner: st.dictionaries(st.sampled_from("abc"), inner | st.integers(), min_size=1),
    max_leaves=5,
)


@given(tables, tables)
def test_applying_a_variant_twice_is_applying_it_once(raw, settings):
    variant, before = Variant(**settings), copy.deepcopy(raw)
    once = variant.apply(raw)
    assert variant.apply(once) == once
    assert once.keys() == raw.keys() | settings.keys()
    assert raw == before
