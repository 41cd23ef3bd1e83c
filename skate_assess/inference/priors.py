"""Priors as PyMC variables."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, Transform
from scipy import special

from skate_assess.inference._engine import Distribution, Tensor, random_variable
from skate_assess.inference._engine import data as data
from skate_assess.inputs.spec.distributions import stretch
from skate_assess.inputs.spec.priors import Prior

type Dims = str | tuple[str, ...] | None
type Size = tuple[Tensor, ...] | None

_SCORES = np.linspace(-5, 5, 200)  # 0, where chains start, is not a corner


def _distribution(dist: str, args: dict[str, Tensor], size: Size = None) -> Tensor:
    if dist == "LogUniform":
        return pt.exp(pm.Uniform.dist(pt.log(args["lower"]), pt.log(args["upper"]), size=size))
    own = {key: args[key] for key in Prior(dist, {}).family.arguments}
    bounds = {key: value for key, value in args.items() if key not in own}
    if not bounds:
        return getattr(pm, dist.removeprefix("Truncated")).dist(**own, size=size)
    if dist in ("Normal", "TruncatedNormal"):
        return pm.TruncatedNormal.dist(**own, **bounds, size=size)
    if dist == "HalfStudentT":  # PyMC has no CDF of it; its lower bound is always stated
        dist, own = "StudentT", own | {"mu": 0.0}
    return pm.Truncated.dist(getattr(pm, dist).dist(**own), **bounds, size=size)


def _log_density(dist: str, args: dict[str, Tensor], value: Tensor, logged: bool) -> Tensor:
    if logged:
        return _log_density(dist, args, pt.log(value), False) - pt.log(value)
    if args.keys().isdisjoint(("min", "max")):
        return pm.logp(_distribution(dist, args), value, warn_rvs=False)
    origin, length = stretch(args)
    plain = {key: args[key] for key in ("alpha", "beta")}
    plain |= {key: (args[key] - origin) / length for key in ("lower", "upper") if key in args}
    return _log_density(dist, plain, (value - origin) / length, False) - pt.log(length)


def _arguments(prior: Prior) -> dict[str, Tensor]:
    args, prior = dict(prior.args), prior.on_log_scale
    if args.keys() - {*prior.family.arguments, *prior.family.optional}:
        # PyMC takes a truncated variable's range from its bounds alone, so both are stated.
        args |= {
            k: x for k, x in zip(("lower", "upper"), prior.support(), strict=True) if np.isfinite(x)
        }
    return {key: data(float(value)) for key, value in args.items()}


def log_density(prior: Prior, value: Tensor) -> Tensor:
    """A prior's log density at a value."""
    return _log_density(prior.dist, _arguments(prior), value, prior.logged)


def at_normal_score(prior: Prior, score: Tensor) -> Tensor:
    """The value that has as much of the prior below it as the score has of a standard normal.

    Without a closed form, it is interpolated between the prior's quantiles at `_SCORES`.
    """
    if prior.dist in ("Normal", "LogNormal") and not prior.logged and prior.kept_mass() >= 0.999:
        value = data(prior.args["mu"]) + data(prior.args["sigma"]) * score
        return pt.exp(value) if prior.dist == "LogNormal" else value
    values = prior.quantile(special.ndtr(_SCORES))
    passed = pt.minimum(pt.maximum((score - data(_SCORES[:-1])) / data(np.diff(_SCORES)), 0), 1)
    return data(values[0]) + (data(np.diff(values)) * passed).sum()


def prior_variable(name: str, prior: Prior | float, dims: Dims = None) -> Tensor:
    """Add a variable with this prior to the current model; a fixed number adds nothing."""
    model = pm.modelcontext(None)
    dims = (dims,) if isinstance(dims, str) else dims
    size = tuple(model.dim_lengths[dim] for dim in dims) if dims else None
    if not isinstance(prior, Prior):
        return data(float(prior)) if size is None else pt.full(size, data(float(prior)))
    if prior.dist == "LogUniform" or prior.logged:
        return anchored_variable(name, prior, dims=dims)
    if not prior.args.keys().isdisjoint(prior.family.optional):
        variable = _stated_variable(prior, [], size)
        return model.register_rv(
            variable, name, dims=dims, default_transform=Interval(*prior.support())
        )
    return model.register_rv(_distribution(prior.dist, _arguments(prior), size), name, dims=dims)


def transformed_variable(name: str, prior: Prior, transform: Transform) -> Tensor:
    """Add a variable with this prior, sampled through a transform onto its support."""
    variable = _stated_variable(prior, [], None)
    return pm.modelcontext(None).register_rv(variable, name, default_transform=transform)


def anchored_variable(
    name: str,
    prior: Prior,
    *,
    above: Tensor | None = None,
    below: Tensor | None = None,
    near: Tensor | None = None,
    near_if_bounded: bool = False,
    bend: float = 1.0,
    dims: Dims = None,
) -> Tensor:
    """Add a positive variable with exactly this prior, sampled relative to other variables.

    ``above`` and ``below`` are logs of bounds, which cut the joint prior without rescaling it.
    ``near`` is the log of a value that the posterior follows; it changes only the geometry. It
    is used only where there is no bound, unless ``near_if_bounded``. The variable follows a bound
    to a distance of about ``bend`` on the log scale, and is free of it beyond.
    """
    model = pm.modelcontext(None)
    low, high = prior.support()
    if low > 0:
        above = data(np.log(low)) if above is None else pt.maximum(above, data(np.log(low)))
    if np.isfinite(high):
        below = data(np.log(high)) if below is None else pt.minimum(below, data(np.log(high)))
    dims = (dims,) if isinstance(dims, str) else dims
    size = tuple(model.dim_lengths[dim] for dim in dims) if dims else None
    bounds = [bound for bound in (above, below) if bound is not None]
    anchors = bounds or [data(0.0) if near is None else near]
    transform: Transform = _Anchored(above is not None, below is not None, bend)
    if bounds and near_if_bounded and near is not None:
        anchors, transform = [*bounds, near - bounds[0]], _Shifted(transform)
    variable = _stated_variable(prior, anchors, size)
    return model.register_rv(variable, name, dims=dims, default_transform=transform)


def _stated_variable(prior: Prior, anchors: list[Tensor], size: Size) -> Tensor:
    args = _arguments(prior)
    signature = ",".join(["()"] * (len(args) + len(anchors))) + "->()"
    op = _StatedPrior(prior.dist, tuple(args), prior.logged, prior.median(), signature=signature)
    return random_variable(op, *args.values(), *anchors, size=size)


class _StatedPrior(Distribution):
    """A prior whose own arguments come first, as PyMC prints them, and then any anchors."""

    __props__ = (*Distribution.__props__, "dist", "keys", "logged", "median")

    def __init__(
        self, dist: str, keys: tuple[str, ...], logged: bool, median: float, **props: object
    ) -> None:
        self.dist, self.keys, self.logged, self.median = dist, keys, logged, median
        super().__init__(**{"name": f"Exp{dist}" if logged else dist} | props)

    def rng_fn(self, rng: np.random.Generator, *inputs: np.ndarray) -> np.ndarray:
        *values, size = inputs
        args = {key: float(np.ravel(x)[0]) for key, x in zip(self.keys, values, strict=False)}
        shape = np.broadcast_shapes(*map(np.shape, values)) if size is None else tuple(size)
        return Prior(self.dist, args, logged=self.logged).sample(rng, shape)

    def log_density(self, value: Tensor, *arguments: Tensor) -> Tensor:
        args = dict(zip(self.keys, arguments, strict=False))
        return _log_density(self.dist, args, value, self.logged)

    def start(self, *arguments: Tensor) -> Tensor:
        return data(self.median)


class _Anchored(Transform):
    """ln(value) = above + softplus(ξ), bent likewise under ``below``; unbounded, near + ξ.

    All of these are counted in units of ``bend``.
    """

    name = "anchored"
    ndim_supp = 0

    def __init__(self, has_lower: bool, has_upper: bool, bend: float) -> None:
        self.has_lower, self.has_upper, self.bend = has_lower, has_upper, bend

    def _anchors(self, inputs: tuple[Tensor, ...]) -> tuple[Tensor, Tensor, Tensor]:
        """``above``, ``below`` and ``near``: those in use are the variable's last inputs."""
        above, last = inputs[-2 if self.has_upper and self.has_lower else -1], inputs[-1]
        return above / self.bend, last / self.bend, last / self.bend

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        (above, below, near), xi = self._anchors(inputs), value / self.bend
        if self.has_lower and self.has_upper:
            log_value = above + pt.softplus(xi) - pt.softplus(xi - (below - above))
        elif self.has_lower:
            log_value = above + pt.softplus(xi)
        else:
            log_value = below - pt.softplus(-xi) if self.has_upper else near + xi
        return pt.exp(self.bend * log_value)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        (above, below, near), log_value = self._anchors(inputs), pt.log(value) / self.bend
        if not (self.has_lower or self.has_upper):
            return self.bend * (log_value - near)
        height, depth = log_value - above, below - log_value
        xi = height + pt.log1mexp(-height) if self.has_lower else -depth
        if self.has_upper:
            xi -= pt.log1mexp(-depth)
        # A starting value beyond a bound is moved inside.
        return pt.switch(pt.isnan(xi) | pt.isinf(xi), 0.0, self.bend * xi)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        (above, below, _), xi = self._anchors(inputs), value / self.bend
        log_value = pt.log(self.backward(value, *inputs))
        if self.has_lower and self.has_upper:
            width = below - above
            slope = pt.log1mexp(-width) - pt.softplus(-xi) - pt.softplus(xi - width)
            return log_value + slope
        if self.has_lower or self.has_upper:
            return log_value - pt.softplus(-xi if self.has_lower else xi)
        return log_value


class _Shifted(Transform):
    """Another transform, of the sampled value plus the variable's last input."""

    name = "shifted"
    ndim_supp = 0

    def __init__(self, inner: Transform) -> None:
        self.inner = inner

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.inner.backward(value + inputs[-1], *inputs[:-1])

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.inner.forward(value, *inputs[:-1]) - inputs[-1]

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.inner.log_jac_det(value + inputs[-1], *inputs[:-1])


class NearlyLinear(Transform):
    """Sample a deviation z as u, where exp(``scale`` z) = softplus(u); its prior is unchanged.

    Data that tell a sum of terms exp(``scale`` z) make a bent ridge in z, and a straight one in u.
    """

    name = "linear"
    ndim_supp = 0

    def __init__(self, scale: float) -> None:
        self.scale = scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(pt.softplus(value)) / self.scale

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        factor = pt.exp(self.scale * value)
        return factor + pt.log1mexp(-factor)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return -pt.softplus(-value) - pt.log(pt.softplus(value)) - np.log(self.scale)
