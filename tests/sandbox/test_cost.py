"""No request may cost in proportion to history. SQLite's step count shows it without a clock."""

from contextlib import contextmanager

from mturk_dta.cli.serving import listen, serve
from mturk_dta.sandbox.app import create_app
from mturk_dta.sandbox.mturk import hits, work
from mturk_dta.sandbox.prolific import lifecycle
from tests.sandbox.support import HIT, Prolific, Sandbox


@contextmanager
def counting(server, counts):
    steps = []
    with server.transaction() as db:
        db._connection.set_progress_handler(lambda: steps.append(None), 1)
    yield
    counts.append(len(steps))


def add_history(db, study_id, size):
    for n in range(size):
        worker = f"A{n}"
        type_id = hits.create(db, HIT)["HIT"]["HITTypeId"]
        assignment = work.accept(db, work.next_hit(db, type_id, worker), worker)
        work.submit(db, db.find("assignments", assignment), "")
        work.review(db, db.find("assignments", assignment), "Approved", db.now)
        submission = lifecycle.start(db, db.find("studies", study_id), worker)
        lifecycle.move(db, db.find("submissions", submission), "RETURNED")


def one_round(sandbox, prolific, study, worker):
    hit = sandbox.create_hit(UniqueRequestToken=worker)
    sandbox.web.get(f"/mturk/tasks?worker={worker}")
    assignment = sandbox.work(hit, worker)
    sandbox.mturk.list_assignments_for_hit(HITId=hit["HITId"])
    sandbox.mturk.approve_assignment(AssignmentId=assignment)
    sandbox.bonus(assignment, worker=worker)
    sandbox.mturk.list_bonus_payments(HITId=hit["HITId"])
    sandbox.mturk.list_hits()
    sandbox.mturk.list_reviewable_hits()
    sandbox.mturk.list_reviewable_hits(HITTypeId=hit["HITTypeId"])
    sandbox.web.get(f"/mturk/earnings?worker={worker}")

    sandbox.web.get(f"/prolific/studies?worker={worker}")
    submission = prolific.work(study, worker)
    for query in ("", f"study={study}", f"study={study}&status=AWAITING_REVIEW"):
        last = prolific.get(f"submissions/?page_size=1&{query}")["meta"]["count"]
        prolific.get(f"submissions/?page_size=1&{query}&page={last}")
    prolific.move(submission, "APPROVE")
    prolific.pay(prolific.batch(study, f"{worker},1"))
    prolific.get(f"studies/{study}/cost/")
    sandbox.web.get(f"/prolific/earnings?worker={worker}")


def test_a_round_of_requests_costs_the_same_after_a_long_history(tmp_path):
    app, counts = create_app(tmp_path), []
    with serve(app, listen(0)) as url:
        sandbox = Sandbox(url)
        prolific = Prolific(sandbox)
        study = prolific.publish()
        for size in (20, 1000):
            with app.state.server.transaction() as db:
                db._connection.set_progress_handler(None, 1)
                add_history(db, study, size)
            with counting(app.state.server, counts):
                one_round(sandbox, prolific, study, f"AFTER{size}")
    assert counts[1] < 1.05 * counts[0]
