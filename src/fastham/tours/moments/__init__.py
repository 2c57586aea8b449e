"""Private: Barvinok's algorithms, by a high moment of all tours' lengths."""
