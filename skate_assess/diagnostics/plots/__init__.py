"""Figures of the diagnostics."""
