"""Private: the fastham command."""
