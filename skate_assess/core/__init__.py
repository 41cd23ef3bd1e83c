"""The population's equations, on plain arrays."""
