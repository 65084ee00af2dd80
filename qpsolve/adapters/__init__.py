"""Ways in from other tools. A module here that needs another package says how to install it."""
