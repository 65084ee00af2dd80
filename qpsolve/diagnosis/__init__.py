"""What a result says about its problem: why there is no optimum, and how the solve went."""
