"""Getting a study ready: presets, applying edits, launch checks and invitations."""
