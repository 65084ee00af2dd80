"""QR factors, kept current by Givens rotations."""
