"""Private: matrices of fixed rank."""
