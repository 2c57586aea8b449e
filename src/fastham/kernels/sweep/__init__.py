"""Private: the frontier sweep."""
