"""What an operator can do to the items of a study that has started."""

from mturk_dta.errors import UserError
from mturk_dta.labelling.questions import question_types
from mturk_dta.labelling.questions.base import Unreadable
from mturk_dta.store import queries
from mturk_dta.store.records import Header, Item
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.setup import addresses
from mturk_dta.study.setup.edits import apply_settings
from mturk_dta.study.sources.items.edits import EarlierAnswers
from mturk_dta.study.sources.items.sheet import item_name, rules_of, split_cell
from mturk_dta.study.sources.items.source import Items
from mturk_dta.study.study import Study


def item_source(study: Study) -> Items:
    if not isinstance(study.source, Items):
        raise UserError("this study has no sheet of items.")
    return study.source


def revise(study: Study, earlier: EarlierAnswers) -> str:
    """Apply the corrections in the sheet. Give it the study as edited."""
    source = item_source(study)
    if study.db.leadership.anyone_is_serving():
        raise UserError("the study is running. End `run` with Ctrl-C, revise, and start it again.")
    source.validate(thorough=True)
    source.earlier_answers = earlier
    with study.db.write() as tx:
        apply_settings(study, tx)
        addresses.refuse_edit(study, tx)
        tx.update(tx.header(), outcome=None)
    fate = "stand" if earlier == "keep" else "are set aside, and will be bought again"
    return f"The sheet is applied. Earlier answers to the rows that you corrected {fate}."


def set_withdrawn(study: Study, name: str, withdrawn: bool) -> str:
    """Take an item out of the study, or put it back. It works while the study runs."""
    source = item_source(study)
    with study.db.write() as tx:
        if not queries.has_started(tx):
            raise UserError("the study has not started, so just delete the row from the sheet.")
        item = find_item(tx, name)
        tx.update(item, withdrawn_at=study.now() if withdrawn else None)
        _apply(source, tx, {item.id} if item.is_gold else set())
    if withdrawn:
        return f"{item_name(item)} is withdrawn. Nobody more will see it, and it gets no label."
    return f"{item_name(item)} is back in the study, with its earlier answers."


def settle_label(study: Study, name: str, number: int, label: str) -> str:
    """Make `label` the gold answer to the item's question with this number. Empty undoes it."""
    source = item_source(study)
    questions = source.options.questions
    with study.db.write() as tx:
        if not (queries.has_started(tx) and 0 <= number < len(questions)):
            raise UserError("there is no such label to settle yet. Reload the page.")
        item = find_item(tx, name)
        asked = item.questions[number]
        if asked["gold"] and not asked.get("settled"):
            raise UserError("this answer is gold in the sheet. Correct it there, and `revise`.")
        rules = rules_of(questions[number], asked["options"])
        try:
            asked["gold"] = question_types()[asked["type"]].read_gold(rules, split_cell(label))
        except Unreadable as error:
            raise UserError(str(error)) from None
        asked["settled"] = bool(asked["gold"])
        pairs = zip(questions, item.questions, strict=True)
        is_gold = all(own["gold"] or question.optional for question, own in pairs)
        tx.update(item, questions=item.questions, is_gold=int(is_gold))
        _apply(source, tx, {item.id})
    if not asked["gold"]:
        return f"The label of {item_name(item)} is left to the workers again."
    return f"The label of {item_name(item)} is settled, and now serves as gold."


def _apply(source: Items, tx: Transaction, regraded: set[int]) -> None:
    source.regrade(tx, regraded)
    source.dealer.install(tx)
    tx.increase(Header, "revision", 1)


def find_item(tx: Transaction, name: str) -> Item:
    """The item with this id or, for "row 7", in that row."""
    name = name.strip()
    item = tx.first(Item, key=name, is_retired=0) if name.isprintable() else None
    row = name.lower().removeprefix("row").strip()
    if (
        item is None
        and name.lower().startswith("row")
        and row.isascii()
        and row.isdigit()
        and len(row) < 10
    ):
        item = tx.first(Item, position=int(row), is_retired=0)
    if item is None:
        raise UserError(f"there is no item '{name}'. Give its id, or its row as 'row 7'.")
    return item
