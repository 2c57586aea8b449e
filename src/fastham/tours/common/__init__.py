"""Private: what the solvers share: the problem, its bracket, and the simple tours and bounds."""
