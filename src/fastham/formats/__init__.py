"""Private: file readers and writers."""
