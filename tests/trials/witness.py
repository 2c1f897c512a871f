"""Audits a trial from the marketplace's records and the workers' diary, with its own arithmetic."""

from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from urllib.parse import parse_qs, urlsplit

import httpx

from mturk_dta.store.records import Arrival, Page, Payment, Task, Worker
from tests.support import requester


@dataclass
class Books:
    duplicates: int
    earned: Counter  # cents by worker, before threshold bonuses
    sets: Counter
    paid: Counter
    spent: int  # with fees
    unreviewed: int
    rejected: int = 0


def _cents(amount):
    return int(Decimal(amount) * 100)


def _mturk_books(trial):
    client = requester(trial.sandbox_url)

    def each(operation, member, **arguments):
        pages = client.get_paginator(operation).paginate(**arguments)
        return [row for page in pages for row in page[member]]

    hits = each("list_hits", "HITs")
    keys = {hit["RequesterAnnotation"] for hit in hits}
    books = Books(len(hits) - len(keys), Counter(), Counter(), Counter(), 0, 0)
    for hit in hits:
        books.unreviewed += hit["HITStatus"] == "Assignable"
        payments = [
            (bonus["WorkerId"], _cents(bonus["BonusAmount"]))
            for bonus in each("list_bonus_payments", "BonusPayments", HITId=hit["HITId"])
        ]
        for work in each("list_assignments_for_hit", "Assignments", HITId=hit["HITId"]):
            books.sets[work["WorkerId"]] += 1
            books.earned[work["WorkerId"]] += _cents(hit["Reward"])
            if work["AssignmentStatus"] == "Approved":
                payments.append((work["WorkerId"], _cents(hit["Reward"])))
        for worker, cents in payments:
            books.paid[worker] += cents
            books.spent += cents + max(1, round(cents / 5))
    return books


def _prolific_books(trial):
    def submission_id(address):
        return parse_qs(urlsplit(address).query)["SESSION_ID"][0]

    sets = {submission_id(address): count for address, count in trial.diary.sets.items()}
    finished = set(map(submission_id, trial.diary.handed_in))
    headers = {"Authorization": "Token trial"}
    with httpx.Client(
        base_url=f"{trial.sandbox_url}/api/v1", headers=headers, trust_env=False
    ) as api:
        studies = api.get("/studies/").json()["results"]
        books = Books(len(studies) - 1, Counter(), Counter(), Counter(), 0, 0)
        study = studies[0]
        for address, cents in trial.diary.turned_away.items():
            books.earned[parse_qs(urlsplit(address).query)["PROLIFIC_PID"][0]] += cents
        books.unreviewed += study["status"] == "ACTIVE"
        cost = api.get(f"/studies/{study['id']}/cost/").json()
        books.spent = sum(
            part["amount"] for kind in ("rewards", "bonuses") for part in cost[kind].values()
        )
        address = f"/submissions/?study={study['id']}&page_size=100"
        while address:
            listing = api.get(address).json()
            address = listing["_links"]["next"]["href"]
            for row in listing["results"]:
                work = api.get(f"/submissions/{row['id']}/").json()
                worker, done = work["participant"], sets.get(row["id"], 0)
                approved = work["status"] == "APPROVED"
                # Returned just as the time to return ran out, it gets its reward as a bonus.
                late = work["return_requested"] and study["reward"] in (
                    work["bonus_payments"] or ()
                )
                whole = row["id"] in finished or (done and (approved or late))
                books.sets[worker] += done
                books.earned[worker] += (
                    study["reward"] if whole else done * trial.pay["reward_cents"]
                )
                books.paid[worker] += study["reward"] * approved + sum(work["bonus_payments"] or ())
                # One that holds no work waits for the operator, and is never rejected for them.
                books.unreviewed += work["status"] == "AWAITING REVIEW" and done > 0
                books.rejected += work["status"] == "REJECTED"
    return books


def read_books(trial):
    return {"mturk": _mturk_books, "prolific": _prolific_books}[trial.market](trial)


def findings(trial, books):
    """Every way in which the trial broke a promise."""
    with trial.study.db.read() as tx:
        names = {worker.id: worker.name for worker in tx.find(Worker)}
        payments, tasks, pages = tx.find(Payment), tx.find(Task), tx.find(Page)
        counted = {arrival.id for arrival in tx.find(Arrival, state="confirmed")}
        outcome = tx.header().outcome
    doubted = {(each.visit_id, each.cents) for each in payments if each.state == "doubtful"}
    flagged = Counter()
    for payment in payments:
        if payment.state != "paid" and (payment.visit_id, payment.cents) in doubted:
            flagged[names[payment.worker_id]] += payment.cents

    if books.duplicates:
        yield f"{books.duplicates} postings were published twice"
    if books.rejected:
        yield f"{books.rejected} submissions were rejected"
    if books.unreviewed:
        yield f"{books.unreviewed} postings or submissions were left open"
    for worker in books.sets | books.paid:
        bonuses = (
            each["cents"] for each in trial.pay["bonuses"] if books.sets[worker] >= each["sets"]
        )
        due, paid = books.earned[worker] + sum(bonuses), books.paid[worker]
        if paid > due:
            yield f"{worker} was overpaid: {paid} for {due}"
        if paid + flagged[worker] < due:
            yield f"{worker} was underpaid: {paid}, and {flagged[worker]} flagged, for {due}"
    done = Counter(page.task for page in pages if page.arrival_id in counted)
    for task in tasks:
        is_short = outcome == "complete" and done[task.name] < task.budget - task.spared
        if done[task.name] > task.budget or is_short:
            yield f"{task.name} was done {done[task.name]} times on a budget of {task.budget}"
    if books.sets.total() > sum(task.budget for task in tasks):
        yield f"the marketplace has {books.sets.total()} sets, which is over the budget"
    stored = {page.arrival_id: page.answers for page in pages}
    for arrival, answers in trial.diary.acknowledged.items():
        if stored.get(arrival) != answers:
            yield f"the acknowledged answers of arrival {arrival} were lost"
    if books.spent > trial.pay.get("spend_cap_cents", books.spent):
        yield f"{books.spent} was spent, which is over the cap"
