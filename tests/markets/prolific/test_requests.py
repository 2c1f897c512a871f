"""Every request that a study sends to Prolific fits Prolific's own OpenAPI description."""

import re

import pytest
import yaml
from jsonschema import Draft202012Validator, ValidationError

from mturk_dta.store.records import Payment
from mturk_dta.study.admin import actions, decisions
from tests.markets.prolific.participants import BONUS, do_sets, session, type_code, wind_up
from tests.markets.wire import Call
from tests.support import shared_file

EVERY_CALL = {
    "GET /users/me/",
    "GET /workspaces/",
    "GET /workspaces/{workspace_id}/balance/",
    "GET /workspaces/{workspace_id}/projects/",
    "GET /projects/{project_id}/studies/",
    "POST /study-cost-calculator/",
    "POST /studies/",
    "GET /studies/{id}/",
    "PATCH /studies/{id}/",
    *(f"POST /studies/{{id}}/transition/ {each}" for each in ("PUBLISH", "PAUSE", "START", "STOP")),
    "POST /participant-groups/",
    *(f"{verb} /participant-groups/{{id}}/participants/" for verb in ("GET", "POST", "DELETE")),
    "GET /submissions/",
    "GET /submissions/{id}/",
    *(f"POST /submissions/{{id}}/transition/ {each}" for each in ("APPROVE", "REJECT", "COMPLETE")),
    "POST /submissions/{id}/request-return/",
    "POST /submissions/bonus-payments/",
    "POST /bulk-bonus-payments/{id}/pay/",
}


@pytest.fixture(scope="module")
def spec():
    text = shared_file("reference/prolific-openapi.yaml").read_text(encoding="utf-8")
    spec = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    # As published, a bound is exactly one of integer and number, which no integer can be.
    for end in ("Lower", "Upper"):
        bound = spec["components"]["schemas"][f"RangeFilterSelectedRange{end}"]
        bound["anyOf"] = bound.pop("oneOf")
    return spec


def validate(spec, call):
    """Raise unless the call fits. Gives the operation's name, with any action."""

    def check(value, schema):
        Draft202012Validator(schema | {"components": spec["components"]}).validate(value)

    method, path = call.name.split()
    template = min(
        (t for t in spec["paths"] if re.fullmatch(re.sub(r"{\w+}", r"\\w+", t), f"/api/v1{path}")),
        key=lambda template: template.count("{"),
    )
    operation = spec["paths"][template][method.lower()]
    allowed = {each["name"]: each for each in operation["parameters"] if each["in"] == "query"}
    assert {name for name in allowed if allowed[name].get("required")} <= set(call.query)
    for name, value in call.query.items():
        schema = allowed[name]["schema"]
        check(int(value) if schema.get("type") == "integer" else value, schema)
    if "requestBody" in operation:
        # Stricter than the description, which lets a misspelt field through.
        schema = operation["requestBody"]["content"][call.headers["content-type"]]["schema"]
        check(call.body, schema | {"unevaluatedProperties": False})
    else:
        assert call.body is None
    action = (call.body or {}).get("action", "")
    return f"{method} {template.removeprefix('/api/v1')} {action}".strip()


def test_every_call_of_a_real_run_is_valid(spec, wired):
    filters = [{"filter_id": "approval_rate", "selected_range": {"lower": 95}}]
    rig = wired(
        "prolific",
        arrivals=20,
        pay=BONUS,
        prolific={"return_minutes": 0, "filters": filters},
        workers={"block": ["f" * 24], "max_sets": 4},
    )
    rig.study.market.payer.balance()
    rig.person(1).work()
    actions.set_state(rig.study, "paused")
    rig.poll()
    actions.set_state(rig.study, "recruiting")
    empty = do_sets(rig, 2, 0)
    type_code(empty, "")
    for blocked in (True, False):
        actions.set_blocked(rig.study, empty.name, blocked)
        rig.poll()
    decisions.reject(rig.study, session(empty), "No.")
    do_sets(rig, 3, 2)
    rig.control(advance_seconds=3600)
    wind_up(rig)
    assert len(rig.find(Payment, state="paid")) == 4
    assert {validate(spec, call) for call in rig.wire.calls} == EVERY_CALL
    assert all(call.headers["authorization"].startswith("Token ") for call in rig.wire.calls)
    draft = rig.wire.sent("POST /studies/")[0].body
    assert [each["filter_id"] for each in draft["filters"]] == [
        "approval_rate",
        "custom_blocklist",
        "participant_group_blocklist",
    ]
    assert draft["submissions_config"] == {
        "max_submissions_per_participant": 2,
        "max_concurrent_submissions": 3,
    }


@pytest.mark.parametrize(
    ("name", "query", "body"),
    [
        ("GET /submissions/", {"page": "1"}, None),
        ("GET /submissions/", {"study": "a", "ordering": "size"}, None),
        ("POST /studies/", {}, {"name": "Too little"}),
        ("PATCH /studies/a/", {}, {"total_places": 3}),
        ("POST /studies/a/transition/", {}, {"action": "GO"}),
    ],
)
def test_the_validator_notices_a_bad_request(spec, name, query, body):
    with pytest.raises((AssertionError, ValidationError)):
        validate(spec, Call(name, query, {"content-type": "application/json"}, body))
