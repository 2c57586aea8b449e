"""Matrices that differ from one of rank one in few entries."""
