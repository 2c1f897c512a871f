"""Studies of a researcher's own items, read from a sheet."""

from mturk_dta.study.sources.items.source import Items

SOURCE = Items
