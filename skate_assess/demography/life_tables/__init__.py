"""Demography from a life history alone."""
