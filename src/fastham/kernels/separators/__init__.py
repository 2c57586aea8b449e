"""Private: compiled loops that find small separators, and join tables across them."""
