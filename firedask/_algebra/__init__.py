"""Exact expressions: the parser, rational functions over FLINT, and the canonical text of a coefficient."""
