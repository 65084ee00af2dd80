"""Speed as a ratio to a peer in the same run. Each suite is a module with `main(arguments)`."""
