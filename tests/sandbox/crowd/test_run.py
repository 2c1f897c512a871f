"""The crowd against a small scripted study, which can misbehave on cue."""

import os
import signal
import subprocess
from collections import Counter
from urllib.parse import parse_qsl

import pytest
from starlette.applications import Starlette
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from mturk_dta.cli.serving import listen, serve
from tests.sandbox.crowd.support import crowd
from tests.support import COMMAND, cli, free_port, wait_for


class ScriptedStudy:
    def __init__(self, sets=10**9, refusals=(), image="picture"):
        self.sets, self.refusals, self.image = sets, list(refusals), image
        self.posts, self.done, self.images = [], [], 0
        self.app = Starlette(
            routes=[
                Route("/picture", self.picture),
                Route("/elsewhere", lambda request: RedirectResponse(request.query_params["to"])),
                Route("/{worker}", self.page, methods=["GET", "POST"]),
            ]
        )

    async def picture(self, request):
        self.images += 1
        return Response(b"pixels")

    async def page(self, request):
        worker = request.path_params["worker"]
        if request.method == "POST":
            self.posts.append(dict(parse_qsl((await request.body()).decode())))
            if self.refusals:
                return HTMLResponse('<main data-page="retry">', self.refusals.pop())
            self.done.append(worker)
            return HTMLResponse(f'<main data-page="done"><a id="next" href="{worker}">More</a>')
        if len(self.done) >= self.sets:
            return HTMLResponse('<main data-page="notice">')
        questions = "".join(
            f'<fieldset class="question"><img class="item-image" src="{self.image}">'
            f'<input type="text" name="q{number}"></fieldset>'
            for number in range(3)
        )
        return HTMLResponse(
            '<main data-page="task"><form id="answers" method="post">'
            f'<input type="hidden" name="token" value="a&amp;b"><section class="page">{questions}'
        )


def write_links(folder, url, people=1):
    path = folder / "links.csv"
    path.write_text("worker,link\n" + "".join(f"w{n},{url}/w{n}\n" for n in range(people)))
    return path


def test_a_failed_submit_is_repeated_with_the_same_answers(tmp_path):
    study = ScriptedStudy(sets=1, refusals=[503, 429, 503])
    with serve(study.app, listen(0)) as url, crowd(links=write_links(tmp_path, url)):
        wait_for(lambda: study.done)
    assert study.posts == [study.posts[0]] * 4
    assert study.posts[0].keys() == {"token", "q0", "q1", "q2"}
    assert study.posts[0]["token"] == "a&b"


def test_the_crowd_waits_for_a_study_and_outlasts_its_restart(tmp_path):
    study, port = ScriptedStudy(), free_port()
    with crowd(links=write_links(tmp_path, f"http://127.0.0.1:{port}", people=3)):
        for _ in range(2):
            with serve(study.app, listen(port)):
                study.done.clear()
                wait_for(lambda: len(study.done) > 20)
    assert set(study.done) == {"w0", "w1", "w2"}


def test_people_come_back_until_the_study_is_full(tmp_path):
    study = ScriptedStudy(sets=600)
    with serve(study.app, listen(0)) as url, crowd(links=write_links(tmp_path, url, people=12)):
        wait_for(lambda: len(study.done) >= 600)
    assert len(set(study.done)) == 12
    assert max(Counter(study.done[:400]).values()) > 50


@pytest.mark.parametrize("address", ["{}/picture", "elsewhere?to={}/picture"])
def test_no_image_is_fetched_from_another_origin(tmp_path, address):
    other = ScriptedStudy()
    with serve(other.app, listen(0)) as elsewhere:
        study = ScriptedStudy(sets=1, image=address.format(elsewhere))
        with serve(study.app, listen(0)) as url, crowd(links=write_links(tmp_path, url)):
            wait_for(lambda: study.done)
    assert other.images == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly_and_proxies_are_ignored(tmp_path, number):
    study, proxy = ScriptedStudy(), ScriptedStudy()
    with serve(study.app, listen(0)) as url, serve(proxy.app, listen(0)) as proxy_url:
        process = subprocess.Popen(
            [*COMMAND, "crowd", "--links", write_links(tmp_path, url)],
            env=os.environ | {"http_proxy": proxy_url, "HTTP_PROXY": proxy_url, "no_proxy": ""},
            stderr=subprocess.PIPE,
        )
        try:
            wait_for(lambda: study.done)
            process.send_signal(number)
            assert process.communicate(timeout=30)[1] == b""
        finally:
            process.kill()
    assert process.returncode == 0


def test_it_ends_when_idle(tmp_path):
    study = ScriptedStudy(sets=5)
    with serve(study.app, listen(0)) as url:
        cli("crowd", "--links", write_links(tmp_path, url), "--idle-exit", 2)
    assert len(study.done) == 5


def test_mistakes_name_their_mend(tmp_path):
    assert "--links FILE" in cli("crowd", expect=2).stderr
    assert "http://" in cli("crowd", "127.0.0.1:8001", expect=2).stderr
    assert "row 2" in cli("crowd", "--links", write_links(tmp_path, "study"), expect=2).stderr
    with serve(Starlette(), listen(0)) as url:
        assert "not a sandbox" in cli("crowd", url, expect=2).stderr
        assert "from 1" in cli("crowd", url, "--concurrency", 0, expect=2).stderr
