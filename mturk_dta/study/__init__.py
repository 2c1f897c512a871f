"""A study. Each folder is a job, and `docs/architecture.md` follows an arrival through them."""
