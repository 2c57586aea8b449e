"""Private: the frontier sweep of a sparse graph."""
