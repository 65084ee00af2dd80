"""The methods that move from one manifold of a strictly convex objective to the next."""
