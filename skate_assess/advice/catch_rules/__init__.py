"""Catch rules as functions of the data, for all draws at once."""
