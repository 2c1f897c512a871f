"""Fault trials: a real study process is killed again and again while the marketplace misbehaves."""
