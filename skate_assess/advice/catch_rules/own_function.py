"""A user's own rule: one Python function of the data."""

import copy
import runpy
import traceback
from collections.abc import Callable
from pathlib import Path

import numpy as np

from skate_assess.advice.catch_rules.data import Proposal, RuleData
from skate_assess.errors import InputError, Problem
from skate_assess.inputs.spec.priors import suggestion


def load_function(named: str, folder: Path, key: str) -> Callable[..., object]:
    """Run the file of ``"file.py:name"``, and return its function."""
    file, _, name = named.rpartition(":")
    path = folder / file
    if not path.is_file():
        remedy = "Give its path from the folder of the settings"
        raise InputError(Problem(f"there is no file {path}", key=key, remedy=remedy))
    try:
        defined = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise InputError(Problem(f"could not be run: {_describe(error)}", path)) from error
    if not callable(function := defined.get(name)):
        known = [found for found, value in defined.items() if callable(value)]
        remedy = suggestion(name, known) if known else f"Add: def {name}(data)"
        raise InputError(Problem(f"defines no function '{name}'", path, remedy=remedy))
    return function


def own_function(function: Callable[..., object], key: str, data: RuleData) -> Proposal:
    """The function's catch. It gets a copy of the data, so it cannot change what others see."""

    def refuse(message: str) -> InputError:
        remedy = "It must return tonnes, zero or more: one number, or one for each row of the data"
        return InputError(
            Problem(f"for {data.advice_year} the function {message}", key=key, remedy=remedy)
        )

    try:
        returned = function(copy.deepcopy(data))
    except (Exception, SystemExit) as error:
        raise refuse(f"raised {_describe(error)}") from error
    try:
        catch = np.asarray(returned)
    except ValueError:
        raise refuse("returned lists of unequal length") from None
    if catch.dtype.kind not in "iuf" or np.ma.is_masked(returned):
        raise refuse(f"returned {repr(returned)[:60]}, which is not a catch")
    if catch.shape not in ((), (data.futures,)):
        raise refuse(f"returned an array of shape {catch.shape}, not ({data.futures},)")
    catch = np.broadcast_to(catch, data.futures).astype(float)
    if (wrong := catch[~(np.isfinite(catch) & (catch >= 0))]).size:
        raise refuse(f"returned {wrong[0]:g}, and is wrong in {wrong.size} of {catch.size} futures")
    return Proposal(catch, {"catch_t": catch})


def _describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = next((frame for frame in frames if "runpy" not in frame.filename), None)
    place = f" (line {own.lineno} of {Path(own.filename).name})" if own else ""
    return f"{type(error).__name__}: {error}{place}"
