"""The loop that keeps a study in step with its marketplace."""
