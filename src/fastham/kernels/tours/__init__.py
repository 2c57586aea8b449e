"""Private: the loops of the tour methods."""
