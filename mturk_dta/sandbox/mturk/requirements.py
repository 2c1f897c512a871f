"""Qualification requirements: which are well formed, and which a worker meets."""

import operator
import re
from collections.abc import Callable
from typing import Any

from mturk_dta.sandbox.mturk.errors import does_not_exist, invalid_combination, invalid_value
from mturk_dta.sandbox.records import Json, Transaction

PERCENT_APPROVED = "000000000000000000L0"
NUMBER_APPROVED = "00000000000000000040"
LOCALE = "00000000000000000071"
ADULT = "00000000000000000060"
MASTERS = ("2F1QJWKUDD8XADTFD2Q0G6UTO95ALH", "2ARFPLSP75KLA8M8DH1HTEQVJT3SY6")
SYSTEM_TYPES = {
    PERCENT_APPROVED: "Percent of assignments approved",
    NUMBER_APPROVED: "Number of HITs approved",
    LOCALE: "Location",
    ADULT: "Adult content",
    **dict.fromkeys(MASTERS, "Masters"),
}
_NEWCOMER = {
    "country": "US",
    "subdivision": "",
    "adult": 1,
    "masters": 0,
    "approved": 0,
    "rejected": 0,
}
_ORDERINGS: dict[str, Callable[[int, int], bool]] = {
    "LessThan": operator.lt,
    "LessThanOrEqualTo": operator.le,
    "GreaterThan": operator.gt,
    "GreaterThanOrEqualTo": operator.ge,
}


def normalised(db: Transaction, requirement: Json) -> Json:
    """Check a requirement, and spell out what it guards in both the old way and the new."""
    type_id = requirement["QualificationTypeId"]
    if type_id not in SYSTEM_TYPES and not db.find("qualification_types", type_id):
        raise does_not_exist("QualificationType", type_id)
    if "ActionsGuarded" in requirement and "RequiredToPreview" in requirement:
        raise invalid_combination("ActionsGuarded", "RequiredToPreview")
    _check_values(requirement)
    implied = "PreviewAndAccept" if requirement.get("RequiredToPreview") else "Accept"
    guarded = requirement.get("ActionsGuarded", implied)
    return requirement | {"ActionsGuarded": guarded, "RequiredToPreview": guarded != "Accept"}


def _check_values(requirement: Json) -> None:
    comparator = requirement["Comparator"]
    wanted, other = "IntegerValues", "LocaleValues"
    if requirement["QualificationTypeId"] == LOCALE:
        wanted, other = other, wanted
        if comparator not in ("EqualTo", "NotEqualTo", "In", "NotIn"):
            raise invalid_value("Comparator", comparator, "It does not apply to a locale.")
    if requirement.get(other):
        raise invalid_value(other, requirement[other], f"This type takes {wanted}.")
    values = requirement.get(wanted, [])
    if comparator in ("Exists", "DoesNotExist"):
        fits, rule = not values, "no values"
    elif comparator in ("In", "NotIn"):
        fits, rule = bool(values), "at least one value"
    else:
        fits, rule = len(values) == 1, "exactly one value"
    if not fits:
        raise invalid_value(wanted, values, f"{comparator} takes {rule}.")


def describe(db: Transaction, requirement: Json) -> str:
    """For a worker to read, as in "Location: equal to GB"."""
    type_id = requirement["QualificationTypeId"]
    name = SYSTEM_TYPES.get(type_id) or db.value(
        "SELECT name FROM qualification_types WHERE id = ?", type_id
    )
    comparator = re.sub(r"\B([A-Z])", r" \1", requirement["Comparator"]).lower()
    values = [str(value) for value in requirement.get("IntegerValues", ())]
    values += ["-".join(locale.values()) for locale in requirement.get("LocaleValues", ())]
    return f"{name or 'A deleted qualification'}: {comparator} {', '.join(values)}".strip()


def profile(db: Transaction, worker: str) -> Json:
    """What the worker says of themselves on the site, for the system types to read."""
    row = db.first("SELECT * FROM profiles WHERE worker = ?", worker)
    return dict(row) if row else _NEWCOMER


def meets(db: Transaction, worker: str, requirement: Json) -> bool:
    type_id, comparator = requirement["QualificationTypeId"], requirement["Comparator"]
    if type_id == LOCALE:
        home = profile(db, worker)
        listed = any(_lives_in(home, locale) for locale in requirement["LocaleValues"])
    else:
        score = _score(db, worker, type_id)
        if comparator == "DoesNotExist" or score is None:
            return comparator == "DoesNotExist" and score is None
        if comparator == "Exists":
            return True
        if comparator in _ORDERINGS:
            return _ORDERINGS[comparator](score, requirement["IntegerValues"][0])
        listed = score in requirement["IntegerValues"]
    return listed == (comparator in ("EqualTo", "In"))


def _lives_in(home: Json, locale: Json) -> bool:
    subdivision = locale.get("Subdivision") or home["subdivision"]
    return (locale["Country"].upper(), subdivision.upper()) == (
        home["country"],
        home["subdivision"],
    )


def _score(db: Transaction, worker: str, type_id: str) -> Any:
    if type_id == ADULT:
        return profile(db, worker)["adult"]
    if type_id in MASTERS:
        return profile(db, worker)["masters"] or None
    if type_id in (NUMBER_APPROVED, PERCENT_APPROVED):
        sql = "SELECT count(*) FROM assignments WHERE worker = ? AND status = ?"
        claimed = profile(db, worker)
        approved = db.value(sql, worker, "Approved") + claimed["approved"]
        if type_id == NUMBER_APPROVED:
            return approved
        reviewed = approved + db.value(sql, worker, "Rejected") + claimed["rejected"]
        return 100 if reviewed < 100 else 100 * approved // reviewed
    return db.value(
        "SELECT value FROM qualifications WHERE type_id = ? AND worker = ? AND status = 'Granted'",
        type_id,
        worker,
    )
