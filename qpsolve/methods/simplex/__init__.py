"""The dual simplex method, which is what `dual` runs on an LP."""
