"""Private: reducing, ordering, planning, counting and finding."""
