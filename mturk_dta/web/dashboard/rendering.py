"""The templates of the dashboard and the report, and how they write figures."""

import base64
import hashlib
import time
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from mturk_dta.money import format_money
from mturk_dta.study.study import Study
from mturk_dta.web.dashboard import charts

_FOLDER = Path(__file__).parent / "templates"
_SCRIPT = (_FOLDER / "live.js").read_text(encoding="utf-8")
_SCRIPT_DIGEST = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
CONTENT_POLICY = (
    f"default-src 'none'; script-src 'sha256-{_SCRIPT_DIGEST}'; style-src 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)


def templates(study: Study) -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    terms = study.market.terms
    environment.filters.update(
        money=lambda cents: format_money(round(cents), terms.currency),
        number="{:,}".format,
        percent=lambda share: "–" if share is None else f"{share:.1%}",
        decimals=lambda value: "–" if value is None else f"{value:.3f}",
        counted=lambda count, noun: f"{count:,} {noun}{'' if count == 1 else 's'}",
        duration=_duration,
        ago=lambda moment: f"{_duration(max(1, study.now() - moment))} ago",
        utc=lambda moment, form="%d %b %Y, %H:%M UTC": time.strftime(form, time.gmtime(moment)),
        sentence=_sentence,
    )
    environment.globals.update(
        settings=study.settings,
        terms=terms,
        task_word=study.source.task_word,
        paid_by_hand=study.market.payer is None,
        script=Markup(_SCRIPT),
        charts=charts,
    )
    return environment


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 1 else "under 1 s"


def _sentence(text: str) -> Markup:
    """A message that was written for the terminal, with its `commands` set as code."""
    parts = text.split("`")
    return Markup().join(
        Markup("<code>{}</code>").format(part) if at % 2 else part for at, part in enumerate(parts)
    )
