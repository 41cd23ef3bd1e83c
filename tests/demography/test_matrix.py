import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from skate_assess.demography import (
    add_deaths,
    analyse_life_table,
    analyse_matrix,
    elasticity_sensitivity,
    second_derivatives,
    stage_model,
    three_stage_model,
    vital_rate_derivatives,
)
from skate_assess.demography.matrices.eigen import dominant
from skate_assess.errors import InputError

MATRICES = {
    "primitive": [[0.1, 1.5, 4.0], [0.3, 0.4, 0.05], [0.02, 0.35, 0.8]],
    "cyclic": [[0, 0, 12.0], [0.5, 0, 0], [0, 0.25, 0]],
    "post-reproductive": [[0.2, 2.0, 0], [0.5, 0.3, 0], [0, 0.4, 0.9]],
    "defective": [[0.5, 2.0, 0, 0], [0.5, 0, 0, 0], [0, 0.4, 0, 0], [0, 0, 0.3, 0]],
    "unreached first stage": [[0.2, 0, 0], [0.3, 0.5, 2.0], [0, 0.4, 0.1]],
}


def rate_of(matrix):
    return np.linalg.eigvals(matrix).real.max()


def slopes(function, matrix, step):
    nudges = step * np.eye(matrix.size).reshape(-1, *matrix.shape)
    found = np.array([function(matrix + n) - function(matrix - n) for n in nudges]) / (2 * step)
    return found.reshape(matrix.shape + found.shape[1:])


def notes(analysis):
    return " ".join(json.loads(analysis.attrs["notes"]))


@pytest.mark.parametrize("name", MATRICES)
def test_every_derivative_against_finite_differences(name):
    matrix = np.array(MATRICES[name])
    analysis, rate = analyse_matrix(matrix), rate_of(matrix)

    def first(values):
        return slopes(rate_of, values, 1e-5)

    np.testing.assert_allclose(analysis["growth_rate"], rate)
    np.testing.assert_allclose(analysis["sensitivity"], first(matrix), atol=1e-7)
    np.testing.assert_allclose(analysis["elasticity"], first(matrix) * matrix / rate, atol=1e-7)
    close = {"atol": 2e-5, "rtol": 1e-5}
    np.testing.assert_allclose(second_derivatives(matrix), slopes(first, matrix, 1e-4), **close)
    expected = slopes(lambda a: first(a) * a / rate_of(a), matrix, 1e-4).transpose(2, 3, 0, 1)
    np.testing.assert_allclose(elasticity_sensitivity(matrix), expected, **close)
    np.testing.assert_allclose(elasticity_sensitivity(matrix, (2, 1)), expected[1, 0], **close)


entries = st.one_of(st.just(0.0), st.sampled_from([0.5, 1.0]), st.floats(1e-3, 1e3))


@given(st.integers(1, 6).flatmap(lambda n: arrays(float, (4, n, n), elements=entries)))
def test_any_matrix_gives_true_eigenvectors_or_none(matrices):
    found = dominant(matrices)
    for matrix, rate, right, left in zip(matrices, *found[:3], strict=True):
        assert rate == pytest.approx(rate_of(matrix), rel=1e-2, abs=1e-2)
        if np.isfinite(right).all():
            np.testing.assert_allclose(matrix @ right, rate * right, rtol=1e-6, atol=1e-25)
            np.testing.assert_allclose(left @ matrix, rate * left, rtol=1e-6, atol=1e-25)
            assert min(right.min(), left.min()) >= 0
            assert left @ right == pytest.approx(1)


def test_textbook_matrices(shared):
    folder = shared / "data/public/textbook_projection_matrices"
    entries = pd.read_csv(folder / "matrices.csv")
    expected = pd.read_csv(folder / "computed_eigenvalues.csv").set_index("matrix")
    assert len(expected) == 6
    for name, row in expected.iterrows():
        matrix = (
            entries[entries["matrix"] == name].pivot(index="row", columns="col")["value"].values
        )
        analysis = analyse_matrix(matrix)
        assert analysis["growth_rate"].item() == pytest.approx(row["lambda"], abs=1e-6)
        assert analysis["damping_ratio"].item() == pytest.approx(row["damping_ratio"], abs=1e-6)
        expected_slopes = slopes(rate_of, matrix, 1e-7)
        np.testing.assert_allclose(analysis["sensitivity"], expected_slopes, rtol=1e-5, atol=1e-6)
        assert ("reducible" in notes(analysis)) == (name == "killer_whale")


def test_cyclic_matrix():
    analysis = analyse_matrix(MATRICES["cyclic"], "top-row")
    assert analysis["growth_rate"].item() == pytest.approx(1.5 ** (1 / 3))
    assert (analysis["period"], analysis["damping_ratio"]) == (3, 1)
    assert analysis["generation_time"].item() == pytest.approx(3)
    assert "cyclic (period 3)" in notes(analysis)


@pytest.mark.parametrize(
    ("matrix", "rate", "words"),
    [
        (np.eye(2), 1, "share the same λ"),
        ([[0.5, 0], [0.3, 0.5]], 0.5, "share the same λ"),
        ([[0, 0], [0.5, 0]], 0, "λ is 0"),
        ([[0.0]], 0, "λ is 0"),
    ],
)
def test_undefined_results_come_with_a_reason(matrix, rate, words):
    analysis = analyse_matrix(matrix, "above-diagonal")
    assert analysis["growth_rate"] == rate
    assert analysis["elasticity"].isnull().all()
    assert words in notes(analysis)
    with pytest.raises(InputError, match=words):
        second_derivatives(matrix)


def test_draws_of_different_patterns_stay_in_order():
    matrices = np.array(
        [[MATRICES["cyclic"], np.eye(3)], [MATRICES["primitive"], MATRICES["cyclic"]]]
    )
    analysis = analyse_matrix(matrices)
    assert analysis["elasticity"].dims == ("chain", "draw", "to_stage", "from_stage")
    expected = [[rate_of(matrix) for matrix in chain] for chain in matrices]
    np.testing.assert_allclose(analysis["growth_rate"], expected)
    assert "(1 of 4 draws)" in notes(analysis)
    assert second_derivatives(matrices, (1, 3)).isnull().sum() == 9


def test_generations_against_a_cohort_followed_year_by_year():
    moves = np.array([[0.3, 0, 0], [0.3, 0.5, 0], [0, 0.2, 0.7]])
    births = np.array([[0, 0.8, 3.0], [0, 0, 0], [0, 0, 0]])
    analysis = analyse_matrix(moves + births, births)
    ages = np.arange(1, 200)
    young = np.array([(births @ np.linalg.matrix_power(moves, age - 1))[0, 0] for age in ages])
    discounted = young * rate_of(moves + births) ** -ages.astype(float)
    assert analysis["net_reproductive_rate"].item() == pytest.approx(young.sum())
    assert analysis["cohort_generation_time"].item() == pytest.approx(ages @ young / young.sum())
    assert analysis["generation_time"].item() == pytest.approx(ages @ discounted)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[1, 2, 3], [4, 5, 6]],), "square"),
        (([[1, 2], [3]],), "one length"),
        (([[1, -2], [3, 4]],), "row 1, column 2"),
        (([[1, 2], [np.nan, 4]],), "row 2, column 1"),
        ((np.eye(2), np.ones((2, 2))), "larger than"),
        ((np.eye(2), np.eye(3)), "shape"),
        ((np.eye(2), "first-row"), "top-row"),
    ],
)
def test_bad_matrices(arguments, words):
    with pytest.raises(InputError, match=words):
        analyse_matrix(*arguments)


def test_derivatives_to_any_vital_rates():
    def build(M, litter):
        return [[0, litter * np.exp(-M)], [np.exp(-2 * M), np.exp(-M)]]

    found = vital_rate_derivatives(build, {"M": xr.DataArray([0.2, 0.4], dims="draw"), "litter": 3})
    rates = np.array([0.4, 3.0])
    expected = slopes(lambda values: rate_of(build(*values)), rates, 1e-6)
    np.testing.assert_allclose(found["sensitivity"][1], expected, atol=1e-8)
    scaled = expected * rates / rate_of(build(*rates))
    np.testing.assert_allclose(found["elasticity"][1], scaled, atol=1e-8)


SIGMA, DAUGHTERS = np.array([0.5, 0.75, 0.85]), np.array([0, 0.3, 2.0])


@pytest.mark.parametrize("last", [7, np.inf])
def test_fixed_durations_give_the_age_model(last):
    years, plus = [2, 4, last], last == np.inf
    by_age = np.repeat(range(3), [2, 4, 1 if plus else last])

    after = stage_model(SIGMA, years, DAUGHTERS, census="post-breeding")
    table = analyse_life_table(SIGMA[by_age], DAUGHTERS[by_age], plus_group=plus)
    assert after["growth_rate"].item() == pytest.approx(table["growth_rate"].item(), rel=1e-10)
    full = after["vital_rate_elasticity"].sel(vital_rate="survival_in_full")
    np.testing.assert_allclose(full, np.bincount(by_age, table["survival_elasticity"]), atol=1e-9)

    before = stage_model(SIGMA, years, DAUGHTERS, census="pre-breeding", first_year_survival=0.4)
    table = analyse_life_table([0.4, *SIGMA[by_age]], [0, *DAUGHTERS[by_age]], plus_group=plus)
    assert before["growth_rate"].item() == pytest.approx(table["growth_rate"].item(), rel=1e-10)


def test_stage_vital_rates_against_finite_differences():
    def rate(values):
        sigma, gamma, young = values
        stay, move = sigma * (1 - gamma), sigma * gamma
        matrix = np.diag(stay) + np.diag(move[:2], -1)
        matrix[0] += stay * young + move * [*young[1:], 0]
        return rate_of(matrix)

    years = np.array([2, 4, 7])
    model = stage_model(SIGMA, years, DAUGHTERS, census="post-breeding", durations="geometric")
    expected = slopes(rate, np.array([SIGMA, 1 / years, DAUGHTERS]), 1e-6)
    np.testing.assert_allclose(model["vital_rate_sensitivity"], expected, atol=1e-8)

    def at_fixed_lambda(sigma):
        x = sigma / 1.05
        return rate([sigma, (x**years - x ** (years - 1)) / (x**years - 1), DAUGHTERS])

    model = stage_model(SIGMA, years, DAUGHTERS, census="post-breeding", growth_rate=1.05)
    found = model["vital_rate_sensitivity"].sel(vital_rate="survival_at_fixed_lambda")
    np.testing.assert_allclose(found, slopes(at_fixed_lambda, SIGMA, 1e-6), atol=1e-8)


def test_three_stage_model_is_self_consistent_under_heavy_fishing():
    fishing = xr.DataArray([0, 1, 3.0], dims="F")
    model = three_stage_model(40, 21, 2.125, F=fishing, M=0.11, M1=0.0)
    x = np.exp(-0.11 - fishing) / model["growth_rate"]
    np.testing.assert_allclose(
        model["graduation"].sel(stage="juvenile"), x**19 * (x - 1) / (x**20 - 1)
    )
    parts = [model[f"{name}_elasticity"] for name in ("juvenile", "adult", "transition")]
    np.testing.assert_allclose(parts[0] + parts[1] + 3 * parts[2], 1)


def test_bad_stage_models():
    with pytest.raises(InputError, match="first_year_survival"):
        stage_model(SIGMA, 3, DAUGHTERS, census="pre-breeding")
    with pytest.raises(InputError, match="duration"):
        stage_model(SIGMA, 0.5, DAUGHTERS, census="post-breeding")
    with pytest.raises(InputError, match="lives to breed"):
        stage_model(SIGMA, 3, 0, census="post-breeding")
    with pytest.raises(InputError, match="More animals die"):
        add_deaths(MATRICES["primitive"], [5, 0, 0], [10, 10, 10])
