"""What a problem that is not convex needs around a method: an opening, a second-order check, and more starts."""
