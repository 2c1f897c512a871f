"""What participants and the researcher do on Prolific's own site, and what it then shows."""

import httpx

from mturk_dta.store.records import Posting, Visit
from mturk_dta.study.admin import actions

SUBMISSION = r"GET /submissions/\w+/"
LIST = "GET /submissions/"
STUDY = r"GET /studies/\w+/"
PAY = r"POST /bulk-bonus-payments/\w+/pay/"
SET_UP = "POST /submissions/bonus-payments/"
MOVE = r"POST /submissions/\w+/transition/"
BONUS = {"bonuses": [{"sets": 2, "cents": 25}]}


def by_hand(rig, method, path, **body):
    url, headers = f"{rig.sandbox_url}/api/v1/{path}", {"Authorization": "Token by-hand"}
    reply = httpx.request(
        method, url, json=body or None, headers=headers, trust_env=False, verify=False
    )
    return reply.raise_for_status().json() if reply.content else None


def study_path(rig):
    return f"studies/{rig.find(Posting)[0].market_id}/"


def session(person):
    return person.held.forms["return"]["fields"]["id"]


def outcome(person):
    """The status and the bonuses that Prolific shows for their latest submission."""
    rules, person.rig.wire._rules = person.rig.wire._rules, []
    detail = by_hand(person.rig, "GET", f"submissions/{session(person)}/")
    person.rig.wire._rules = rules
    return detail["status"], detail["bonus_payments"]


def do_sets(rig, number, sets):
    """A participant who has done this many sets, and has not gone back to Prolific."""
    person = rig.person(number)
    person.begin()
    for _ in range(sets):
        person.answer()
    return person


def type_code(person, code):
    person.post(person.held.forms["complete"], cc=code)


def asked_to_return(rig):
    return [visit for visit in rig.find(Visit) if visit.return_asked_at]


def wind_up(rig):
    actions.set_state(rig.study, "stopped")
    return rig.finish()
