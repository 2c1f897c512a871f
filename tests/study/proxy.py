"""Runs nginx on loopback, with the configuration that docs/going-live.md prints."""

import re
import shutil
import socket
import subprocess
from contextlib import contextmanager

from tests.support import ROOT, free_port, missing, wait_for

GUIDE = (ROOT / "docs" / "going-live.md").read_text(encoding="utf-8")


def blocks(language, text=GUIDE):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or missing(name)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(folder, upstream, prefix=""):
    """Yields the public URL. Its certificate is `folder/fullchain.pem`."""
    binary, port = program("nginx"), free_port()
    folder.mkdir()
    request = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout privkey.pem -out fullchain.pem"
    )
    subprocess.run(
        [program("openssl"), *request.split()], cwd=folder, check=True, capture_output=True
    )
    server, location = blocks("nginx")
    if prefix:
        server = re.sub(r"location / {.*?}", lambda _: location, server, flags=re.DOTALL)
    local = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/dta": str(folder),
        ":8600": f":{upstream}",
    }
    for printed, ours in local.items():
        assert printed in server
        server = server.replace(printed, ours)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid pid; error_log error.log; events {}\n"
        f"http {{ access_log access.log; {temporary}\n{server} }}"
    )
    command = [binary, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]
    with (folder / "stderr.log").open("w") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            wait_for(lambda: is_listening(port) or process.poll() is not None)
            assert process.poll() is None, (folder / "error.log").read_text()
            yield f"https://127.0.0.1:{port}{prefix}"
        finally:
            process.terminate()
