"""Numbers as words, safe text and the style of figures."""
