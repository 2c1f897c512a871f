"""Commands that get a study ready: `init`, `check`, `preview` and `invite`."""

from pathlib import Path
from typing import Annotated

import typer

from mturk_dta import shell
from mturk_dta.addresses import is_loopback, local_address
from mturk_dta.cli import machine, sheets
from mturk_dta.cli.app import (
    STUDY,
    Folder,
    JsonFlag,
    ShareFlag,
    app,
    halt_on_signals,
    print_json,
    tell,
    wait_for_halt,
)
from mturk_dta.errors import UserError


@app.command(rich_help_panel=STUDY)
def init(
    folder: Folder,
    preset: Annotated[
        str | None,
        typer.Option(
            help="For a sheet: items (opinions) or labels (right answers). For the paper's "
            "ellipses: expertise (the default), skills or collect."
        ),
    ] = None,
    market: Annotated[str, typer.Option(help="mturk, prolific or link.")] = "mturk",
    arrivals: Annotated[
        int | None, typer.Option(min=1, help="Task sets of ellipses. By default the paper's 8000.")
    ] = None,
    endpoint: Annotated[
        str, typer.Option(help="local, amazon-sandbox, amazon-live or a URL.")
    ] = "local",
    port: Annotated[int | None, typer.Option(help="The task server's port.")] = None,
    items: sheets.Sheet = None,
    show: sheets.Show = None,
    question: sheets.QuestionText = None,
    question_type: sheets.QuestionType = None,
    options: sheets.Options = None,
    gold: sheets.GoldColumn = None,
    kind: sheets.KindColumn = None,
    id_column: sheets.IdColumn = None,
    encoding: sheets.Encoding = None,
) -> None:
    """Make a study's folder, with a commented study.toml that runs as it is.

    With `--items`, anything that you do not say about the sheet is guessed.
    """
    from mturk_dta.markets.base import LifeCycle
    from mturk_dta.study.setup.presets import ITEM_PRESETS, create_study, preset_values
    from mturk_dta.study.sources.items.guessing import Wishes, guess_settings
    from mturk_dta.study.study import open_scratch_study

    preset = preset or ("items" if items else "expertise")
    values = preset_values(preset, market, arrivals)
    values["endpoint"] = endpoint
    wishes = Wishes(
        show=show or [],
        question=question,
        type=question_type,
        options=options,
        gold=gold,
        kind=kind,
        id=id_column,
        encoding=encoding,
    )
    if wishes != Wishes() and not items:
        raise UserError("those options describe a sheet. Name it with --items.")
    guess = guess_settings(items, wishes) if items and preset in ITEM_PRESETS else None
    if guess:
        values["items"] |= guess.values
    settings = create_study(
        folder, values | ({} if port is None else {"server": {"port": port}}), items
    )
    print(f"Wrote {folder / 'study.toml'}.")
    if warning := machine.drive_warning(folder):
        tell(warning)
    if preset in ITEM_PRESETS and arrivals:
        tell("--arrivals is ignored: an item study's budgets follow from its items.")
    with open_scratch_study(folder) as study:
        if items and guess:
            print(f"The study reads its own copy of your sheet: {folder / items.name}.")
            sheets.print_guess(items, settings, guess, study.market.terms.currency)
        if study.market.terms.warning:
            tell(study.market.terms.warning)
        commands = ["check", *["invite --count 5"] * (study.life_cycle is LifeCycle.DIRECT), "run"]
    quoted = shell.quote(folder)
    lines = (
        f"{name} {quoted} {rest}".strip() for name, _, rest in (c.partition(" ") for c in commands)
    )
    print("Next:", *(f"  mturk-dta {line}" for line in lines), sep="\n")


@app.command(rich_help_panel=STUDY)
def check(folder: Folder, as_json: JsonFlag = False) -> None:
    """Validate the settings, templates and items, and print the worst-case cost."""
    from mturk_dta.cli.summaries import print_plan
    from mturk_dta.study.setup import launch
    from mturk_dta.study.study import open_study
    from mturk_dta.web.pages import Pages

    with open_study(folder, as_edited=True) as study:
        plan = launch.plan(study)
        Pages(study).check()
        if study.market.terms.warning:
            tell(study.market.terms.warning)
        if not as_json:
            print_plan(study, plan)
            return
        print_json(
            {
                "worst_case_cents": plan.worst_case.total,
                "budgets": plan.budgets,
                "currency": study.market.terms.currency,
                "advice": plan.advice,
                **plan.facts,
            }
        )


@app.command(rich_help_panel=STUDY)
def preview(
    folder: Folder,
    port: Annotated[int, typer.Option(help="By default, any free port.")] = 0,
) -> None:
    """Show every page as a worker would see it. Nothing is stored, and no budget is taken."""
    from mturk_dta.cli.serving import listen, serve
    from mturk_dta.study.setup.edits import apply_if_never_run
    from mturk_dta.study.study import open_scratch_study
    from mturk_dta.web.preview import create_preview

    with open_scratch_study(folder) as study:
        apply_if_never_run(study)
        halt = halt_on_signals()
        with serve(create_preview(study), listen(port)) as url:
            print(f"The preview is at {url} until Ctrl-C.", flush=True)
            wait_for_halt(halt)


@app.command(rich_help_panel=STUDY)
def invite(
    folder: Folder,
    roster: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A list, or a table with a worker, id, email or name column."
        ),
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The roster's column that names people.")
    ] = None,
    count: Annotated[
        int, typer.Option(min=0, max=100_000, help="Make this many links for unnamed guests.")
    ] = 0,
    revoke: Annotated[str | None, typer.Option(metavar="WORKER", help="End this link.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the links as CSV, or as xlsx by that name."),
    ] = None,
    new_address: Annotated[
        bool,
        typer.Option("--new-address", help="Use the address now in study.toml. Old links die."),
    ] = False,
    share: ShareFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Make personal links. With no options, list the links that work."""
    from mturk_dta.cli import sharing
    from mturk_dta.study.setup import addresses, invitations, rosters
    from mturk_dta.study.study import open_study
    from mturk_dta.tables import write_table

    if column and not roster:
        raise UserError("--column names a column of a roster. Give that with --roster.")
    if revoke and (roster or count or out or as_json):
        raise UserError("--revoke goes alone. Run the command twice.")
    if out and roster and out.resolve() == roster.resolve():
        raise UserError("--out would replace the roster. Choose another name.")
    with open_study(folder, as_edited=True) as study:
        if revoke:
            print(invitations.revoke(study, revoke))
            return
        listed = rosters.read_roster(roster, column) if roster else rosters.Roster()
        for note in listed.notes:
            tell(f"note: {note}")
        invitations.link_market(study)
        if out:
            listed.with_links([]).refuse_to_replace(out)
        if share:
            here = local_address(sharing.prepare(study), addresses.port_to_listen_on(study))
            study.connect(live=False, sandbox_url=None, address=here)
            tell("These links work while `run --share` is going.")
        addresses.use_for_links(study, is_new=new_address)
        links = invitations.invite(study, list(listed.people), count)
        open_link = invitations.link_market(study).open_link()
        if is_loopback(study.address):
            tell("These links work on this machine only. See `run --share`, or `go-live`.")
    if out:
        table = listed.with_links(links)
        write_table(out, table.columns, table.rows)
    if as_json:
        print_json({"links": dict(links), "open_link": open_link})
        return
    lines = [f"Wrote {len(links)} links to {out}."] if out else [f"{w}\t{url}" for w, url in links]
    lines += [f"Open link, to be followed by a person's id: {open_link}"] if open_link else []
    print("\n".join(lines) or "There are no links yet. Make some with --count or --roster.")
