"""Private: the public calls that count and find."""
