"""The dashboard is closed to workers and to other sites."""

import pytest

from mturk_dta.errors import UserError
from mturk_dta.web.dashboard.access import KEY_VARIABLE
from tests.rig import Html
from tests.web.support import dashboard, get, post

PUBLIC = "https://lab.example.org/study"


def pause_form(address):
    return Html(get(address)).forms["row"]["fields"] | {"action": "pause"}


def test_without_the_key_nothing_is_shown_or_done_even_on_loopback(make_rig):
    rig, other = make_rig("link"), make_rig("link")
    rig.person(1).work()
    address, bare = dashboard(rig), f"{rig.url}/dashboard"
    form = pause_form(address)
    foreign_key = dashboard(other).partition("?")[2]
    urls = (bare, f"{bare}?key=", address[:-1], f"{bare}?key=é", f"{bare}?{foreign_key}")
    replies = [get(url) for url in (*urls, f"{bare}?arrival=1", f"{bare}?worker=person 1")]
    replies += [post(url, data=form) for url in urls]
    assert {(reply.status_code, reply.text) for reply in replies} == {(403, replies[0].text)}
    assert rig.header().state == "recruiting"


def test_it_cannot_be_framed_or_cached_and_sets_no_cookie(make_rig):
    headers = get(dashboard(make_rig("link"))).headers
    assert (headers["X-Frame-Options"], headers["Cache-Control"]) == ("DENY", "no-store")
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert "set-cookie" not in headers


def test_an_action_needs_a_post_with_the_token_from_our_own_site(make_rig):
    rig = make_rig("link", server={"public_url": PUBLIC})
    address = dashboard(rig)
    form = pause_form(address)
    refused = [post(address, data=form | {"token": token}) for token in ("", "é", "0" * 32)]
    for origin in ("https://example.org", "null", "http://127.0.0.1:1", "http://[", ""):
        refused.append(post(address, data=form, headers={"Origin": origin}))
    for site in ("cross-site", "same-site"):
        refused.append(post(address, data=form, headers={"Sec-Fetch-Site": site}))
    assert {reply.status_code for reply in refused} == {403}
    get(f"{address}&action=pause&token={form['token']}")
    assert rig.header().state == "recruiting"

    for origin in (rig.url, "https://lab.example.org"):
        headers = {"Origin": origin, "Sec-Fetch-Site": "same-origin"}
        assert post(address, data=form, headers=headers).status_code == 303
    assert rig.header().state == "paused"


def test_a_key_from_the_environment_replaces_ours_and_is_not_printed(make_rig, monkeypatch):
    rig = make_rig("link")
    earlier, key = dashboard(rig), "a+long/enough=secret"
    monkeypatch.setenv(KEY_VARIABLE, key)
    rig.restart()
    assert "enough" not in dashboard(rig)
    assert get(earlier).status_code == get(dashboard(rig)).status_code == 403
    form = Html(get(f"{rig.url}/dashboard?key={key}")).forms["row"]
    assert post(form["action"], data=form["fields"] | {"action": "pause"}).status_code == 303

    monkeypatch.setenv(KEY_VARIABLE, "short")
    with pytest.raises(UserError, match="16 characters"):
        rig.restart()
