"""Checks a request against botocore's service model, and the limits that the model leaves out."""

import re
from functools import cache
from typing import Any

from botocore.loaders import Loader

from mturk_dta.sandbox.accounts import parse_cents
from mturk_dta.sandbox.mturk.errors import ApiError, invalid, invalid_value
from mturk_dta.sandbox.records import Json

YEAR = 31_536_000
MOST_SLOTS = 1_000_000_000
_RANGES = {
    "LifetimeInSeconds": (30, YEAR),
    "AssignmentDurationInSeconds": (30, YEAR),
    "AutoApprovalDelayInSeconds": (0, 2_592_000),
    "RetryDelayInSeconds": (0, YEAR),
    "MaxAssignments": (1, MOST_SLOTS),
    "NumberOfAdditionalAssignments": (1, MOST_SLOTS),
}
_LONGEST = {
    "Title": 128,
    "Description": 2000,
    "Keywords": 1000,
    "RequesterAnnotation": 255,
    "RequesterFeedback": 1024,
    "Subject": 200,
    "MessageText": 4096,
    "QualificationRequirements": 10,
    "IntegerValues": 15,
    "LocaleValues": 30,
    "WorkerIds": 100,
}
_NOT_BLANK = {"Title", "Description", "Name", "Reason", "Subject", "MessageText"}  # if required
_TYPES: dict[str, tuple[type, ...]] = {
    "structure": (dict,),
    "list": (list,),
    "string": (str,),
    "boolean": (bool,),
    "integer": (int,),
    "long": (int,),
    "timestamp": (int, float),
}
_LARGEST = {"integer": 2**31 - 1, "long": 2**63 - 1, "timestamp": 2**63 - 1}
CONTROL_CODES = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")  # those XML cannot carry


@cache
def service_model() -> Json:
    model: Json = Loader().load_data("mturk/2017-01-17/service-2")
    return model


def validated(operation: str, request: Json) -> Json:
    """The request without null or unknown members, which AWS services ignore."""
    shape = service_model()["operations"][operation]["input"]["shape"]
    members: Json = _checked(operation, request, shape)
    return members


def check_range(name: str, value: int, least: int, most: int) -> None:
    if not least <= value <= most:
        raise invalid(
            f"The value {value} is invalid for {name}. Valid values range from {least} to {most}."
        )


def cents_of(request: Json, name: str) -> int:
    cents = parse_cents(request[name])
    if cents is None:
        raise invalid_value(name, request[name], "It is too large.")
    return cents


def _checked(name: str, value: Any, shape_name: str) -> Any:
    shape = service_model()["shapes"][shape_name]
    kind = shape["type"]
    if type(value) not in _TYPES[kind] or (kind in _LARGEST and abs(value) > _LARGEST[kind]):
        raise ApiError(f"{name} must be of type {kind}.", kind="SerializationException")
    if kind == "structure":
        for member in shape.get("required", ()):
            if value.get(member) is None:
                raise _violation(member, "null", "not be null")
            if member in _NOT_BLANK and not str(value[member]).strip():
                raise invalid_value(member, value[member], "It may not be blank.")
        return {
            member: _checked(member, item, shape["members"][member]["shape"])
            for member, item in value.items()
            if item is not None and member in shape["members"]
        }
    _check_model(name, value, shape)
    _check_limits(name, value)
    if kind == "list":
        return [_checked(f"{name}.member", item, shape["member"]["shape"]) for item in value]
    return value


def _check_model(name: str, value: Any, shape: Json) -> None:
    measure, size = ("length", len(value)) if isinstance(value, str | list) else ("value", value)
    if "min" in shape and size < shape["min"]:
        raise _violation(name, value, f"have {measure} greater than or equal to {shape['min']}")
    if "max" in shape and size > shape["max"]:
        raise _violation(name, value, f"have {measure} less than or equal to {shape['max']}")
    if "pattern" in shape and not re.fullmatch(shape["pattern"], value[:100]):
        raise _violation(name, value, f"satisfy regular expression pattern: {shape['pattern']}")
    if "enum" in shape and value not in shape["enum"]:
        raise _violation(name, value, f"satisfy enum value set: [{', '.join(shape['enum'])}]")


def _check_limits(name: str, value: Any) -> None:
    if name in _RANGES:
        check_range(name, value, *_RANGES[name])
    if name in _LONGEST and len(value) > _LONGEST[name]:
        raise invalid_value(name, value, f"Its length may be at most {_LONGEST[name]}.")
    if name == "RequesterFeedback" and CONTROL_CODES.search(value):
        raise invalid_value(name, value, "It may not hold control characters.")


def _violation(name: str, value: object, rule: str) -> ApiError:
    return ApiError(
        f"1 validation error detected: Value '{str(value)[:80]}' at '{name[0].lower()}{name[1:]}' "
        f"failed to satisfy constraint: Member must {rule}",
        kind="ValidationException",
    )
