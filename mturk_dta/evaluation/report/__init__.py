"""Shows results: on the terminal, as JSON, as figures and as one HTML page."""
