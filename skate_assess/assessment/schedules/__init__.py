"""Size, mortality, maturity and selectivity, as PyTensor graphs of the parameters."""
