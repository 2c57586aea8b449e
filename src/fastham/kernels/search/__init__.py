"""Private: the searches for one cycle."""
