"""Private: checking a result against its input. Nothing here imports a solver."""
