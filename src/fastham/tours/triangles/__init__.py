"""Private: dividing points into the longest triangles."""
