"""Sparse linear systems: elimination at one point, equation selection, and the solve recorded as a tape."""
