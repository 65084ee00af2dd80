"""Linear and quadratic programs, solved exactly on a working set."""
