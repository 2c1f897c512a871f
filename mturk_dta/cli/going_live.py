"""The questions that `go-live` asks, and the service file that it writes."""

import getpass
import os
import re
import sys
from pathlib import Path
from typing import Any

import typer

from mturk_dta.cli.app import tell
from mturk_dta.errors import UserError
from mturk_dta.markets.base import MarketError
from mturk_dta.markets.prolific.account import Account
from mturk_dta.markets.prolific.api import TOKEN_VARIABLE, ProlificApi
from mturk_dta.markets.prolific.market import API

SERVICE_FILE = "mturk-dta.service"
_HOST = re.compile(r"([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z][a-z0-9-]+(:\d+)?")


def ask(question: str, option: str, help_text: str, **prompt: Any) -> str:
    tell(help_text)
    try:
        return str(typer.prompt(question, err=True, **prompt)).strip()
    except typer.Abort:
        raise UserError(f"nothing was changed, as that needs an answer. Give {option}.") from None


def public_url(host: str | None, *, has_proxy: bool) -> str:
    where = "Your IT service or hosting company gives the server a name, like lab.example.org."
    typed = host or ask("Host name", "--host", where)
    name, slash, path = typed.strip().removeprefix("https://").rstrip("/").partition("/")
    if not (_HOST.fullmatch(name.lower()) or has_proxy) or "//" in typed.removeprefix("https://"):
        raise UserError(f"'{typed}' is not a host name. Write it like lab.example.org.")
    if path and not has_proxy:
        raise UserError("a path after the host name needs a proxy of your own. Add --own-proxy.")
    return f"https://{name.lower()}{slash}{path}"


def cap_cents(cap: int | None, worst: int, currency: str) -> int:
    if cap is not None:
        return cap
    where = "The study stops recruiting before it can spend more than its cap, fees included."
    typed = ask(f"Spend cap in {currency}", "--cap-cents", where, default=f"{worst / 100:.2f}")
    if not (amount := re.fullmatch(r"[$£€]?(\d{1,7})(?:[.,](\d\d))?", typed)):
        raise UserError(f"'{typed}' is not an amount. Write it like 250 or 250.00.")
    return 100 * int(amount[1]) + int(amount[2] or 0)


def prolific_settings(endpoint: str, workspace: str | None, project: str | None) -> dict[str, str]:
    """Check the token, and have the user pick where the study goes."""
    if not os.environ.get(TOKEN_VARIABLE):
        where = "Make a token on Prolific's site, under API Tokens. It is not shown as you type."
        os.environ[TOKEN_VARIABLE] = ask(
            "Prolific API token", TOKEN_VARIABLE, where, hide_input=sys.stdin.isatty()
        )
    account = Account(ProlificApi(API if endpoint == "local" else endpoint, live=True))
    try:
        workspace = _pick("workspace", account.workspaces(), workspace)
        project = _pick("project", account.projects(workspace), project)
        currency = account.wallet(workspace).currency_code
    except MarketError as error:
        raise UserError(f"the Prolific account cannot be used: {error}") from None
    return {"workspace": workspace, "project": project, "currency": currency}


def _pick(what: str, titles: dict[str, str], wanted: str | None) -> str:
    if not titles:
        raise UserError(f"there is no {what} to choose. Make one on Prolific's site.")
    listing = "\n".join(f"  {n}. {titles[key]} ({key})" for n, key in enumerate(titles, 1))
    if not wanted and len(titles) == 1:
        wanted = next(iter(titles))
    wanted = wanted or ask(f"Which {what}", f"--{what}", f"Your {what}s on Prolific:\n{listing}")
    for number, (key, title) in enumerate(titles.items(), 1):
        if wanted.casefold() in (key, str(number), title.casefold()):
            tell(f"Using the {what} '{title}'.")
            return key
    raise UserError(f"there is no {what} '{wanted}'. Give the number, title or id of:\n{listing}")


def may_use_low_ports() -> bool:
    least = Path("/proc/sys/net/ipv4/ip_unprivileged_port_start")
    return not least.exists() or os.geteuid() == 0 or int(least.read_text()) <= 80


def write_service(folder: Path) -> Path:
    """A systemd unit that keeps the study running."""

    def quoted(path: object) -> str:
        return '"' + re.sub(r'(["\\])', r"\\\1", str(path)).replace("%", "%%") + '"'

    home = folder.resolve()
    command = f"{quoted(sys.executable)} -m mturk_dta run {quoted(home)} --live".replace("$", "$$")
    path = home / SERVICE_FILE
    path.write_text(
        f"""[Unit]
Description=mturk-dta study
Wants=network-online.target
After=network-online.target

[Service]
User={getpass.getuser()}
ExecStart={command}
Restart=on-failure
RestartSec=10
# These mean a mistake to mend, and a payment that is in doubt.
RestartPreventExitStatus=2 3
KillMode=mixed
AmbientCapabilities=CAP_NET_BIND_SERVICE
UMask=0077
NoNewPrivileges=yes
ProtectSystem=full

[Install]
WantedBy=multi-user.target
""",
        encoding="utf-8",
    )
    return path
