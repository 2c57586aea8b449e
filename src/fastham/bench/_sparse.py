"""Counting the cycles of sparse graphs, against Graphillion, and the planner against the clock."""
