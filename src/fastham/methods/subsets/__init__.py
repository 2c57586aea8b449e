"""Private: sums and tables over all subsets."""
