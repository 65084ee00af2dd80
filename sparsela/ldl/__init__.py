"""Symmetric factors: ordering, symbolic analysis, numeric factorization and modification."""
