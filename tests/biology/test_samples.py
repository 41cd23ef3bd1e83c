"""Specimen tables, and the checks made before any sampling."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skate_assess.biology import samples
from skate_assess.biology.specimens import read_specimens
from skate_assess.cli.life_history_io import quantity
from skate_assess.cli.table_options import table_source
from skate_assess.errors import InputError
from skate_assess.inputs.spec.base import validate
from skate_assess.inputs.spec.specimens import (
    AgeingOptions,
    GrowthOptions,
    MaturityOptions,
    SpecimensSection,
    WeightOptions,
)

RAW = """Sex,Age,TL_mm,mature
F,1,300,0
F,,420,0
M,3,0,0
F,4,510,7
X,5,560,1
U,6,600,1
M,7,640,1
F,8,670,1
"""


@pytest.fixture
def raw(tmp_path):
    path = tmp_path / "raw.csv"
    path.write_text(RAW)
    return path


def test_rows_left_out_are_counted_with_reasons(raw):
    table = samples.read_growth(raw, GrowthOptions(by="sex"))
    assert table.frame["length_cm"].tolist() == [30, 51, 64, 67]
    by_row = {rows: reason for reason, rows in table.left_out.items()}
    assert sorted(by_row) == [(3,), (4,), (6,), (7,)]
    assert "missing" in by_row[3,]
    assert "'0'" in by_row[4,]
    assert "'X'" in by_row[6,]
    assert "unknown" in by_row[7,]
    assert sum("left out 1 row" in note for note in table.notes) == 4


def test_only_needed_columns_cost_rows(raw):
    assert len(samples.read_growth(raw, GrowthOptions()).frame) == 6
    assert samples.read_maturity(raw, MaturityOptions()).frame.index.tolist() == [2, 3, 6, 7, 8, 9]


cells = st.sampled_from(["", "NA", "0", "-3", "x", "1", "2.5", "40", "71"])


@given(st.lists(st.tuples(cells, cells), max_size=12))
def test_every_row_is_used_or_accounted_for(rows):
    rows = [("1", "30"), ("2", "40"), ("3", "50"), *rows]
    frame = pd.DataFrame(rows, columns=["age", "length_cm"]).assign(id="fish")
    try:
        table = samples.read_growth(frame, GrowthOptions())
    except InputError as error:
        assert "would be left out" in str(error)
        assert sum(bool({"x", "-3"} & {*row}) for row in rows) > 2
        return
    assert len(table.frame) + sum(map(len, table.left_out.values())) == len(rows)
    assert (table.frame["length_cm"] > 0).all()
    assert (table.frame["age"] >= 0).all()


def test_bins_and_impossible_counts():
    bins = pd.DataFrame({"age": [1, 2, 3, 4], "n": [9, 4, 8, 6], "n_mature": [0, 5, 4, 6]})
    table = samples.read_maturity(bins, MaturityOptions())
    assert table.frame[["n", "mature"]].sum().tolist() == [23, 10]
    assert list(table.left_out) == ["mature exceeds n"]


def test_a_row_number_is_not_taken_for_a_count():
    frame = pd.DataFrame({"n": [1, 2, 3, 4], "length_cm": [9, 4, 8, 6], "mature": [1, 0, 1, 0]})
    with pytest.raises(InputError, match="looks like a row number"):
        samples.read_maturity(frame, MaturityOptions())


def test_ovary_weight_is_not_body_weight():
    frame = pd.DataFrame({"length_cm": [60, 70, 80], "weight_kg": 3, "ovary_weight_g": [2, 9, 30]})
    table = samples.read_weight(frame, WeightOptions(response="ovary"))
    np.testing.assert_allclose(table.frame["weight_kg"], [0.002, 0.009, 0.03])


def test_age_defaults_to_the_mean_read():
    frame = pd.DataFrame(
        {"length_cm": 50, "age": [4.5, None, None, 7], "r1": [4, 2, None, 7], "r2": [4, 3, None, 7]}
    )
    table = samples.read_growth(frame, GrowthOptions(reads=("r1", "r2")))
    assert table.frame["age"].tolist() == [4.5, 2.5, 7]
    assert samples.read_ageing(frame, AgeingOptions())[1] == ("r1", "r2")


def test_groups_by_two_columns_in_reading_order():
    frame = pd.DataFrame({"age": [1, 2, 3], "length_cm": 9, "sex": list("MFF"), "area": [9, 10, 9]})
    table = samples.read_growth(frame, GrowthOptions(by=("sex", "area")))
    assert samples.group_labels(table.frame) == ["female, 9", "female, 10", "male, 9"]


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"mature": 1}, {}, "every specimen is mature"),
        ({"mature": [0, 1, 2, 3, 1] * 10}, {}, "map the stages"),
        ({"length_cm": 50}, {}, "is 50 in every row"),
        ({"length_cm": [1, 2] + [0] * 48}, {}, "has 2 usable rows"),
        ({"id": range(50)}, {"by": "id"}, "50 groups"),
        ({}, {"by": "region"}, "no column for region"),
        ({}, {"by": "mature"}, "cannot also name the groups"),
        ({}, {"predictor": "age"}, "no column for age"),
    ],
)
def test_tables_that_cannot_be_fitted(changes, options, words):
    frame = pd.DataFrame({"length_cm": np.arange(50) + 30, "mature": [0, 1] * 25} | changes)
    with pytest.raises(InputError, match=words):
        samples.read_maturity(frame, MaturityOptions(**options))


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"growth": {"data": "raw.csv", "curve": "richards"}}, "gompertz"),
        ({"growth": {"data": "raw.csv", "priors": {"kk": 1}}}, "Did you mean 'k'"),
        ({"growth": {"data": "raw.csv", "priors": {"l0": {"from": "a.nc"}}}}, "not a link"),
        ({"growth": {"data": "raw.csv", "pooling": "partial"}}, "needs groups"),
        ({"growth": {"data": "raw.csv", "by": "sex"}}, "group: is missing.*female, male"),
        ({"growth": {"data": "raw.csv", "by": "sex", "group": "femal"}}, "mean 'female'"),
        ({"growth": {"data": "raw.csv", "group": "female"}}, "not by group"),
        ({"fecundity": {"data": "raw.csv"}}, "either interval_weeks"),
        ({"weight": {"data": "raw.csv"}, "maturity": {"data": "none.csv"}}, "2 problems"),
    ],
)
def test_mistakes_in_the_specimens_section(raw, section, words):
    with pytest.raises(InputError, match=words):
        read_specimens(validate(SpecimensSection, section, None), raw.parent)


def test_values_on_the_command_line():
    assert quantity("-1.5", "x") == -1.5
    assert quantity("5..6", "x") == {"dist": "Uniform", "lower": 5, "upper": 6}
    assert quantity("Normal(mu=-2, sigma=.3)", "x") == {"dist": "Normal", "mu": -2, "sigma": 0.3}
    source = table_source(
        "f", "", {"where": ["a=1", "a=3"], "code": ["mature:1,2=0", "mature:3=1"]}
    )
    assert source.where == {"a": ["1", "3"]}
    assert source.codes == {"mature": {"1": "0", "2": "0", "3": "1"}}


@given(st.text("N()=,.-e15 mu", max_size=14))
def test_any_text_is_a_value_or_an_input_error(text):
    try:
        assert isinstance(quantity(text, "--l0"), float | dict)
    except InputError as error:
        assert error.problems[0].key == "--l0"
