"""Nonlinear programs, by a sequence of quadratic ones."""
