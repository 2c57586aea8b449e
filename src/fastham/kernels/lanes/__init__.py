"""Private: the vector type, and a build of the subset loops for each instruction set."""
