import threading
from dataclasses import fields, replace
from types import NoneType
from typing import get_args, get_type_hints

import pytest
from sqlalchemy import inspect

from mturk_dta.errors import UserError
from mturk_dta.store import history, records, trends
from mturk_dta.store.database import Database, StoreUnavailable
from mturk_dta.store.records import Arrival, Page, Payment, Task, Visit, Worker


@pytest.fixture(params=["sqlite", "postgres"])
def connect(request, tmp_path):
    """Opens the same database again at each call, as another process would."""
    url = request.getfixturevalue("postgres_url") if request.param == "postgres" else None
    opened = []

    def connect():
        opened.append(Database.postgres(url) if url else Database.sqlite(tmp_path / "a ?#%.db"))
        return opened[-1]

    yield connect
    for db in opened:
        db.close()


def add_visit(tx, key="k", **values):
    worker = tx.first(Worker) or tx.add(Worker(name="w"))
    own = {"posting_id": None, "assignment": "a", "size": 1, "started_at": 1797730000.125}
    return tx.add(Visit(key=key, worker_id=worker.id, **own, **values))


def test_the_migrations_make_exactly_the_columns_that_the_records_have(connect):
    kinds = [
        each for each in vars(records).values() if isinstance(each, type) and hasattr(each, "table")
    ]
    with connect().read() as tx:
        schema = inspect(tx.connection)
        assert set(schema.get_table_names()) == {kind.table for kind in kinds} | {"alembic_version"}
        for kind in kinds:
            types = get_type_hints(kind)
            columns = {each["name"]: each["nullable"] for each in schema.get_columns(kind.table)}
            assert columns == {
                each.name: NoneType in get_args(types[each.name]) for each in fields(kind)
            }


def test_records_come_back_whole_and_text_stays_text(connect):
    name = "Robert'); DROP TABLE workers; -- :id %s ש 007"
    with connect().write() as tx:
        worker, visit = tx.add(Worker(name=name)), add_visit(tx)
        tx.update(visit, seconds=0.1)
    with connect().read() as tx:
        assert (tx.first(Worker, name=name), tx.get(Visit, visit.id)) == (worker, visit)


@pytest.mark.parametrize("text", ['{"exploring":true}', '{ "exploring" :\n true }'])
def test_json_is_read_however_it_is_spaced(connect, text):
    with connect().write() as tx:
        visit = add_visit(tx)
        own = {"worker_id": visit.worker_id}
        for choice in ({"exploring": False, "prices": {'"exploring": true': 1}}, None):
            arrival = tx.add(
                Arrival(visit_id=visit.id, state="confirmed", started_at=0, choice=choice, **own)
            )
            tx.add(Page(arrival_id=arrival.id, task="t", content=[7], utility=1, **own))
        tx.execute("UPDATE arrivals SET choice = :text WHERE choice IS NULL", text=text)
        assert tx.get(Arrival, arrival.id).choice == {"exploring": True}
        assert [(each.pages, each.exploring) for each in trends.stretches(tx, 5)] == [(2, 1)]
        assert [line.exploring for line in trends.arrival_lines(tx, 5)] == [True, False]


def test_an_error_undoes_the_transaction(connect):
    db = connect()
    with pytest.raises(KeyError), db.write() as tx:
        tx.add(Worker(name="w"))
        raise KeyError
    with db.write(keep=False) as tx:
        tx.add(Worker(name="w"))
    with db.read() as tx:
        assert tx.find(Worker) == []


def test_writers_on_different_connections_take_turns(connect):
    with connect().write() as tx:
        task = tx.add(Task(name="t", budget=0))

    def count(db):
        for _ in range(25):
            with db.write() as tx:
                tx.update(task, budget=tx.get(Task, task.id).budget + 1)

    threads = [threading.Thread(target=count, args=(db,)) for db in [connect(), connect()] * 2]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    with connect().read() as tx:
        assert tx.get(Task, task.id).budget == 100


def test_a_reader_sees_one_snapshot_and_holds_no_writer_up(connect):
    db = connect()
    with db.read() as reader:
        assert reader.find(Worker) == []
        with db.write() as writer:
            writer.add(Worker(name="w"))
        assert reader.find(Worker) == []


def test_the_ledger_cannot_hold_one_key_twice(connect):
    db = connect()
    with db.write() as tx:
        visit = add_visit(tx)
        own = {"cents": 40, "fee_cents": 8, "reason": "", "owed_at": 0}
        payment = Payment(
            key="k", kind="bonus", worker_id=visit.worker_id, visit_id=visit.id, **own
        )
        tx.add(payment)
    with pytest.raises(Exception, match=r"(?i)unique"), db.write() as tx:
        tx.add(replace(payment))


@pytest.mark.parametrize(("times", "median"), [([], None), ([9, 1, 4], 4), ([9, 1, 4, 2], 3)])
def test_the_median_time(connect, times, median):
    with connect().write() as tx:
        for seconds in times:
            add_visit(tx, key=str(seconds), state="accepted", done=1, seconds=seconds)
        assert history.median_seconds(tx) == median


def test_there_is_one_leader_until_it_goes(connect):
    first, second = connect(), connect()
    assert [first.leadership.claim(), second.leadership.claim()] == [True, False]
    assert first.leadership.claim()
    first.close()
    assert second.leadership.claim()


def test_a_newer_format_is_refused(connect):
    with connect().write() as tx:
        tx.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(UserError, match="newer mturk-dta"):
        connect()


def test_a_file_that_is_not_a_database_is_named_and_left_alone(tmp_path):
    path = tmp_path / "study.db"
    path.write_text("These are my notes. " * 20)
    with pytest.raises(StoreUnavailable, match="not a database"):
        Database.sqlite(path)
    assert path.read_text() == "These are my notes. " * 20


def test_a_lost_connection_fails_cleanly_and_heals(postgres_url):
    db, other = Database.postgres(postgres_url), Database.postgres(postgres_url)
    assert db.leadership.claim()
    cut = """
        SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()"""
    with pytest.raises(StoreUnavailable), db.write() as tx:
        tx.add(Worker(name="w"))
        with other.read() as admin:
            admin.execute(cut)
    assert other.leadership.claim() and not db.leadership.claim()
    with db.read() as tx:
        assert tx.find(Worker) == []
    db.close()
    other.close()
