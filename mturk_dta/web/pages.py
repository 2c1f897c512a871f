"""Turns each screen of a worker's visit into HTML, with the study's own templates before ours."""

import re
import traceback
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, TemplateNotFound
from jinja2.bccache import Bucket, BytecodeCache
from markdown_it import MarkdownIt
from markupsafe import Markup

from mturk_dta.errors import UserError
from mturk_dta.labelling.questions.base import MAX_ANSWER_LENGTH
from mturk_dta.markets.base import LifeCycle
from mturk_dta.money import format_money
from mturk_dta.study.pay import bonuses
from mturk_dta.study.sources.items.media import is_url
from mturk_dta.study.study import Study
from mturk_dta.study.work import grading
from mturk_dta.study.work.screens import Consent, Done, Notice, Practice, Preview, Screen, Work
from mturk_dta.tables import read_text
from mturk_dta.web import samples

_PACKAGE = Path(__file__).parent.parent
# Inside the package in a wheel, and beside it in a checkout.
BUILT_IN = next(
    p / "hit_templates" for p in (_PACKAGE, _PACKAGE.parent) if (p / "hit_templates").is_dir()
)
_TEMPLATES = {
    Preview: "preview",
    Consent: "consent",
    Practice: "practice",
    Work: "task",
    Done: "done",
    Notice: "notice",
}


class _Loader(FileSystemLoader):
    """Reads a study's templates as people save them, whatever the encoding."""

    def get_source(self, environment: Environment, template: str) -> tuple[str, str, Any]:
        for folder in self.searchpath:
            if (path := Path(folder) / template).is_file():
                return read_text(path), str(path), None
        return super().get_source(environment, template)


class _Environment(Environment):
    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """A plain copy, since Jinja would copy its chain of mappings slowly for every page."""
        return {**self.globals, **(d or {})}


class _CompiledTemplates(BytecodeCache):
    """Lets environments share compiled templates. Jinja checks each against its source."""

    def __init__(self) -> None:
        self._code: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        if code := self._code.get(bucket.key):
            bucket.bytecode_from_string(code)

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key] = bucket.bytecode_to_string()


_COMPILED = _CompiledTemplates()


class Pages:
    def __init__(self, study: Study, *, built_in_only: bool = False) -> None:
        self._study, self._built_in_only = study, built_in_only
        self.folders = [BUILT_IN] if built_in_only else [study.folder / "templates", BUILT_IN]
        self._by_bonuses: dict[int, Environment] = {}
        self._environment = _Environment(
            loader=_Loader(self.folders),
            bytecode_cache=_COMPILED,
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        settings, terms = study.settings, study.market.terms
        self._environment.filters["money"] = lambda cents: format_money(cents, terms.currency)
        self._environment.globals.update(
            title=settings.title,
            description=settings.description,
            source=study.source.template,
            reward_cents=settings.pay.reward_cents,
            bonuses=settings.pay.bonuses,
            seconds_per_set=settings.pay.seconds_per_set,
            sets_per_visit=terms.sets_per_visit,
            minutes_allowed=terms.visit_seconds // 60,
            on_marketplace=study.life_cycle is not LifeCycle.DIRECT,
            own_instructions=self._prose(settings.pages.instructions),
            own_consent=self._prose(settings.pages.consent),
            example_image=study.source.example_image,
            arrival_field=grading.ARRIVAL_FIELD,
            max_answer_length=MAX_ANSWER_LENGTH,
            skip_name=grading.skip_name,
            skip_reasons=grading.SKIP_REASONS,
            field_name=grading.field_name,
            image_url=self._image_url,
        )

    def render(self, screen: Screen, action: str) -> str:
        """`action` is this page's own address, relative, so that any path prefix works."""
        if isinstance(screen, Work | Done):
            offered = screen.progress.bonuses
        else:
            with self._study.db.read() as tx:
                offered = bonuses.for_worker(self._study, tx, worker_id=0, sets=0)
        return self._render(_TEMPLATES[type(screen)], len(offered), action=action, **vars(screen))

    def render_refusal(self, message: str) -> str:
        return self._render("refusal", message=message)

    def render_retry(self, action: str, fields: Mapping[str, str] | None) -> str:
        return self._render("retry", action=action, fields=fields)

    def render_index(self, names: list[str]) -> str:
        return self._render("preview_index", names=names)

    def signature(self, name: str) -> str:
        return self._study.sign(f"media {name}")[:24]

    def check(self) -> None:
        """Render every kind of page once, so that no worker is the first to meet a broken one."""
        for screen in samples.screens(self._study.settings).values():
            self.render(screen, "work")
        self.render(Practice(view=samples.work(self._study).views[0]), "work")
        self.render_refusal("")
        self.render_retry("work", None)
        self.render_retry("work", {})
        page = self.render(samples.work(self._study), "work")
        needed = {
            grading.field_name(0, 0): 'each question an input with name="{{ field_name(place, '
            'loop.index0) }}"',
            grading.ARRIVAL_FIELD: 'its form a hidden input with name="{{ arrival_field }}" '
            'value="{{ arrival_id }}"',
        }
        for number in range(1, len(self._study.source.question_names())):
            call = f"field_name(place, loop.index0, {number})"
            needed[grading.field_name(0, 0, number)] = (
                f'question {number + 1} an input with name="{{{{ {call} }}}}"'
            )
        for name, mend in needed.items():
            if not re.search(rf"""name\s*=\s*["']?{name}\b""", page):
                raise UserError(
                    f"the task template in {self.folders[0]} would lose answers. Give {mend}."
                )

    def _explain(self, error: Exception) -> str:
        """Jinja gives each template a frame in the traceback, and the last is where it failed."""
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if Path(frame.filename).is_relative_to(self.folders[0])]
        place = f"{own[-1].filename}, line {own[-1].lineno}" if own else str(self.folders[0])
        missing = "there is no template " if isinstance(error, TemplateNotFound) else ""
        return f"{place}: {missing}{str(error).rstrip('.')}"

    def _offering(self, count: int) -> Environment:
        """An environment whose `bonuses` are the first so many. Macros can see only globals."""
        if count not in self._by_bonuses:
            environment = self._environment.overlay()
            offered = self._study.settings.pay.bonuses[:count]
            environment.globals = environment.globals | {"bonuses": offered}
            self._by_bonuses[count] = environment
        return self._by_bonuses[count]

    def _render(self, name: str, bonus_count: int = 0, /, **values: object) -> str:
        try:
            template = self._offering(bonus_count).get_template(f"{name}.html")
            return template.render(page=name, **values)
        except UserError:
            raise
        except Exception as error:
            raise UserError(f"{self._explain(error)}. Mend the template.") from None

    def _image_url(self, name: str) -> str:
        return name if is_url(name) else f"media/{name}/{self.signature(name)}"

    def _prose(self, name: str | None) -> Markup | None:
        """The researcher's own text. Only a .html file is taken as markup."""
        if name is None or self._built_in_only:
            return None
        text = read_text(self._study.folder / name)
        if not name.lower().endswith((".html", ".htm")):
            text = MarkdownIt("js-default").render(text)
        return Markup(text)
