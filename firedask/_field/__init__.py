"""Arithmetic modulo primes: SIMD lanes, 64-bit scalars, the NTT, Chinese remainders and rational lifting."""
