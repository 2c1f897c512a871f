"""The task server: worker pages, the preview and the dashboard."""
