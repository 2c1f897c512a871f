"""Keeps workers out of a study's HITs with a qualification that the HITs require them not to have.

MTurk's own block would count against a worker's account. This does not.
"""

from functools import cached_property
from typing import Any

from mturk_dta.markets.base import Refused
from mturk_dta.markets.mturk.api import RequesterApi, expected_shape


class MTurkBlocklist:
    """Its qualification is made when the first worker is added."""

    def __init__(self, api: RequesterApi, name: str) -> None:
        self._api, self._name = api, name

    @cached_property
    @expected_shape()
    def _type_id(self) -> str | None:
        query = {"Query": self._name, "MustBeRequestable": False, "MustBeOwnedByCaller": True}
        found = self._api.each("list_qualification_types", "QualificationTypes", **query)
        ids = [each["QualificationTypeId"] for each in found if each["Name"] == self._name]
        return str(ids[0]) if ids else None

    def requirements(self) -> list[dict[str, Any]]:
        """What a HIT must require, so that the members cannot take it."""
        if self._type_id is None:
            return []
        rule = {"Comparator": "DoesNotExist", "ActionsGuarded": "DiscoverPreviewAndAccept"}
        return [{"QualificationTypeId": self._type_id, **rule}]

    @expected_shape()
    def members(self) -> set[str]:
        if self._type_id is None:
            return set()
        query = {"QualificationTypeId": self._type_id, "Status": "Granted"}
        grants = self._api.each("list_workers_with_qualification_type", "Qualifications", **query)
        return {grant["WorkerId"] for grant in grants}

    @expected_shape()
    def add(self, worker: str) -> None:
        if self._type_id is None:
            del self._type_id  # if the reply is lost, the next try looks for it again
            self._type_id = self._api.call(
                "create_qualification_type",
                Name=self._name,
                Description="One study has no more work for you. It is no mark against you.",
                QualificationTypeStatus="Active",
            )["QualificationType"]["QualificationTypeId"]
        self._change("associate_qualification_with_worker", worker, SendNotification=False)

    def remove(self, worker: str) -> None:
        self._change("disassociate_qualification_from_worker", worker)

    def _change(self, operation: str, worker: str, **arguments: Any) -> None:
        try:
            self._api.call(
                operation, QualificationTypeId=self._type_id, WorkerId=worker, **arguments
            )
        except Refused as error:
            # MTurk knows no such worker, or has made the change already.
            if not any(word in str(error) for word in ("RequestError", "alidation")):
                raise
