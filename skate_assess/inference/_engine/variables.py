"""Data and distributions of our own as parts of a PyMC model."""

import numpy as np
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pytensor.tensor.random.op import RandomVariable

type Tensor = pt.TensorVariable


def data(value: ArrayLike) -> Tensor:
    """A number or array as an input of the graph, so that changing it needs no compiling."""
    array = np.array(value, order="C")
    return pytensor.shared(array.astype(np.int64 if array.dtype.kind in "iub" else np.float64))


class Distribution(RandomVariable):
    """A distribution that PyMC lacks, to be used through `random_variable`.

    A subclass gives its ``name``, the ``signature`` of its arguments' and its own core dimensions,
    ``rng_fn(rng, *arguments, size)`` and ``log_density(value, *arguments)``. If it is to be
    sampled, and not only observed, it also gives ``start(*arguments)``.
    """

    dtype = "float64"

    @property
    def _print_name(self) -> tuple[str, str]:
        title = self.name.title().replace("_", "") if self.name.islower() else self.name
        return title, f"\\operatorname{{{title}}}"


@_logprob.register(Distribution)
def _log_density(op: Distribution, values: list[Tensor], *inputs: Tensor, **_: object) -> Tensor:
    return op.log_density(values[0], *inputs[2:])


@_support_point.register(Distribution)
def _start(op: Distribution, rv: Tensor, rng: object, size: Tensor, *arguments: Tensor) -> Tensor:
    start = op.start(*arguments)
    return pt.full(size, start) if isinstance(size, pt.TensorVariable) else start


def random_variable(
    op: Distribution, *arguments: Tensor, size: tuple[Tensor, ...] | None = None
) -> Tensor:
    """An unnamed variable of one of our own distributions."""
    rng = pt.random.shared_rng(seed=None)
    return op(*arguments, size=size, rng=rng, return_next_rng=True)[1]
