"""A model's log density and gradient as a C function that nutpie calls without Python."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import nutpie
import pymc as pm
from nutpie.compile_pymc import CompiledPyMCModel

from skate_assess.inference._engine.tape.machine import copier, machine
from skate_assess.inference._engine.tape.recording import Unrecordable, Varying, record
from skate_assess.inference._engine.tape.tape import Tape
from skate_assess.inference.draws import stabilized


class Density:
    """The log density of a model over one flat vector of unconstrained parameters.

    It runs on the tape machine, which needs no compiling. A model with an operation that the
    machine lacks is compiled by nutpie instead; ``engine`` says which was used.
    """

    def __init__(self, model: pm.Model, shapes: Sequence[tuple[int, ...]]) -> None:
        self.shapes = list(shapes)
        self.bounds = np.cumsum([0, *(int(np.prod(shape)) for shape in shapes)])
        self.size = int(self.bounds[-1])
        try:
            self._program, self._owned = self._record(model)
            self._function, self.engine = machine(), "tape"
        except Unrecordable:
            compiled = nutpie.compile_pymc_model(model, var_names=[])
            self._program, self._owned = compiled.user_data, compiled
            self._function, self.engine = compiled.compiled_logp_func, "compiled"

    def _record(self, model: pm.Model) -> tuple[np.ndarray, Any]:
        tape = Tape(self.size)
        given = dict(zip(model.value_vars, map(Varying, self.split(tape.parameters)), strict=True))
        (logp,) = record(tape, stabilized([model.logp()], model.basic_RVs), given)
        return tape.finish(logp.slots if isinstance(logp, Varying) else tape.constant(logp))

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """Log density and gradient; -inf where either is not finite."""
        arrays = np.array(position, float).reshape(self.size), np.empty(self.size), np.empty(1)
        pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays]
        failed = self._function.ctypes(self.size, *pointers, self._program.ctypes.data)
        return -np.inf if failed else float(arrays[2][0]), arrays[1]

    def split(self, positions: np.ndarray) -> list[np.ndarray]:
        """Cut flat vectors, along the last axis, into the model's value variables."""
        return [
            positions[..., start:end].reshape((*positions.shape[:-1], *shape))
            for start, end, shape in zip(self.bounds, self.bounds[1:], self.shapes, strict=False)
        ]

    def for_nutpie(self, start: Callable[[Any], np.ndarray]) -> CompiledPyMCModel:
        """The density as nutpie takes it; its trace holds the flat vector as ``position``."""
        return CompiledPyMCModel(
            dims={},
            compiled_logp_func=self._function,
            compiled_expand_func=copier(),
            initial_point_func=start,
            shared_data={"owned": self._owned},
            shared_var_keys={},
            user_data=self._program,
            n_expanded=self.size,
            shape_info=(["position"], [slice(0, self.size)], [(self.size,)]),
            logp_func=None,
            expand_func=None,
            _n_dim=self.size,
            _shapes={"position": (self.size,)},
            _coords={},
        )
