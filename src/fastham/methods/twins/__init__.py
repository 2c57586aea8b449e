"""Private: twin vertices, and repeated rows and columns."""
