"""Truncated conjugate gradients."""
