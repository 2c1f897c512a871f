"""`go-live`: from a rehearsed folder to one that is ready for real people."""

import os
import secrets
from typing import Annotated

import typer

from mturk_dta import shell
from mturk_dta.cli.app import STUDY, Folder, app, tell
from mturk_dta.errors import UserError


@app.command("go-live", rich_help_panel=STUDY)
def go_live(
    folder: Folder,
    host: Annotated[str | None, typer.Option(metavar="NAME", help="This server's name.")] = None,
    cap_cents: Annotated[int | None, typer.Option(min=0, help="The most to spend.")] = None,
    workspace: Annotated[str | None, typer.Option(help="On Prolific: its title or id.")] = None,
    project: Annotated[str | None, typer.Option(help="On Prolific: its title or id.")] = None,
    own_proxy: Annotated[
        bool, typer.Option("--own-proxy", help="Your own proxy or tunnel provides HTTPS.")
    ] = False,
) -> None:
    """Set a rehearsed study up for real people. It asks for what you leave out, and spends nothing.

    It takes Prolific's token from PROLIFIC_API_TOKEN, or else asks for it.
    """
    from mturk_dta.cli import caddy, going_live, secrets_file
    from mturk_dta.store import queries
    from mturk_dta.study import settings_file
    from mturk_dta.study.admin import resetting
    from mturk_dta.study.setup import launch
    from mturk_dta.study.study import open_scratch_study, open_study
    from mturk_dta.web.dashboard.access import KEY_VARIABLE

    with open_scratch_study(folder) as study:
        settings, currency = study.settings, study.market.terms.currency
        if settings.market == "mturk":
            raise UserError(
                'Mechanical Turk has closed. In study.toml, set market = "prolific" or "link".'
            )
        worst = launch.plan(study).worst_case.total
    is_prolific = settings.market == "prolific"
    with open_study(folder) as study, study.db.read() as tx:
        header, has_started = tx.header(), queries.has_started(tx)
        if study.db.leadership.anyone_is_serving():
            raise UserError("the study is running. End `run` with Ctrl-C first.")
    if has_started and (header.real_money or header.confirmed_cents):
        raise UserError("this study is live already. To change its cap, edit study.toml.")
    if not own_proxy:
        caddy.find_caddy()
    url = going_live.public_url(host, has_proxy=own_proxy)
    changes: dict[str, dict[str, object]] = {"server": {"public_url": url, "https": not own_proxy}}
    if is_prolific:
        chosen = going_live.prolific_settings(settings.endpoint, workspace, project)
        changes["prolific"], currency = dict(chosen), chosen["currency"]
    changes["pay"] = {"spend_cap_cents": going_live.cap_cents(cap_cents, worst, currency)}
    text, _ = settings_file.edited(folder, changes)

    if is_prolific and header.started_at:
        with open_study(folder) as study:
            print(f"The rehearsal is set aside. {resetting.reset(study)}")
    elif has_started:
        tell("The answers so far are kept. If they were only a trial, `reset` clears them.")
    (folder / settings_file.FILE_NAME).write_text(text, encoding="utf-8")
    os.environ.setdefault(KEY_VARIABLE, secrets.token_hex(16))
    secrets_file.save_secrets(folder)
    service, name = going_live.write_service(folder), shell.quote(folder)
    if not settings.pages.consent:
        tell(
            "warning: the consent text is still our default. Save your ethics board's wording in "
            "the study's folder, and name that file as consent under [pages] in study.toml."
        )
    print(f"The study is set up for {url}. Nothing has been published or spent.")
    print(f"Its dashboard will be at {url}/dashboard?key= and the key in {secrets_file.FILE_NAME}.")
    steps = [caddy.ALLOW_LOW_PORTS] * (not own_proxy and not going_live.may_use_low_ports())
    steps += [f"mturk-dta invite {name} --count 5"] * (not is_prolific)
    steps += [f"mturk-dta run {name} --live --pilot 5"]
    print("Next, a pilot with five people:", *steps, sep="\n  ")
    print(
        "Then the whole study, kept running:",
        f"sudo systemctl enable --now {shell.quote(service)}",
        sep="\n  ",
    )
