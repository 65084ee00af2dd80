"""The entry point that pyproject.toml names."""

from qpsolve.command.entry import main

__all__ = ["main"]
