"""Private: whatever a caller passes becomes one validated matrix, graph or tour problem."""
