"""What a laptop needs before it serves a study."""

import re
import socket
import sys
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

from mturk_dta.errors import UserError

_OPEN_FILES = 4096
_MOUNTS = Path("/proc/mounts")
_SYNCED = re.compile(
    r"(Dropbox|OneDrive)( .*)?|Google ?Drive.*|My Drive|iCloud ?Drive|Mobile Documents|CloudStorage"
    r"|Nextcloud|ownCloud|Box( Sync)?"
)
_NETWORK_TYPES = ("nfs", "cifs", "smb", "afs", "9p", "lustre", "fuse.sshfs", "fuse.rclone")


def raise_open_file_limit() -> None:
    """macOS allows 256, and every worker's browser holds several connections."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _OPEN_FILES:
            wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def drive_warning(folder: Path) -> str | None:
    """SQLite's locks do not hold on a network drive, and a syncing program copies half a write."""
    path = folder.resolve()
    synced = next((part for part in path.parts if _SYNCED.fullmatch(part)), None)
    if not (
        synced or path.drive.startswith("\\\\") or _file_system(path).startswith(_NETWORK_TYPES)
    ):
        return None
    where = f"a synced folder ({synced})" if synced else "a network drive"
    return (
        f"warning: {folder} seems to be in {where}, which can damage its database. Move it to this "
        "machine's own disk, and send copies there with `backup`."
    )


def _file_system(path: Path) -> str:
    types = {}
    with suppress(OSError, ValueError):
        for _, place, kind, *_ in map(str.split, _MOUNTS.read_text().splitlines()):
            types[Path(place.replace("\\040", " "))] = kind
    return next((types[each] for each in (path, *path.parents) if each in types), "")


def network_address() -> str:
    """This machine's address on its local network."""
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(("192.0.2.1", 9))  # which only asks for a route, and sends nothing
        if not ip_address(found := str(probe.getsockname()[0])).is_loopback:
            return found
    if found := _first_interface():  # on a network that has no way out
        return found
    raise UserError("this machine is on no network, so there is nobody to share with. Join one.")


def _first_interface() -> str:
    with suppress(OSError):
        listed = re.findall(r"([\d.]+)\n\s+/32 host LOCAL", Path("/proc/net/fib_trie").read_text())
        return next((each for each in listed if not ip_address(each).is_loopback), "")
    return ""
