"""The `qpsolve` command. Standard output gets the result and nothing else."""
