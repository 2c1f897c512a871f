"""Follows docs/tutorial.md: its sheet, its commands as they are written, and workers over HTTP."""

import json
import re
import shlex
import subprocess

import httpx

from tests.rig import Html
from tests.study.sources.items.support import read_rows
from tests.support import COMMAND, ROOT, cli, free_port

PRAISE = ("happily", "worth the trip", "lovely")


def blocks(language):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def tone(text):
    return "positive" if any(words in text for words in PRAISE) else "negative"


def do_every_page(http, link):
    page = Html(http.get(link))
    page = Html(http.post(page.forms["consent"]["action"], data={"consent": "yes"}))
    while page.kind == "task":
        form = page.forms["answers"]
        assert "What is the tone" in page.text and "example.org" not in page.text
        questions = [each.text() for each in page.select("fieldset")]
        answers = dict(zip(form["questions"], map(tone, questions), strict=True))
        page = Html(http.post(form["action"], data=form["fields"] | answers))
        assert page.kind == "done"
        if "next" in page.ids:
            page = Html(http.get(page.link("next")))


def test_five_commands_lead_from_the_sheet_to_its_labels(tmp_path):
    lines = [shlex.split(line) for block in blocks("sh") for line in block.splitlines()]
    assert [line[0] for line in lines] == ["mturk-dta"] * 5
    init, check, invite, run, export = (line[1:] for line in lines)
    sheet = tmp_path / "reviews.csv"
    sheet.write_text(blocks("csv")[0], encoding="utf-8")

    cli(*init, cwd=tmp_path)
    settings = tmp_path / "reviews" / "study.toml"  # the usual port may be taken
    settings.write_text(re.sub(r"(?m)^port = \d+", f"port = {free_port()}", settings.read_text()))
    assert "3 task sets" in cli(*check, cwd=tmp_path).stdout
    links = re.findall(r"http://\S+", cli(*invite, cwd=tmp_path).stdout)
    with (
        subprocess.Popen([*COMMAND, *run], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as up,
        httpx.Client(follow_redirects=True, trust_env=False, timeout=60) as http,
    ):
        try:
            assert any("Dashboard" in line for line in up.stdout)
            for link in links:
                do_every_page(http, link)
            assert up.wait(60) == 0
        finally:
            up.kill()
    cli(*export, cwd=tmp_path)

    header, *rows = read_rows(tmp_path / "results" / "labels.csv")
    assert [row[:-3] for row in [header, *rows]] == read_rows(sheet)
    assert header[-3:] == ["label", "confidence", "votes"]
    for _, text, _, label, confidence, votes in rows:
        assert (label, json.loads(votes)) == (tone(text), {tone(text): 3})
        assert float(confidence) > 0.95
