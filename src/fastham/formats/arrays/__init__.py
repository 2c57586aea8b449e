"""Private: the formats that hold a matrix and state its shape and type."""
