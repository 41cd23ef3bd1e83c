"""A model's log density as a list of array instructions, run by a machine that is compiled once.

Compiling a new PyTensor graph with numba takes minutes, and scientists change the model all day.
The graph is instead recorded on a tape, which the machine runs forward for the density and
backward for its gradient. The costly parts are kernels with adjoints of their own.
"""
