"""Published species and results, to compare with."""
