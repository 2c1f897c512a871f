"""Personal links and the open link."""

import csv
import json
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from mturk_dta.errors import UserError
from mturk_dta.markets.link import is_name
from mturk_dta.store.records import Arrival, Payment, Worker
from mturk_dta.study.setup import invitations, rosters
from mturk_dta.tables import write_table
from tests.support import cli

NAMES = ["Zoë Müller", "José", "007"]
LINES = "\n".join(NAMES)


def visitor(rig, link):
    person = rig.person(0)
    person.entry = link
    return person


def links(rig, *options):
    found = json.loads(cli("invite", rig.folder, "--json", *options).stdout)
    # The rig listens on a free port, and not on the one in its settings.
    return json.loads(json.dumps(found).replace("http://127.0.0.1:8600", rig.url))


@pytest.mark.parametrize(
    "content",
    [
        LINES.encode(),
        'name\n"Zoë\nMüller"\nJosé\n007'.encode(),
        f"\n {LINES} \n\n".replace("\n", "\r\n").encode("utf-8-sig"),
        f"Name\n{LINES}".encode("cp1252"),
        f"Email Address\n{LINES}\n".encode("utf-16"),
        unicodedata.normalize("NFD", LINES).replace(" ", "\xa0").replace("7", "7\u200b").encode(),
        "Class list\n\nGroup;Student ID;Name\n1;Zoë Müller;a\n;;\n1;José;a\n2;007;b\n".encode(),
        json.dumps([{"id": name} for name in NAMES]).encode(),
    ],
)
def test_a_roster_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "roster.csv").write_bytes(content)
    assert names_in(tmp_path / "roster.csv") == NAMES


@pytest.mark.parametrize("header", [["email"], []])
def test_a_roster_in_a_workbook(tmp_path, header):
    book = Workbook()
    for name in header + NAMES:
        book.active.append([name])
    book.save(tmp_path / "roster.xlsx")
    assert names_in(tmp_path / "roster.xlsx") == NAMES


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("name\nAnn\nBo\nAnn", "row 4: 'Ann' is also in row 2"),
        ("name,group\nAnn,1\n,2", "row 3: '' cannot name"),
        ("first,last\nAnn,Lee", "Its columns are: first, last"),
        ("name\n" + "x" * 129, "1 to 128 characters"),
        ("name\n", "roster.csv"),
    ],
)
def test_a_bad_roster_is_refused_with_its_cause(tmp_path, text, named):
    (tmp_path / "roster.csv").write_text(text)
    with pytest.raises(UserError, match=named):
        names_in(tmp_path / "roster.csv")


@given(st.lists(st.from_regex(r"[=+@-]?[a-zé][a-z,;\" ]{0,6}[xyz]", fullmatch=True), min_size=1))
def test_a_sheet_of_links_reads_back_as_a_roster(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "links.csv"
    names = list(dict.fromkeys(" ".join(name.split()) for name in names))
    write_table(path, ("worker", "link"), [(name, "link") for name in names])
    assert names_in(path) == names


@given(st.binary(max_size=60) | st.text(max_size=60).map(str.encode))
def test_any_file_gives_distinct_names_or_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_bytes(content)
    try:
        names = names_in(path)
    except UserError as error:
        assert "any.txt" in str(error)
    else:
        assert all(map(is_name, names)) and len(set(names)) == len(names) > 0


def test_invite_work_leave_come_back_and_revoke(make_rig, tmp_path):
    rig, roster, out = make_rig("link"), tmp_path / "roster.csv", tmp_path / "links.csv"
    roster.write_text("email,name\nann@example.org,Ann\n=1+1,Bo\n")
    made = links(rig, "--roster", roster, "--count", 2)["links"]
    assert list(made) == ["ann@example.org", "=1+1", "guest-001", "guest-002"]
    assert len(set(made.values())) == 4
    cli("invite", rig.folder, "--roster", roster, "--out", out)
    rows = list(csv.reader(out.read_text(encoding="utf-8-sig").splitlines()))
    assert [row[0] for row in rows] == ["worker", "ann@example.org", "'=1+1"]
    assert rows[1][1][-32:] == made["ann@example.org"][-32:]

    ann = visitor(rig, made["ann@example.org"])
    ann.open()
    ann.answer()
    unfinished = ann.open()
    rig.restart()
    assert visitor(rig, ann.entry).open().text == unfinished.text

    cli("invite", rig.folder, "--revoke", "ann@example.org")
    assert ann.answer().reply.status_code == ann.open().reply.status_code == 403
    assert rig.status().owed_cents == 5
    assert "no working link" in cli("invite", rig.folder, "--revoke", "Cy", expect=2).stderr
    ((_, fresh),) = invitations.invite(rig.study, ["ann@example.org"])
    assert visitor(rig, fresh).open().kind == "task"
    assert (ann.open().reply.status_code, len(rig.find(Worker))) == (403, 1)


@pytest.mark.parametrize("query", ["", "invite=", f"invite={'0' * 32}", "invite=%00", "open=&id=a"])
def test_nobody_comes_in_without_a_link(make_rig, query):
    rig = make_rig("link")
    invitations.invite(rig.study, ["Ann"])
    assert visitor(rig, f"{rig.url}/work?{query}").open().reply.status_code == 403


def test_the_open_link_has_an_id_a_code_and_a_cap(make_rig):
    options = {"open_link_workers": 2, "id_parameter": "pid", "completion_code": "CODE-7"}
    rig = make_rig("link", link=options, workers={"max_sets": 2})
    link = links(rig)["open_link"]
    invitations.invite(rig.study, ["Ann"])
    assert link.endswith("&pid=")
    for wrong in (link, link + "Ann", link.replace("open=", "open=0") + "Bo"):
        assert visitor(rig, wrong).open().reply.status_code == 403

    first = visitor(rig, link + "guest-001")
    first.open()
    assert "CODE-7" not in first.answer().text + first.open().text
    assert "CODE-7" in first.answer().text
    assert visitor(rig, link + "<b>Bo").open().kind == "task"
    assert visitor(rig, link + "Cy").open().kind == "notice"
    assert "CODE-7" in visitor(rig, link + "guest-001%20").open().text
    assert len(rig.find(Arrival)) == 3

    ((name, personal),) = invitations.invite(rig.study, [], 1)
    assert name == "guest-002"  # not the id that somebody chose for themselves
    assert visitor(rig, personal).open().kind == "task"
    rig.restart(link={"open_link_workers": 0})
    assert first.open().reply.status_code == 403


def test_an_id_parameter_that_links_use_is_refused(make_rig):
    with pytest.raises(UserError, match="id_parameter"):
        make_rig("link", link={"id_parameter": "invite"})


def test_an_unpaid_study_owes_nothing_and_mentions_no_money(make_rig):
    rig = make_rig("link", arrivals=1, pay={"reward_cents": 0, "bonuses": []})
    person = rig.person(1)
    pages = [person.get(person.accept()), person.open(), person.answer()]
    assert not any("$" in page.text for page in pages)
    assert (rig.finish().state, rig.find(Payment)) == ("complete", [])


def test_other_markets_have_no_links(make_rig):
    with pytest.raises(UserError, match="--market link"):
        invitations.invite(make_rig("mturk").study, [], 1)


def names_in(path):
    return list(rosters.read_roster(path).people)


@pytest.mark.parametrize(
    ("text", "column", "names", "note"),
    [
        ('Student,ID,Quiz\n,,Muted\n  Points Possible,,5\n"Doe, Jo",71,4\n', None, ["71"], "Row 2"),
        (
            "First name,Surname,ID number,Email address\nJo,Doe,,j@example.org\n",
            None,
            ["j@example.org"],
            "",
        ),
        ("Submission id,Participant id,Status\ns1,p1,APPROVED\n", None, ["p1"], ""),
        ('ID,STUDENT\n,Points Possible\n71,"Doe, Jo"\n', None, ["71"], "Row 2"),
        ("id,Login\n71,jo\n", "login", ["jo"], ""),
        ("CampusID\njd7\n", None, ["jd7"], "taken for a heading"),
        ("David\nJo\n", None, ["David", "Jo"], "taken for a person"),
        ("Doe, Jo\nRoe, Al\n", None, ["Doe, Jo", "Roe, Al"], "taken for a person"),
    ],
)
def test_the_usual_rosters_are_read(tmp_path, text, column, names, note):
    (tmp_path / "roster.txt").write_text(text)
    roster = rosters.read_roster(tmp_path / "roster.txt", column)
    assert list(roster.people) == names
    assert note in " ".join(roster.notes) and bool(note) == bool(roster.notes)


def test_a_rosters_own_columns_stand_beside_each_link(tmp_path):
    (tmp_path / "roster.csv").write_text("Name,id,Link\nJo,71,home\n")
    table = rosters.read_roster(tmp_path / "roster.csv").with_links([("71", "a"), ("guest", "b")])
    assert table.columns == ("worker", "link", "Name", "id", "roster Link")
    assert list(table.rows) == [["71", "a", "Jo", "71", "home"], ["guest", "b", "", "", ""]]


def test_a_roster_with_no_header_keeps_its_first_person(tmp_path):
    path = tmp_path / "roster.csv"
    path.write_text("a@example.org,red\nb@example.org,blue\n")
    with pytest.raises(UserError, match="column 1, column 2"):
        rosters.read_roster(path)
    assert list(rosters.read_roster(path, "column 1").people) == ["a@example.org", "b@example.org"]
