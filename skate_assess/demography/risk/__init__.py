"""Quasi-extinction."""
