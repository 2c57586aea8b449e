"""Private: the ways to count and to find, each with its estimate."""
