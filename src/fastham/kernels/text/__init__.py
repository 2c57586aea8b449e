"""Private: reading numbers."""
