"""Stand-ins for functions of other libraries."""
