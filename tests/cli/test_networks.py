"""Sharing and HTTPS, each in a network of its own, from which nothing can get out."""

import json
import os
import re
import shlex
import ssl
import subprocess
import sys
import sysconfig
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import httpx

from tests.rig import Person
from tests.study.proxy import blocks, is_listening, program
from tests.support import COMMAND, ROOT, cli, missing, wait_for

HOST, LAPTOP, COLLEAGUE = "lab.example.org", "10.9.0.1", "10.9.0.2"
AUTHORITY, SANDBOX = "https://127.0.0.1:14000/dir", "http://127.0.0.1:8700"


def in_a_network(story, folder):
    """Runs one of this file's functions in new namespaces, where it may use any port."""
    unshare = ["unshare", "--map-root-user", "--net", "--mount", "--pid", "--fork", "--kill-child"]
    if subprocess.run([*unshare, "true"], capture_output=True).returncode:
        missing("Permission to make a network namespace")
    (folder / "hosts").write_text(f"127.0.0.1 localhost {HOST}\n")
    script = f"""
        {program("ip")} link set lo up
        mount --bind hosts /etc/hosts
        {shlex.quote(sys.executable)} -c "from tests.cli.test_networks import *; {story.__name__}()"
    """
    kept = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    done = subprocess.run(
        [*unshare, "sh", "-ec", script],
        cwd=folder,
        env=kept | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def start(stack, *command, **options):
    process = subprocess.Popen(command, stdin=subprocess.PIPE, text=True, **options)
    stack.callback(process.kill)
    return process


def ip(*commands):
    for command in commands:
        subprocess.run([program("ip"), *command.split()], check=True)


def share_with_a_colleague():
    cli("init", "study", "--preset", "items", "--market", "link")
    assert "on no network" in cli("run", "study", "--share", expect=2).stderr
    ip("link add near type veth peer name far", f"address add {LAPTOP}/24 dev near")
    ip("link set near up", "link set far up", f"address add {COLLEAGUE}/24 dev near")
    assert "this machine only" in cli("invite", "study", "--count", 1).stderr
    with ExitStack() as stack:
        run = start(
            stack,
            *COMMAND,
            "run",
            "study",
            "--share",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        said = ""
        while "`invite` lists" not in said:
            said += run.stdout.readline() or sys.exit(said)
        dashboard, link = re.findall(r"http://\S+(?:key|invite)=\w+", said)
        assert link.startswith(f"http://{LAPTOP}:") and "unencrypted" in said
        assert link in cli("invite", "study").stdout
        colleague = httpx.Client(transport=httpx.HTTPTransport(local_address=COLLEAGUE))
        assert "Your consent" in colleague.get(link).text
        as_if_local = {"X-Forwarded-For": "127.0.0.1"}
        assert (
            colleague.get(dashboard.replace("127.0.0.1", LAPTOP), headers=as_if_local).status_code
            == 403
        )
        assert httpx.get(dashboard).status_code == 200
        run.terminate()
        assert run.wait() == 0

    cli("init", "other", "--market", "link")
    settings = Path("other/study.toml")
    settings.write_text(
        settings.read_text().replace("[server]", f'[server]\npublic_url = "http://{LAPTOP}:8600"')
    )
    assert "Add --share" in cli("run", "other", expect=2).stderr


def test_a_colleague_can_work_but_cannot_open_the_dashboard(tmp_path):
    in_a_network(share_with_a_colleague, tmp_path)


def start_the_authority(stack):
    """Pebble, trusted through SSL_CERT_FILE together with the root that it makes."""
    request = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout pebble.key -out pebble.pem"
    )
    subprocess.run([program("openssl"), *request.split()], check=True, capture_output=True)
    settings = {"listenAddress": "127.0.0.1:14000", "managementListenAddress": "127.0.0.1:15000"}
    settings |= {
        "certificate": "pebble.pem",
        "privateKey": "pebble.key",
        "httpPort": 80,
        "tlsPort": 443,
    }
    Path("pebble.json").write_text(json.dumps({"pebble": settings}))
    hurry = {"PEBBLE_VA_NOSLEEP": "1", "PEBBLE_WFE_NONCEREJECT": "0"}
    start(
        stack,
        program("pebble"),
        "-config",
        "pebble.json",
        env=os.environ | hurry,
        stdout=subprocess.DEVNULL,
    )
    wait_for(lambda: is_listening(15000))
    root = httpx.get(
        "https://127.0.0.1:15000/roots/0", verify=ssl.create_default_context(cafile="pebble.pem")
    )
    Path("roots.pem").write_text(Path("pebble.pem").read_text() + root.text)
    os.environ["SSL_CERT_FILE"] = str(Path("roots.pem").resolve())


def install_the_wheel():
    """Its dependencies, Caddy among them, are those of the tests, since no registry is in reach."""
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", "dist", ROOT], check=True)
    subprocess.run(
        [*pip, "install", *offline, "--target", "site", *Path("dist").iterdir()], check=True
    )
    os.environ["PYTHONPATH"] = str(Path("site").resolve())
    os.environ["PATH"] += os.pathsep + sysconfig.get_path("scripts")
    where = [sys.executable, "-c", "import mturk_dta; print(mturk_dta.__file__)"]
    assert subprocess.check_output(where, text=True).startswith(os.environ["PYTHONPATH"])


def follow_the_guide():
    _, go_live, pilot, service = map(shlex.split, blocks("sh")[0].splitlines())
    with ExitStack() as stack:
        install_the_wheel()
        start_the_authority(stack)
        cli(
            "demo", "--out", "study", "--preset", "labels", "--market", "prolific", "--arrivals", 36
        )
        start(stack, *COMMAND, "sandbox", stdout=subprocess.DEVNULL)
        settings = Path("study/study.toml")
        text = settings.read_text().replace('endpoint = "local"', f'endpoint = "{SANDBOX}"')
        settings.write_text(
            text.replace("[server]", f'[server]\ncertificate_authority = "{AUTHORITY}"')
        )
        wait_for(lambda: is_listening(8700))

        asked = cli(*go_live[1:], input=f"{HOST}\na-secret-token\n1\n25.00\n")
        assert shlex.join(pilot) in asked.stdout and "consent text is still" in asked.stderr
        assert Path(service[-1].replace("$PWD", ".")).exists()
        with Path("run.log").open("w") as log:
            run = start(stack, *COMMAND, *pilot[1:], stdout=log, stderr=log)
        print("y", file=run.stdin, flush=True)
        wait_for(lambda: run.poll() is not None or "Dashboard" in Path("run.log").read_text())
        assert run.poll() is None, (
            Path("run.log").read_text() + Path("study/https/caddy.log").read_text()
        )
        rig = SimpleNamespace(
            market="prolific", sandbox_url=SANDBOX, cleanup=stack, poll=list, poll_until=wait_for
        )
        for person in (Person(rig, number) for number in range(5)):
            assert person.work() and person.entry.startswith(f"https://{HOST}/work?")
        assert run.wait(60) == 0
        audit = json.loads(cli("audit", "study", "--json").stdout)
    assert (audit["ok"], audit["submissions"]) == (True, 5)
    assert audit["marketplace_paid_cents"] == audit["ledger_paid_cents"] > 0
    assert not is_listening(443)
    logs = Path("run.log").read_text() + Path("study/https/caddy.log").read_text()
    assert "a-secret-token" not in logs and "SESSION_ID" not in logs
    assert Path("study/secrets.env").stat().st_mode & 0o077 == 0


def test_the_guide_leads_from_a_wheel_to_a_paid_pilot_over_https(tmp_path):
    program("pebble")
    in_a_network(follow_the_guide, tmp_path)
