"""A local marketplace that stands in for MTurk and Prolific, and a simulated crowd for it."""
