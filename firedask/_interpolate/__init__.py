"""Interpolation modulo a prime, as pure functions on arrays."""
