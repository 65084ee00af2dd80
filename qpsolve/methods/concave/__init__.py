"""Concave minimization, from vertex to vertex."""
