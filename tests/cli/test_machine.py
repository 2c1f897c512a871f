"""What a laptop needs. Windows and network drives are simulated."""

import resource
import subprocess
import sys

import pytest

from mturk_dta import shell
from mturk_dta.cli import going_live, machine
from mturk_dta.errors import UserError


def test_a_low_limit_on_open_files_is_raised():
    code = """if True:
        import resource as r
        from mturk_dta.cli.machine import raise_open_file_limit
        r.setrlimit(r.RLIMIT_NOFILE, (256, r.getrlimit(r.RLIMIT_NOFILE)[1]))
        raise_open_file_limit()
        print(r.getrlimit(r.RLIMIT_NOFILE)[0])"""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    assert int(subprocess.check_output([sys.executable, "-c", code])) == min(4096, most)


@pytest.mark.parametrize(("platform", "quoted"), [("linux", "'my study'"), ("win32", '"my study"')])
def test_commands_are_quoted_for_the_users_shell(monkeypatch, platform, quoted):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        assert shell.join(["run", "my study"]) == f"run {quoted}"


def test_a_synced_or_network_folder_gets_a_warning(tmp_path, monkeypatch):
    (tmp_path / "mounts").write_text(
        f"/dev/a / ext4 rw 0 0\nlab:/ {tmp_path}/my\\040lab nfs4 rw 0 0\n"
    )
    monkeypatch.setattr(machine, "_MOUNTS", tmp_path / "mounts")
    assert "synced folder" in machine.drive_warning(tmp_path / "OneDrive - Lab" / "study")
    assert "network drive" in machine.drive_warning(tmp_path / "my lab" / "study")
    assert machine.drive_warning(tmp_path / "Boxing" / "study") is None


def test_a_host_name_is_taken_as_people_type_it():
    assert (
        going_live.public_url("https://Lab.Example.org/", has_proxy=False)
        == "https://lab.example.org"
    )
    for wrong in ("10.0.0.1", "http://lab.example.org", "my server", "lab.example.org/study"):
        with pytest.raises(UserError):
            going_live.public_url(wrong, has_proxy=False)
