"""What a template learns about a page. It holds no key, so no template can leak one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from markupsafe import Markup

from mturk_dta.labelling.questions.base import Rules


@dataclass(frozen=True, kw_only=True)
class Shown:
    """One thing that an item shows."""

    form: str  # text, formatted, image or audio
    value: str  # the text, or else a URL or a name for `TaskSource.media`
    heading: str = ""
    paired: bool = False


@dataclass(frozen=True, kw_only=True)
class Ask:
    """One question about an item."""

    type: str
    rules: Rules
    text: str = ""
    ends: Sequence[str] = ()  # what the first and the last point of a scale mean
    optional: bool = False


@dataclass(kw_only=True)
class Question:
    """An item with its questions. `parts` and `asks` default to what the first fields say."""

    options: Sequence[str]  # of its first question; empty for a typed answer
    text: str = ""
    image: str = ""
    parts: Sequence[Shown] = ()
    asks: Sequence[Ask] = ()
    can_skip: bool = False

    def __post_init__(self) -> None:
        plain = (Shown(form="text", value=self.text), Shown(form="image", value=self.image))
        self.parts = self.parts or [part for part in plain if part.value]
        only = Ask(type="choice" if self.options else "text", rules=Rules(self.options))
        self.asks = self.asks or [only]


@dataclass(frozen=True, kw_only=True)
class View:
    questions: Sequence[Question]
    image: str = ""  # one picture for the whole page
    instructions: Markup = field(default_factory=Markup)  # for this page's kind
