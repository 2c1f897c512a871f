"""Compares policies offline, by replaying a table of scores."""
