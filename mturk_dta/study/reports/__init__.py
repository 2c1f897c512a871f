"""What a researcher reads: status, figures, exports and the audit. Nothing here writes."""
