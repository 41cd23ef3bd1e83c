"""The costly loops, compiled, with their adjoints."""
