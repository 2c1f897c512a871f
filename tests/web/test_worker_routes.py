"""The task server's limits, its media and its retry page, over HTTP."""

import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.exceptions import HTTPException
from starlette.requests import Request

from mturk_dta.web import limits
from tests.web.support import get, own_files, post, refusing_writes, stored_answers


def receive_form(receive):
    """In a thread of its own, since Playwright may have a loop running in this one."""
    request = Request({"type": "http", "headers": []}, receive)
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, limits.read_form(request)).result()


def read(*chunks):
    messages = [{"type": "http.request", "body": each, "more_body": True} for each in chunks]
    messages.append({"type": "http.request"})
    return receive_form(lambda: asyncio.sleep(0, messages.pop(0)))


@given(st.dictionaries(st.text(min_size=1), st.text()), st.integers(0, 50))
def test_a_form_reads_back_however_it_is_split(fields, cut):
    body = urlencode(fields).encode()
    assert read(body[:cut], body[cut:]) == fields


@given(st.binary())
def test_any_bytes_are_a_form_that_can_be_stored(body):
    assert all("".join(pair).encode().decode() == "".join(pair) for pair in read(body).items())


def test_a_form_that_never_ends_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BODY_SECONDS", 0.01)
    with pytest.raises(HTTPException, match="408"):
        receive_form(lambda: asyncio.sleep(60))


def test_oversized_requests_are_refused_and_change_nothing(make_rig):
    rig = make_rig("link")
    person = rig.person(1)
    answers, url = person.begin().answers(), person.entry
    padding = {f"f{n}": "" for n in range(limits.MAX_FIELDS)}
    large = urlencode(answers | {"pad": "x" * limits.MAX_BODY_BYTES}).encode()
    for reply, status, complaint in [
        (get(f"{url}&x={'x' * limits.MAX_URL_BYTES}"), 414, "4096 bytes"),
        (post(url, content=large), 413, "1,000,000 bytes"),
        (post(url, content=iter([large])), 413, "1,000,000 bytes"),  # no length is declared
        (post(url, data=answers | padding), 413, "5,000 fields"),
        (post(url, json=answers), 415, "urlencoded"),
        (post(url, data=answers, files={"file": b"x"}), 415, "urlencoded"),
    ]:
        assert (reply.status_code, complaint in reply.text) == (status, True)
    assert stored_answers(rig) == []
    assert person.answer().kind == "done"


def test_one_address_is_slowed_and_others_are_not(make_rig):
    rig = make_rig("link", server={"requests_per_second": 1})
    http = rig.person(1).http

    def statuses(count, headers):
        return [http.get(rig.url, headers=headers).status_code for _ in range(count)]

    flood = statuses(60, {"X-Forwarded-For": "192.0.2.1"})  # as a proxy on this machine sends it
    assert flood[:9] == [200] * 9
    assert 429 in flood
    assert statuses(5, {"X-Forwarded-For": "192.0.2.2"}) + statuses(20, {}) == [200] * 25


def test_an_incomplete_form_comes_back_with_its_answers(make_rig):
    rig = make_rig("link")
    person = rig.person(1)
    form = person.begin().forms["answers"]
    again = person.post(form, **person.page.answers(1) | {"q0-3": "C"})
    assert (again.reply.status_code, again.kind, again.text.count(" checked")) == (400, "task", 15)
    assert stored_answers(rig) == []


def test_a_failing_database_gives_a_retry_page_that_keeps_the_answers(make_rig):
    rig = make_rig("link")
    person = rig.person(1)
    answers = person.begin().answers(1) | {"note": '"><b>'}
    with refusing_writes(rig):
        retry = person.post(person.page.forms["answers"], **answers)
        reload = person.get(person.entry)
    assert (retry.reply.status_code, retry.reply.headers["Retry-After"]) == (503, "5")
    assert retry.forms["retry"]["fields"] == answers
    assert reload.kind in ("retry", "task")
    assert person.post(retry.forms["retry"]).kind == "done"
    assert stored_answers(rig) == [["B"] * 16]


def test_a_template_that_fails_in_use_gives_the_retry_page(make_rig, caplog):
    rig = make_rig("link")
    own_files(rig.folder, {"templates/done.html": "{{ oops if progress.sets == 2 }}"})
    person = rig.restart().person(1)
    for _ in range(2):
        person.begin()
        person.answer()
    assert (person.page.kind, len(stored_answers(rig))) == ("retry", 2)
    assert "done.html, line 1" in caplog.text


def test_media_needs_its_own_signature(make_rig):
    rig = make_rig("link")
    instructions, stimulus = rig.person(1).begin().images
    rig.person(2).begin()
    image = get(stimulus)
    assert (image.headers["content-type"], image.content[1:4]) == ("image/png", b"PNG")
    folder, signature = stimulus.rsplit("/", 1)
    for url in (
        folder,
        f"{folder}/{signature[:-1]}",
        f"{folder}/é",
        f"{folder}/{instructions.rsplit('/', 1)[1]}",
        stimulus.replace("page-1", "page-2"),
    ):
        assert get(url).status_code == 404


def test_only_static_files_are_served(make_rig):
    rig = make_rig("link")
    own_files(rig.folder, {"templates/static/logo.svg": "<svg/>"})
    assert get(f"{rig.url}/static/logo.svg").text == "<svg/>"
    for path in (
        "study.toml",
        "static/..%2F..%2Fstudy.toml",
        "static/..%2Ftask.html",
        "static/%00",
    ):
        assert get(f"{rig.url}/{path}").status_code == 404


def test_a_page_sets_no_cookie_and_names_no_task(make_rig):
    page = make_rig("link", budgets={"length-angle": 2}).person(1).begin()
    assert "set-cookie" not in page.reply.headers
    assert page.reply.headers["Referrer-Policy"] == "same-origin"
    assert "length-angle" not in page.text


@pytest.mark.parametrize("size", [100_000, 48_000_000])
def test_a_huge_header_is_refused_before_it_has_all_arrived(make_rig, size):
    rig = make_rig("link")
    with socket.create_connection(("127.0.0.1", int(rig.url.rpartition(":")[2]))) as connection:
        request = b"GET / HTTP/1.1\r\nHost: a\r\nX-Big: " + b"x" * size + b"\r\n\r\n"
        if size > 1_000_000:
            with pytest.raises(ConnectionError):
                connection.sendall(request)
        else:
            connection.sendall(request)
            assert connection.recv(100).startswith(b"HTTP/1.1 431")
    assert rig.person(1).work()
