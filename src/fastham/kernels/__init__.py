"""Private: compiled modules, and the pieces that make up the subset loops."""
