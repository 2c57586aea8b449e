"""Private: instruction sets, threads, limits, progress, checkpoints and executors."""
