"""An answer key in a table of its own, whose first column names the items."""

from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs.spelling import plain
from mturk_dta.tables import read_table, unguard


class AnswerKey:
    def __init__(self, path: Path, names: dict[str, str]) -> None:
        """`names` gives the user's name for each role that the key might supply."""
        self.table = table = read_table(path, expect=list(names.values()))
        places = {role: table.find(name) for role, name in names.items()}
        self.roles = {role: at for role, at in places.items() if at is not None}
        self._rows: dict[str, dict[str, str]] = {}
        named = [at for at, name in enumerate(table.columns) if name]  # pandas's index has no name
        if named and named[0] == self.roles.get("truth"):  # the answers stand before the items
            named = [at for at in named if at not in self.roles.values()]
        first = named[0] if named else 0
        for number, cells in table:
            own = {role: unguard(cells[at].strip()) for role, at in self.roles.items()}
            item = plain(unguard(cells[first].strip()))
            if item and self._rows.setdefault(item, own) != own:
                raise UserError(
                    f"{path}, row {number}: '{item}' is also in an earlier row, with another "
                    "answer. The key's first column must name each item once."
                )

    def look_up(self, item: str) -> dict[str, str] | None:
        return self._rows.get(plain(item))
