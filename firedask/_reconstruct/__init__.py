"""Rational functions from a black box. Each method is a sequence of stages."""
