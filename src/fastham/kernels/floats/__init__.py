"""Private: scaling and multiplying float matrices, and the promise of accuracy."""
