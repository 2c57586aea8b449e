"""Private: CSV and JSON, whose cells may be a matrix, edges, points or weights."""
