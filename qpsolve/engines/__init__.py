"""The linear algebra of a working set."""
