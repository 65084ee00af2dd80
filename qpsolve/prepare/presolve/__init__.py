"""Reductions of a problem, each with its inverse."""
