"""Private: counting, finding and listing by the tables of a graph's parts."""
