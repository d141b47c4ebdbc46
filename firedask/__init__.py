"""Reduce Feynman integrals to master integrals, and reconstruct rational functions from values modulo primes."""
