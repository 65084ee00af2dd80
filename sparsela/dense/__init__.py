"""Dense kernels and the factors that are updated by Givens rotations."""
