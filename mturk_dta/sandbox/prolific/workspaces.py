"""The ready-made account, with a workspace and a project in each currency, and its prices."""

from dataclasses import dataclass

from mturk_dta.sandbox import accounts
from mturk_dta.sandbox.bodies import Refusal
from mturk_dta.sandbox.prolific.calls import Call, paged_list
from mturk_dta.sandbox.prolific.models import Quote
from mturk_dta.sandbox.records import Json, Transaction

FEE_PER_THOUSAND = 333


@dataclass(frozen=True)
class Workspace:
    id: str  # also names its account
    project: str
    currency: str
    floor: int  # cents or pence an hour
    recommended: int


WORKSPACES = (
    Workspace("a00000000000000000000001", "b00000000000000000000001", "USD", 800, 1200),
    Workspace("a00000000000000000000002", "b00000000000000000000002", "GBP", 600, 900),
)
BY_PROJECT = {workspace.project: workspace for workspace in WORKSPACES}


def fee(cents: int) -> int:
    return (cents * FEE_PER_THOUSAND + 500) // 1000


def with_fee(cents: int) -> int:
    return cents + fee(cents)


def _workspace(key: str) -> Workspace:
    for workspace in WORKSPACES:
        if workspace.id == key:
            return workspace
    raise Refusal("There is no workspace with that id.", 404)


def me(db: Transaction, call: Call) -> Json:
    return {"id": "c00000000000000000000001", "email": "researcher@example.org"}


def list_all(db: Transaction, call: Call) -> Json:
    rows = [{"id": each.id, "title": f"Sandbox {each.currency}"} for each in WORKSPACES]
    return paged_list(call, rows)


def list_projects(db: Transaction, call: Call) -> Json:
    project = {"id": _workspace(call.id).project, "title": "Sandbox project", "type": "PRIVATE"}
    return paged_list(call, [project])


def balance(db: Transaction, call: Call) -> Json:
    workspace = _workspace(call.id)
    total, held = accounts.funds(db, workspace.id)
    return {
        "currency_code": workspace.currency,
        "total_balance": total,
        "balance_breakdown": _breakdown(total),
        "available_balance": total - held,
        "available_balance_breakdown": _breakdown(total - held),
    }


def _breakdown(cents: int) -> Json:
    rewards = cents * 1000 // (1000 + FEE_PER_THOUSAND)
    return {"rewards": rewards, "fees": cents - rewards, "vat": 0}


def quote(db: Transaction, call: Call) -> Json:
    asked = Quote.model_validate(call.body)
    return {"total_cost": with_fee(asked.reward) * asked.total_available_places}


def recommend(db: Transaction, call: Call) -> list[Json]:
    rates = {each.currency: each for each in WORKSPACES}.get(call.query("currency"))
    if not rates or not call.query("workspace_id"):
        raise Refusal("Give a workspace_id, and a currency of USD or GBP.")
    _workspace(call.query("workspace_id"))
    return [
        {
            "currency": rates.currency,
            "min_reward_per_hour": rates.floor,
            "recommended_reward_per_hour": rates.recommended,
        }
    ]
