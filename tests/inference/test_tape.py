"""The tape machine against PyTensor's own values and derivatives."""

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

from skate_assess.inference._engine import arithmetic, compile_density, data, evaluate
from skate_assess.inference.priors import prior_variable
from skate_assess.inference.sampling import sample_model
from skate_assess.inference.settings import Sampling
from skate_assess.inputs.spec.priors import parse_prior

pytestmark = pytest.mark.slow
MATRIX = np.random.default_rng(0).normal(size=(4, 3))


def wide(x):
    """Rows that are long enough to be run where they lie."""
    return pt.sqrt(x[..., None] + np.linspace(0, 1, 30))


GRAPHS = {
    "arithmetic": lambda x: (x * x[::-1] - x / (1 + x**2) + pt.reciprocal(x) - x) ** 3,
    "powers": lambda x: x ** x[0] + pt.sqrt(x) + 2.0**x,
    "exponentials": lambda x: pt.exp(x) + pt.log(x) + pt.log1p(x) + pt.expm1(x) + pt.tanh(x),
    "logistic": lambda x: pt.sigmoid(x) + pt.softplus(x - 1) + pt.log1mexp(-x),
    "special": lambda x: pt.erf(x) + 2 * pt.erfc(x) + pt.erfcx(40 * x) + pt.gammaln(x),
    "kinks": lambda x: abs(x - 1) + pt.maximum(x, 1) * pt.minimum(x, 0.9) + pt.clip(x, 0.5, 1.2),
    "NaN in the dropped branch": lambda x: pt.switch((x > 1) & ~pt.isnan(x), pt.log(x - 1), x),
    "comparisons": lambda x: x * ((x <= 1) | pt.eq(x, 2)) + pt.sign(x - 1) * (x >= 0.6) * x,
    "indexing": lambda x: pt.stack([x[0, 1], x[2, 2]])[[0, 0, 1]] * x.T[1:, :3].ravel()[:3],
    "joining": lambda x: pt.concatenate([x, MATRIX, x[:1] ** 2]).cumsum(axis=0) ** 2,
    "reductions": lambda x: x.sum(axis=0) * x.max(axis=0) + x.prod() + pt.logsumexp(x, axis=0),
    "products": lambda x: pt.dot(x, x[0]) @ pt.dot(MATRIX, x.T),
    "products of parts": lambda x: (x[1:, :2].T @ x[:3, 1:]) ** 2 + x[::2, 0] @ x[::-2, ::2],
    "products with a vector": lambda x: (
        pt.stack(
            [
                x[:, 1:] @ x[0, :2],
                MATRIX @ x[1],
                x @ MATRIX[0],
                (wide(x) @ wide(x)[1, 2]).sum(axis=1),
            ]
        )
        ** 2
        / 100
    ),
    "batched products": lambda x: (x.reshape((2, 2, 3)) @ pt.stack([x.T, MATRIX.T])) ** 2,
    "a product with one matrix": lambda x: pt.sqrt(wide(x) @ x[:3].T.repeat(10, 0)).sum(axis=0),
    "one matrix by many": lambda x: (MATRIX[:, :2] @ x.reshape((2, 2, 3))) ** 2,
    "einsum": lambda x: pt.einsum("ijk,ik->ij", wide(x), wide(x)[:, 0]) ** 2 / 100,
    "rows broadcast": lambda x: (wide(x) / wide(x)[0] - wide(x)[:, :1]) * wide(x)[[1, 1, 0, 3]],
    "scalars broadcast": lambda x: x[0, 0] / (wide(x) * x[..., None]) + (x[:, :1, None] - wide(x)),
    "repeated rows": lambda x: pt.exp(wide(x)[[0, 0, 2, 0, 2, 2]]) * np.arange(6)[:, None, None],
    "sums on each axis": lambda x: pt.stack(
        [(wide(x).sum(a) ** 2).mean() for a in (0, 1, 2, (0, 2))]
    ),
    "setting": lambda x: x[1:, 0].set(x[0] ** 2)[[0, 2]].set(x[3, 1]) ** 2 * MATRIX,
    "adding": lambda x: x[1:, 0].inc(x[0] ** 2)[[0, 2, 0]].inc(x[3]) ** 2 * MATRIX,
}


@pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)
def test_operations(graph):
    with pm.Model() as model:
        pm.Potential("graph", graph(pm.Flat("x", shape=(4, 3))).sum())
    density, _ = compile_density(model)
    x = np.random.default_rng(1).uniform(0.2, 1.8, 12)
    value, gradient = density(x)
    expected = evaluate([model.logp()], {model.value_vars[0]: x.reshape(4, 3)})[0]
    assert value == pytest.approx(expected, rel=1e-11)
    differences = [(density(x + h)[0] - density(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(12)]
    np.testing.assert_allclose(gradient, differences, rtol=1e-6, atol=1e-6)


PRIORS = [
    ({"dist": "Normal", "mu": 1, "sigma": 2}, stats.norm(1, 2)),
    ({"dist": "TruncatedNormal", "mu": 1, "sigma": 2, "lower": 0}, stats.norm(1, 2)),
    ({"dist": "LogNormal", "mu": 1, "sigma": 0.5, "upper": 3}, stats.lognorm(0.5, scale=np.e)),
    ({"dist": "HalfNormal", "sigma": 2}, stats.halfnorm(0, 2)),
    ({"dist": "StudentT", "nu": 4, "mu": 1, "sigma": 2, "lower": 0}, stats.t(4, 1, 2)),
    ({"dist": "HalfStudentT", "nu": 4, "sigma": 2}, stats.t(4, 0, 2)),
    ({"dist": "HalfStudentT", "nu": 4, "sigma": 2, "upper": 3}, stats.t(4, 0, 2)),
    ({"dist": "HalfCauchy", "beta": 2}, stats.halfcauchy(0, 2)),
    ({"dist": "Exponential", "lam": 2}, stats.expon(0, 0.5)),
    ({"dist": "Gamma", "mu": 3, "sigma": 1, "lower": 1}, stats.gamma(9, scale=1 / 3)),
    ({"dist": "InverseGamma", "alpha": 3, "beta": 2}, stats.invgamma(3, scale=2)),
    ({"dist": "Beta", "alpha": 2, "beta": 4, "lower": 0.2}, stats.beta(2, 4)),
    ({"dist": "Uniform", "lower": 2, "upper": 4}, stats.uniform(2, 2)),
    ({"dist": "LogUniform", "lower": 2, "upper": 400}, stats.loguniform(2, 400)),
    ({"dist": "Triangular", "lower": 1, "c": 2, "upper": 5}, stats.triang(0.25, 1, 4)),
]


@pytest.mark.parametrize(("table", "exact"), PRIORS, ids=[table["dist"] for table, _ in PRIORS])
def test_each_prior_is_the_same_as_data_and_in_pymc(table, exact):
    prior = parse_prior(table)
    low, high = exact.cdf(prior.support())
    levels = np.array([0.01, 0.3, 0.9])
    np.testing.assert_allclose(prior.quantile(levels), exact.ppf(low + levels * (high - low)))
    assert prior.cdf(float(prior.quantile(0.3))) == pytest.approx(0.3)
    with pm.Model() as model:
        prior_variable("x", prior)
    fit = sample_model(model, Sampling(seed=1, draws=1000, tune=300, chains=2))
    assert fit["posterior"].attrs["engine"] == "tape"
    x = fit["posterior"]["x"].values
    np.testing.assert_allclose(
        fit["log_prior"]["x"], exact.logpdf(x) - np.log(high - low), atol=1e-8
    )
    for group in ("posterior", "prior"):
        assert (fit[group]["x"] < prior.median()).mean() == pytest.approx(0.5, abs=0.08)


def test_data_change_without_recording_again():
    with pm.Model() as model:
        y, sd = data([1.0, 2.0]), data(1.0)
        pm.Normal("y", pm.Flat("mu"), sd, observed=pt.log(y))
    density, _ = compile_density(model, changing=[sd, y])
    density.change({y: [3.0, 5.0], sd: 2.0})
    value, gradient = density([0.5])
    assert value == pytest.approx(stats.norm.logpdf(np.log([3, 5]), 0.5, 2).sum())
    assert gradient == pytest.approx([(np.log(15) - 1) / 4])


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_functions_that_vectorise_are_as_exact_as_the_c_library(name):
    edges = [0, 1, 709.7, 709.9, 745, 747, 5e-324, 1e-310, 1.7e308, np.inf, np.nan]
    sizes = np.concatenate([edges, np.geomspace(1e-300, 1e300, 2001), np.linspace(0, 3, 2001)])
    x = np.concatenate([sizes, -sizes, 1 + np.geomspace(1e-16, 1, 99)])
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x)
    function = getattr(arithmetic, name)
    compiled = numba.njit(lambda value: function(value))
    found = [compiled(value) for value in x]
    np.testing.assert_allclose(found, expected, rtol=8e-16, atol=1e-323)


def test_conjugate_normal():
    y = np.array([1.0, 2.0, 4.5])
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu", 0, 2), 1, observed=y)
    fit = sample_model(model, Sampling(seed=1))
    mu = fit["posterior"]["mu"]
    assert mu.mean() == pytest.approx(y.sum() / 3.25, abs=0.06)
    assert mu.std() == pytest.approx(3.25**-0.5, rel=0.06)
    np.testing.assert_allclose(
        fit["log_likelihood"]["y"], stats.norm.logpdf(y, mu.values[..., None])
    )
    assert (fit["posterior_predictive"]["y"] - mu).std() == pytest.approx(1, rel=0.03)
    assert fit["prior_predictive"]["y"].std() == pytest.approx(5**0.5, rel=0.06)
