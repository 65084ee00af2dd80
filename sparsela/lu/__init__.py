"""Sparse LU: Markowitz factorization, hypersparse solves and Bartels–Golub updates."""
