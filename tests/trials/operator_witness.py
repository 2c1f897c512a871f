"""Ends an operator's trial, and judges it from the marketplace's records and the workers' own."""

from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

from mturk_dta.store.records import Payment, Task, Visit, Worker
from mturk_dta.study.admin import actions, payments
from mturk_dta.study.reports.audit import audit
from tests.markets.prolific.participants import by_hand
from tests.support import requester, rows
from tests.trials.edits import REWARD
from tests.trials.operator_trial import BLOCK, OperatorTrial

_THRESHOLD_CENTS = 40  # anything above this is a threshold's bonus or an extra payment


@dataclass
class Record:
    """What the marketplace shows of one submission."""

    worker: str
    status: str
    bonuses: list


def read_marketplace(trial):
    rig = trial.rig
    if trial.market == "prolific":
        listed = by_hand(rig, "GET", "submissions/?page_size=100")["results"]
        return {
            (row["id"], row["participant_id"]): Record(
                row["participant_id"], row["status"].lower(), row["bonus_payments"]
            )
            for row in listed
        }
    client, records = requester(rig.sandbox_url), {}
    for page in client.get_paginator("list_hits").paginate():
        for hit in (each for each in page["HITs"] if not each["NumberOfAssignmentsAvailable"]):
            bonuses = client.list_bonus_payments(HITId=hit["HITId"])["BonusPayments"]
            cents = [int(Decimal(each["BonusAmount"]) * 100) for each in bonuses]
            for work in client.list_assignments_for_hit(HITId=hit["HITId"])["Assignments"]:
                record = Record(work["WorkerId"], work["AssignmentStatus"].lower(), cents)
                records[work["AssignmentId"], work["WorkerId"]] = record
    return records


def wind_up(trial):
    """Everyone leaves, and the operator stops the study and looks up each doubtful payment."""
    rig = trial.rig
    rig.advance(3700)
    actions.set_state(rig.restart().study, "stopped")
    rig.poll_until(lambda: rig.header().outcome)
    while doubtful := rig.find(Payment, state="doubtful"):
        payment = doubtful[0]
        (visit,), (worker,) = (
            rig.find(Visit, id=payment.visit_id),
            rig.find(Worker, id=payment.worker_id),
        )
        records = read_marketplace(trial)
        if payment.cents > _THRESHOLD_CENTS:
            own = [each for each in records.values() if each.worker == worker.name]
            arrived = any(payment.cents in each.bonuses for each in own)
        else:
            shown = records[visit.assignment, worker.name].bonuses
            arrived = sum(each for each in shown if each <= _THRESHOLD_CENTS) >= payment.cents
        (payments.mark_paid if arrived else payments.resend)(rig.study, payment.key)
        rig.restart().poll_until(lambda: rig.header().outcome)
    if trial.market == "link":
        trial.pay_out()
    elif trial.market == "mturk" and trial.restored:
        _record_lost_extras(trial)


def _record_lost_extras(trial):
    """The manual's one step after a restore on MTurk: record each `pay` that the audit finds."""
    rig = trial.rig
    for (assignment, name), record in read_marketplace(trial).items():
        for visit in rig.find(Visit, assignment=assignment, state="accepted"):
            ours = sum(p.cents for p in rig.find(Payment, visit_id=visit.id) if p.kind != "reward")
            extra = sum(record.bonuses) - ours
            if extra > 300 and rig.find(Worker, name=name):
                payments.pay_extra(rig.study, name, extra, assignment, by_hand=True)


def findings(trial):
    rig = trial.rig
    yield from audit(rig.study).problems
    yield from (
        f"{task} is over its budget" for task in rig.find(Task) if task.completed > task.budget
    )
    if trial.market == "link":
        yield from _judge_sheets(trial)
        return
    records, spent = read_marketplace(trial), 0
    reward, fee = {"mturk": (REWARD, 0.2), "prolific": (BLOCK * REWARD, 0.333)}[trial.market]
    for place in trial.places:
        record = records.get((place.submission, place.person.name))
        if trial.market == "mturk" and not place.handed_in:
            continue  # MTurk keeps no record of it, and gives its id to the next worker
        small = [cents for cents in record.bonuses if cents <= _THRESHOLD_CENTS]
        paid = small + [reward] * (record.status == "approved")
        yield from (
            f"{place}, {record}: {each}" for each in _judge(trial, place, record, sum(paid))
        )
        paid += [cents for cents in record.bonuses if _THRESHOLD_CENTS < cents < 300]
        # People whom we turn away, and the operator's extra payments, are paid whatever the cap.
        spent += sum(cents + int(cents * fee + 0.5) for cents in paid) * (
            not place.promised_for_time
        )
    for name, account in trial.accounts.items():
        own = [cents for each in records.values() if each.worker == name for cents in each.bonuses]
        paid = Counter(cents for cents in own if cents > _THRESHOLD_CENTS)
        if not Counter(account.due) <= paid <= Counter(account.due + account.optional):
            yield f"{name} was paid bonuses of {own}, and was promised {account}"
    if spent > trial.highest_cap:
        yield f"{spent} was spent under a cap of {trial.highest_cap}"


def _judge(trial, place, record, paid):
    if record.status == "rejected" and not place.rejected:
        yield "rejected by the program"
    if trial.market == "mturk":
        if place.sets and record.status != "approved" and not place.blurred:
            yield "underpaid"
        return
    whole, part = BLOCK * REWARD, min(BLOCK, place.sets) * REWARD
    least = whole if place.finished and record.status != "returned" else part
    least = (whole if place.handed_in else 0) if place.blurred else least + place.promised_for_time
    most = whole if place.approved or place.finished or record.status == "approved" else part
    # A rejection that is reversed and approved comes on top of the pay for its finished sets.
    most += place.promised_for_time + (part if place.rejected or place.blurred else 0)
    if record.status == "approved" and not (place.sets or place.approved):
        yield "approved with no work"
    if not least <= paid <= most:
        yield f"paid {paid}, and due from {least} to {most}"


def _judge_sheets(trial):
    paid = Counter()
    for row in (row for sheet in trial.sheets for row in rows(sheet)):
        paid[row["worker"]] += int(row["cents"])
    extras = sum(each.cents for each in trial.rig.find(Payment, kind="extra"))
    if paid.total() - extras > trial.highest_cap:
        yield f"{paid.total() - extras} was spent under a cap of {trial.highest_cap}"
    for name, account in trial.accounts.items():
        own = [place for place in trial.places if place.person.name == name]
        least = sum(REWARD * place.sets for place in own if not place.blurred) + sum(account.due)
        most = sum(REWARD * place.sets for place in own) + sum(account.due + account.optional)
        if not least <= paid[name] <= most:
            yield f"{name} was paid {paid[name]}, and was due from {least} to {most}"


def run_operator_trial(folder, market, seed, steps):
    """The trial, once it is over, and every way in which it broke a promise."""
    trial = OperatorTrial(folder, market, seed)
    with trial.cleanup:
        trial.walk(steps)
        wind_up(trial)
        return trial, list(findings(trial))
