"""Each source paper as one use of the general methods, set beside its printed values."""
