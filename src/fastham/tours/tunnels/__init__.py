"""Private: near-linear methods for max-plus weights, and for points in a norm."""
