"""Three task servers on PostgreSQL, behind nginx."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest

from tests.support import free_port, missing, wait_for
from tests.trials.processes import Server
from tests.trials.trial import Trial


@contextmanager
def load_balancer(folder, port, backends):
    nginx = shutil.which("nginx") or shutil.which("/usr/sbin/nginx") or missing("nginx")
    upstream = " ".join(f"server 127.0.0.1:{backend} max_fails=0;" for backend in backends)
    scratch = " ".join(
        f"{kind}_temp_path .;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            {scratch}
            log_format upstream $upstream_addr; access_log served.log upstream;
            upstream study {{ {upstream} }}
            server {{ listen 127.0.0.1:{port}; location / {{ proxy_pass http://study; }} }}
        }}""")
    with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as process:
        try:
            yield
        finally:
            process.terminate()


def leader(trial):
    sql = """
        SELECT application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
        WHERE locktype = 'advisory' AND granted AND mode = 'ExclusiveLock' AND state = 'idle'
        AND datname = current_database()"""
    with trial.study.db.read() as tx:
        names = tx.column(sql)
    return next((server for server in trial.servers if [server.name] == names), None)


@pytest.mark.parametrize("market", ["mturk", "prolific"])
def test_the_audit_holds_when_the_leader_of_three_servers_is_killed(tmp_path, postgres_url, market):
    front, ports = free_port(), [free_port() for _ in range(3)]
    settings = {"database_url": postgres_url, "public_url": f"http://127.0.0.1:{front}"}
    with (
        Trial(tmp_path, market, seed=3, sets=60, server=settings) as trial,
        load_balancer(tmp_path, front, ports),
    ):
        trial.servers = [Server(tmp_path, port) for port in ports]
        trial.start()
        wait_for(lambda: trial.completed() >= 20, 180)
        first = wait_for(lambda: leader(trial))
        assert first.kill() and trial.completed() < 60
        wait_for(lambda: leader(trial) not in (None, first))
        others = [server for server in trial.servers if server is not first]
        wait_for(lambda: all(server.exit_code is not None for server in others), 300)
        assert {server.exit_code for server in others} <= {0, 3}
        result = trial.conclude()
    assert (result.findings, result.audit_problems, result.sets) == ([], [], 60)
    served = set((tmp_path / "served.log").read_text().splitlines())
    assert {f"127.0.0.1:{port}" for port in ports} <= served
