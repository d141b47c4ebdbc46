"""Feynman integrals: families, kinematics, identities, sectors, symmetries, seeds and ordering."""
