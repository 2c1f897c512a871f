"""Where a task's page may live."""

from ipaddress import ip_address
from urllib.parse import urlsplit

RULE = "It must be an HTTPS address, or an HTTP one on a loopback host."


def is_task_address(url: str) -> bool:
    # Browsers read a backslash as a slash, and would see another host than urlsplit does.
    if "\\" in url.partition("?")[0]:
        return False
    try:
        parts = urlsplit(url)
        host = parts.hostname or ""
        if parts.scheme == "http":
            return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False
    return parts.scheme == "https" and bool(host)
