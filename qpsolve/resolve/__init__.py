"""Solving again after a change, from the factors and the working set of the solve before."""
