"""Private: longest and shortest tours and triangles, with their bounds."""
