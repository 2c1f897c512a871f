"""Turns an answer log into a score table."""
