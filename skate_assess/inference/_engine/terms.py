"""A model's log density as a graph of its random variables.

`pm.Model.logp` first rewrites the whole graph, which takes ten seconds for a large assessment, and
leaves a copy that no longer shares its work with the model's other graphs.
"""

import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob_helper
from pytensor.graph import Variable
from pytensor.graph.traversal import toposort

from skate_assess.inference._engine.evaluation import need_stabilizing, stabilized


def log_jacobian(model: pm.Model) -> Variable:
    """Of the change from the unconstrained variables to the model's own."""
    terms = [
        transform.log_jac_det(model.rvs_to_values[rv], *rv.owner.inputs).sum()
        for rv in model.free_RVs
        if (transform := model.rvs_to_transforms[rv]) is not None
    ]
    return pt.add(0.0, 0.0, *terms)


def log_density(model: pm.Model) -> Variable:
    """Of the priors and the data, without `log_jacobian`."""
    variables = model.basic_RVs
    if len({rv.owner for rv in variables}) == len(variables) and not need_stabilizing(variables):
        try:
            terms = [_logprob_helper(rv, rv) for rv in variables]
            return pt.add(0.0, 0.0, *(term.sum() for term in (*terms, *model.potentials)))
        except NotImplementedError:  # a density that PyMC has to derive from the graph
            pass
    return stabilized([model.logp(jacobian=False)], variables)[0]


def random_values(model: pm.Model) -> dict[Variable, Variable]:
    """Each random variable as a graph of its value and of the variables before it."""
    variables, values = set(model.basic_RVs), {}
    for node in toposort(model.basic_RVs):
        for rv in (output for output in node.outputs if output in variables):
            value, transform = model.rvs_to_values[rv], model.rvs_to_transforms.get(rv)
            values[rv] = transform.backward(value, *node.inputs) if transform else value
    return values
