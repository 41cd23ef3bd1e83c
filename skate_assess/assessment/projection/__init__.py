"""A fitted stock's end state, and its future."""
