"""Private: what can be found out about a graph or a matrix before any counting."""
