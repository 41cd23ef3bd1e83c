"""A model file and its tables, joined as a `Stock`."""
