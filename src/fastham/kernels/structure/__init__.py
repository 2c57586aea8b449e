"""Private: reductions of a graph, and orders of its vertices."""
