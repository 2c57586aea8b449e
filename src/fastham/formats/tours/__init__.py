"""Private: TSPLIB, and the files of results."""
