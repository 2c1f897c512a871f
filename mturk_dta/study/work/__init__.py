"""A worker's path through a study, from opening the page to handing in answers."""
