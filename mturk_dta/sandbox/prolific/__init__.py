"""A rehearsal of Prolific: the API calls that a study needs, and a participant site."""
