"""The `[items]` table of `study.toml`."""

from pydantic import Field

from mturk_dta.sections import Section


class ItemOptions(Section):
    fixed = ("items_per_set", "gold_per_set", "grader")

    file: str = "items.csv"
    """The sheet of items, in the study's folder: CSV, TSV, xlsx or JSON Lines."""
    labels_per_item: int = Field(default=3, ge=1, le=100)
    """How many different workers label each item."""
    items_per_set: int = Field(default=8, ge=1, le=50)
    """The most items to label on one page, not counting gold."""
    gold_per_set: int = Field(default=2, ge=1, le=20)
    """Gold items mixed into each page. Nobody sees one twice, so more gold lets people do more."""
    grader: str | None = Field(default=None, examples=["grader.py"])
    """A Python file whose grade(item, answer) scores an answer to a gold item from 0 to 1."""

    def pages_for(self, items: int) -> int:
        return -(-items // self.items_per_set)
