"""Private: the formats that hold only graphs."""
