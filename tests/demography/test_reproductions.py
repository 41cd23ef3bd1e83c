import numpy as np
import pytest

from skate_assess.bundled import data_path
from skate_assess.demography import frisk2005_stocks, reproduce
from skate_assess.demography.literature.papers.comparison import compare


def agreeing(table):
    """Rows that agree, by table, after checking that no other row was meant to."""
    tested = table.dropna(subset=["published", "tolerance"])
    error = (tested["recomputed"] - tested["published"]).abs()
    assert (error <= tested["tolerance"] * (1 + 1e-9)).all(), tested[tested["status"] != "agrees"]
    assert table.loc[table["status"] == "not a target", "note"].str.len().gt(0).all()
    return tested["table"].value_counts().to_dict()


@pytest.mark.slow
def test_otway_to_the_printed_digits():
    table = reproduce("otway2004")
    expected = {"Table 1": 42, "Table 2": 45, "Table 3": 90, "Table 4": 30, "Text": 21}
    assert agreeing(table) == expected
    printed = table.dropna(subset="published")
    beyond_half_a_digit = printed[~printed["tolerance"].isin([0.00005, 0.05, 0.5])]
    assert set(beyond_half_a_digit["published"]) == {0.6904, 0.9961, 278, 4.7}
    risks = table.loc[table["quantity"].str.startswith("P("), "recomputed"]
    assert len(risks) == 3
    assert (np.diff(risks) > 0.1).all()


@pytest.mark.slow
def test_frisk_2005():
    table = reproduce("frisk2005")
    expected = {"Table 1": 167, "Table 2": 96, "Table 3": 72, "Sensitivity of elasticity": 15}
    assert agreeing(table) == expected
    anosim = table[table["table"] == "ANOSIM"]
    assert set(anosim["status"]) == {"not a target"}
    # From an independent calculation on the same six traits.
    np.testing.assert_allclose(anosim["recomputed"], [0.20, 0.13, 0.24, 0.51], atol=0.006)
    assert frisk2005_stocks().index.nunique() == 56


@pytest.mark.slow
def test_cortes_2002():
    assert agreeing(reproduce("Cortés 2002")) == {"Appendix 2": 204, "Median error": 5, "Text": 4}


def test_mollet_and_frisk_2004():
    assert agreeing(reproduce("mollet")) == {
        "Section 2.6": 18,
        "Section 2.7 C": 3,
        "Section 2.5": 3,
    }
    assert agreeing(reproduce("frisk2004")) == {"Table 3": 30, "Table 4": 30}


def test_a_miss_is_reported():
    rows = compare(
        "T", "c", "q", [1, 1, 1, 1, np.nan], [1.05, 1.2, np.nan, 1, 1], [0.1] * 3 + [np.nan] * 2
    )
    assert rows["status"].tolist() == [
        "agrees",
        "DIFFERS",
        "DIFFERS",
        "not a target",
        "not in the paper",
    ]


def test_bundled_tables_are_the_transcribed_ones(shared):
    files = list(data_path("surveys/papers").glob("*.csv"))
    assert len(files) == 15
    for file in files:
        assert file.read_text("utf-8") == (shared / "data/papers" / file.name).read_text("utf-8")
        assert file.name in data_path("surveys/papers/SOURCE.md").read_text("utf-8")
