"""Private: benchmark cases and the harness that measures them."""
