"""Turns stored items into what a template may see of them."""

from collections.abc import Callable, Mapping
from functools import lru_cache

import nh3
from markdown_it import MarkdownIt
from markupsafe import Markup

from mturk_dta.labelling.questions import question_types
from mturk_dta.store.records import Asked, Item, Part
from mturk_dta.study.sources.items.media import is_url
from mturk_dta.study.sources.items.options import ItemOptions, QuestionOptions
from mturk_dta.study.sources.items.sheet import kind_key, rules_of
from mturk_dta.study.sources.views import Ask, Question, Shown

# No attribute is kept, so nothing can link, load, hide or run.
_TAGS = {
    *("p", "br", "hr", "b", "strong", "i", "em", "u", "s", "del", "ins", "mark", "sub", "sup"),
    *("ul", "ol", "li", "blockquote", "pre", "code", "h1", "h2", "h3", "h4", "h5", "h6"),
    *("table", "thead", "tbody", "tr", "th", "td"),
}
_MARKDOWN = MarkdownIt("js-default", {"html": True, "breaks": True})


@lru_cache(maxsize=64)
def format_safely(text: str) -> Markup:
    return Markup(nh3.clean(_MARKDOWN.render(text), tags=_TAGS, attributes={"*": set()}))


def for_kind(texts: Mapping[str, str] | None, kind: str) -> str:
    return next(
        (text for name, text in (texts or {}).items() if kind_key(name) == kind_key(kind)), ""
    )


def present(
    item: Item, options: ItemOptions, address: str, order: Callable[[str], str]
) -> Question:
    """`address` names the item's files by its place on the page, so that it cannot give gold away.

    Shuffled options are sorted by `order`.
    """
    parts = [_show(part, f"{address}-{at}") for at, part in enumerate(item.parts)]
    pairs = zip(options.questions, item.questions, strict=True)
    asks = [ask_of(question, asked, item.task, order) for question, asked in pairs]
    return Question(
        options=asks[0].rules.options,
        text="\n\n".join(
            part["value"] for part in item.parts if part["form"] in ("text", "formatted")
        ),
        image=next((part.value for part in parts if part.form == "image"), ""),
        parts=parts,
        asks=asks,
        can_skip=True,
    )


def _show(part: Part, address: str) -> Shown:
    value = part["value"]
    if part["form"] == "formatted":
        value = format_safely(value)
    elif part["form"] != "text" and not is_url(value):
        value = address
    return Shown(
        form=part["form"], value=value, heading=part["heading"], paired=part.get("paired", False)
    )


def ask_of(question: QuestionOptions, asked: Asked, kind: str, order: Callable[[str], str]) -> Ask:
    options = asked["options"]
    if question.shuffle and asked["type"] != "scale":
        options = sorted(options, key=order)
    text = asked["text"] or for_kind(question.text_by_kind, kind) or question.text
    return Ask(
        type=asked["type"],
        rules=rules_of(question, options),
        text=text or question_types()[asked["type"]].prompt,
        ends=question.ends or (),
        optional=question.optional,
    )
