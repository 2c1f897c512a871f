"""What an operator can do to a study, from the command line or the dashboard."""
