"""A model's log density and gradient, on the tape machine."""

import threading
from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from pymc.distributions.transforms import Transform
from pymc.initial_point import make_initial_point_expression
from pytensor.graph import Variable

from skate_assess.inference._engine.evaluation import evaluate, evaluate_draws
from skate_assess.inference._engine.tape.machine import machine
from skate_assess.inference._engine.tape.native import Native
from skate_assess.inference._engine.tape.recording import Unrecordable, Value, Varying, record
from skate_assess.inference._engine.tape.tape import Tape
from skate_assess.inference._engine.terms import log_density, log_jacobian, random_values
from skate_assess.inference._engine.walls import walls_as_penalty


class Density:
    """The log density of a model over one flat vector of unconstrained parameters.

    Parameters
    ----------
    shapes
        Of the model's value variables.
    changing
        Real `data` variables that `change` may give other values, without recording again.
    graph
        A scalar of the model's variables or of their values, to stand for the model's log density.
    """

    def __init__(
        self,
        model: pm.Model,
        shapes: Sequence[tuple[int, ...]],
        changing: Sequence[Variable] = (),
        graph: Variable | None = None,
    ) -> None:
        self.shapes = list(shapes)
        self.bounds = np.cumsum([0, *(int(np.prod(shape)) for shape in shapes)])
        self.size = int(self.bounds[-1])
        tape = Tape(self.size)
        slots = dict(zip(model.value_vars, self.split(tape.parameters), strict=True))
        self._places, start = {}, 0
        for variable in changing:
            slots[variable] = tape.changeable(variable.get_value())
            self._places[variable] = start + np.arange(slots[variable].size)
            start += slots[variable].size
        given: dict[Variable, Value] = {variable: Varying(at) for variable, at in slots.items()}
        for rv, value in random_values(model).items():
            (given[rv],) = record(tape, [value], given)
        graph = log_density(model) + log_jacobian(model) if graph is None else graph
        walls, penalty = walls_as_penalty(graph, model.potentials)
        given |= {wall: np.full((1,) * wall.ndim, inside) for wall, inside in walls.items()}
        results = record(tape, [graph - penalty, penalty], given)
        self._program = tape.finish(
            *(x.slots if isinstance(x, Varying) else tape.constant(x) for x in results)
        )
        self._own, self._busy = Native(machine(), self._program.code, None), threading.Lock()

    def __call__(self, position: ArrayLike) -> tuple[float, np.ndarray]:
        """Log density and gradient; -inf where either is not finite."""
        with self._busy:
            return self._own(np.reshape(position, self.size))

    def change(self, values: Mapping[Variable, ArrayLike]) -> None:
        """Give some of the ``changing`` variables other values, of the same shapes."""
        for variable, value in values.items():
            self._program.memory[0, self._places[variable]] = np.ravel(value)

    def split(self, positions: np.ndarray) -> list[np.ndarray]:
        """Cut flat vectors, along the last axis, into the model's value variables."""
        return [
            positions[..., start:end].reshape((*positions.shape[:-1], *shape))
            for start, end, shape in zip(self.bounds, self.bounds[1:], self.shapes, strict=False)
        ]

    def native(self) -> Native:
        """The density as a C function, with memory of its own for one chain."""
        program = self._program.copy()
        return Native(machine(), program.code, program)


def compile_density(
    model: pm.Model,
    start: Mapping[str, ArrayLike] | None = None,
    changing: Sequence[Variable] = (),
    graph: Variable | None = None,
) -> tuple[Density, np.ndarray]:
    """The compiled density, and the unconstrained point that ``start`` (by name) stands for."""
    if model.discrete_value_vars:
        raise Unrecordable("a discrete parameter")
    chosen = {model[name]: value for name, value in (start or {}).items()}
    expressions = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values | chosen,
        return_transformed=True,
    )
    values = evaluate(expressions, rng=np.random.default_rng(0))
    density = Density(model, [np.shape(value) for value in values], changing, graph)
    point = np.concatenate([np.ravel(value) for value in values])
    # PyMC starts a truncated variable on its bound, if that is where its centre lies.
    return density, np.where(np.isinf(point), 0.0, point)


def with_transform(model: pm.Model, variable: Variable, transform: Transform) -> pm.Model:
    """The same model, sharing all its variables, with one of them sampled on another scale."""
    view = object.__new__(type(model))
    vars(view).update(
        vars(model), rvs_to_transforms={**model.rvs_to_transforms, variable: transform}
    )
    return view


def at_positions(
    model: pm.Model, density: Density, outputs: Sequence[Variable], positions: np.ndarray
) -> list[np.ndarray]:
    """Graphs of the model's variables, at rows of unconstrained parameters."""
    unconstrained = dict(zip(model.value_vars, density.split(positions), strict=True))
    return evaluate_draws(model.replace_rvs_by_values(outputs), unconstrained, len(positions))


def constrain(model: pm.Model, density: Density, positions: np.ndarray) -> dict[str, np.ndarray]:
    """The free variables on their own scales, from rows of unconstrained parameters."""
    values = at_positions(model, density, model.free_RVs, positions)
    return {rv.name: value for rv, value in zip(model.free_RVs, values, strict=True)}
