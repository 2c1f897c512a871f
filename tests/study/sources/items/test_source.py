"""An item study's promises, kept on every market."""

import gc
import re

import pytest

from mturk_dta.store.records import Item, Page, Task
from mturk_dta.study.setup import launch
from tests.rig import MARKETS
from tests.study.sources.items.support import (
    COLUMNS,
    SMALL_PAGES,
    Team,
    ids_on,
    rows_of,
    write_image,
    write_sheet,
)

ROWS = rows_of("de", 5, 4) + rows_of("fr", 2, 3)


@pytest.fixture
def start(make_rig, tmp_path):
    def start(market, rows, columns=COLUMNS, **values):
        sheet = write_sheet(tmp_path / "items.csv", rows, columns)
        return make_rig(market, preset="items", sheet=sheet, **{"items": SMALL_PAGES} | values)

    return start


@pytest.mark.parametrize("mode", ["assign", "collect"])
@pytest.mark.parametrize("market", MARKETS)
def test_labels_come_out_exact_despite_abandoning_a_restart_and_new_rows(start, market, mode):
    rig = start(market, ROWS, mode=mode)
    team = Team(rig)
    quitter = rig.poll_until(lambda: team.look(1))
    assert ids_on(quitter.page)
    if quitter.held:
        quitter.give_back()
    else:
        rig.advance(3600)
    rig.poll_until(lambda: not any(task.taken for task in rig.find(Task)))
    if market == "link":  # their own link brings back the page that they left, as a reload would
        team.seen[1].clear()
    rig.poll_until(lambda: team.visit(2))

    rows = rows_of("de", 2, 1, start=100) + ROWS
    write_sheet(rig.folder / "items.csv", rows)
    rig.restart()
    team.finish()
    team.assert_fair(rows, labels=2)


@pytest.mark.parametrize("market", MARKETS)
def test_gold_never_limits_how_much_a_worker_can_do(start, market):
    rows = rows_of("de", 12, 1)
    rig = start(market, rows)
    team = Team(rig)
    team.finish()
    team.assert_fair(rows, labels=2)
    assert rig.status().workers == 2
    assert rig.status().committed_cents <= launch.plan(rig.study).worst_case.total


def test_gold_comes_early_and_thinly_after(start):
    rig = start("link", rows_of("de", 36, 20), items=SMALL_PAGES | {"gold_per_set": 2})
    person = rig.person(1)
    gold = []
    for _ in range(12):
        gold.append(len(ids_on(person.begin())) - 3)
        person.answer()
    assert gold == [2, 2, 2, 0, 0, 0, 1, 0, 0, 0, 1, 0]
    assert "You have done all that you can" in person.open().text


def test_items_and_their_edits_on_postgresql(start, postgres_url):
    rig = start("link", ROWS, server={"database_url": postgres_url})
    team = Team(rig)
    assert team.visit(1)
    rows = [*rows_of("it", 2, 1), *ROWS[1:], [*ROWS[0][:4], "no"]]
    write_sheet(rig.folder / "items.csv", rows)
    rig.restart(items={"labels_per_item": 3})
    team.finish()
    team.assert_fair(rows, labels=3)
    rig.shut_down()


def test_the_worst_case_allows_for_short_blocks_but_not_for_one_a_set(start):
    scarce = start("prolific", rows_of("de", 15, 1), server={"window": 1})
    Team(scarce).finish()
    assert scarce.status().workers == 2
    assert scarce.status().committed_cents <= launch.plan(scarce.study).worst_case.total

    ample = start("prolific", rows_of("de", 300, 100) + rows_of("fr", 1, 1))
    worst = launch.plan(ample.study).worst_case
    assert worst.rewards < 1.2 * worst.sets * ample.study.settings.pay.reward_cents


def test_collect_mode_pays_for_no_more_sets_than_it_planned(start):
    rows = rows_of("de", 6, 1) + rows_of("fr", 6, 2)
    rig = start("link", rows, mode="collect")
    team = Team(rig)
    team.finish()
    team.assert_fair(rows, labels=2)
    assert rig.status().completed == launch.plan(rig.study).worst_case.sets == 4


def test_utility_is_the_score_on_gold_alone(start):
    rig = start("link", rows_of("de", 3, 4), items=SMALL_PAGES | {"gold_per_set": 4})
    person = rig.person(1)
    page = person.begin()
    wrong = {"de0", "de1", "de2", "de3"}  # three that are not gold, and one that is
    truth = {row[0]: row[4] for row in rows_of("de", 3, 4)}
    given = {f"q0-{n}": "no" if id in wrong else truth[id] for n, id in enumerate(ids_on(page))}
    person.post(page.forms["answers"], **given)
    assert rig.find(Page)[0].utility == 0.75


def test_gold_cannot_be_told_apart_and_only_listed_images_are_served(start, tmp_path):
    rows = [[*row, f"{'gold' if row[4] else 'plain'}/{row[0]}.png"] for row in rows_of("de", 3, 3)]
    for shade, row in enumerate(rows):
        write_image(tmp_path / row[5], shade)
    rig = start("link", rows, (*COLUMNS, "image"), items=SMALL_PAGES | {"labels_per_item": 12})
    write_image(rig.folder / "plain" / "unlisted.png", 99)
    files = {row[0]: (tmp_path / row[5]).read_bytes() for row in rows}
    addresses, gold_places = [], set()
    for number in range(12):
        person = rig.person(number)
        page = person.begin()
        questions = [each.html for each in page.select("fieldset")]
        shapes = {re.sub(r"media/[\d-]+/\w+|\d+", "", each) for each in questions}
        assert (len(questions), len(shapes)) == (4, 1)
        replies = [person.http.get(url) for url in page.images]
        assert [reply.content for reply in replies] == [files[id] for id in ids_on(page)]
        assert len({tuple(reply.headers) for reply in replies}) == 1
        addresses += page.images
        gold_places |= {n for n, id in enumerate(ids_on(page)) if id > "de2"}
    assert len(set(addresses)) == len(addresses)  # so gold does not show by coming back either
    assert len(gold_places) > 1

    name, signature = addresses[0].split("/")[-2:]
    for path in (
        "plain/unlisted.png",
        "items.csv",
        "static/items.csv",
        "media/plain/unlisted.png",
        f"media/items.csv/{signature}",
        f"media/9{name}/{signature}",
    ):
        assert person.http.get(f"{rig.url}/{path}").status_code == 404


def test_a_url_is_left_to_the_browser_and_text_is_escaped(start):
    url = "https://images.invalid/a.png?b=1&c=2"
    rows = [[*row, url] for row in rows_of("de", 1, 1)]
    rows[0][2:4] = "<script>{{ 7 * 7 }}</script>", '<b>|"'
    page = start("link", rows, (*COLUMNS, "image")).person(1).begin()
    assert page.images == [url, url]
    assert "&lt;script&gt;{{ 7 * 7 }}" in page.text
    assert ["<b>", '"'] in page.forms["answers"]["questions"].values()


def test_a_server_lets_go_of_the_sheet(start):
    def items_in_memory():
        gc.collect()
        return sum(type(each) is Item and each.task == "held" for each in gc.get_objects())

    rig = start("link", rows_of("held", 5, 2))
    rig.study.source.unload()
    (rig.folder / "items.csv").unlink()
    assert rig.person(1).work()
    assert items_in_memory() == 0
