"""The wire to the Requester API: boto3's client, its errors, and question and answer XML."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.parsers.expat import ExpatError

import xmltodict

from mturk_dta.markets.base import MAX_REPLY_BYTES, MarketError, Refused, Submission, Unauthorised

_SCHEMAS = "http://mechanicalturk.amazonaws.com/AWSMechanicalTurkDataSchemas"
_MAX_ANSWER_CHARACTERS = 1_000_000
_MAX_ANSWER_TAGS = 40_000
_MAX_ANSWER_DEPTH = 8


@contextmanager
def expected_shape() -> Iterator[None]:
    """botocore passes on whatever a server sends, with members missing or of the wrong type."""
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as e:
        raise MarketError(f"the reply is not the Requester API's ({type(e).__name__}).") from e


class RequesterApi:
    def __init__(self, url: str, local: bool, advice: str = "") -> None:
        self._url, self._local, self._advice = url, local, advice
        self._client: Any = None
        self._lock = threading.Lock()

    def _connect(self) -> Any:
        import boto3
        import botocore.session
        from botocore.config import Config

        # botocore would otherwise repeat a SendBonus that timed out.
        config = Config(retries={"total_max_attempts": 1}, connect_timeout=5, read_timeout=15)
        if self._local:
            # Neither the user's profile nor their keys may reach a local endpoint.
            unset = (None, None, None, None)
            blank = botocore.session.Session(
                dict.fromkeys(("profile", "config_file", "credentials_file"), unset)
            )
            session = boto3.Session("sandbox", "sandbox", botocore_session=blank)
            config = config.merge(Config(proxies={}, defaults_mode="legacy"))
        else:
            session = boto3.Session()
        client = session.client("mturk", "us-east-1", endpoint_url=self._url, config=config)
        client.meta.events.register("before-parse", _limit_size)
        return client

    @expected_shape()
    def call(self, operation: str, **arguments: Any) -> Any:
        from botocore import exceptions

        try:
            with self._lock:
                self._client = self._client or self._connect()
            return getattr(self._client, operation)(**arguments)
        except exceptions.ClientError as error:
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
            definite = 400 <= status < 500 and status != 408
            raise (Refused if definite else MarketError)(self._explain(error)) from error
        except (exceptions.NoCredentialsError, exceptions.ProfileNotFound) as error:
            raise Unauthorised(self._explain(error)) from error
        except (  # nothing was sent
            exceptions.ParamValidationError,
            exceptions.EndpointConnectionError,
            exceptions.ConnectTimeoutError,
        ) as error:
            raise Refused(self._explain(error)) from error
        except exceptions.BotoCoreError as error:
            raise MarketError(self._explain(error)) from error

    def _explain(self, error: Exception) -> str:
        return f"{str(error)[:500]} {self._advice}".strip()

    def each(self, operation: str, member: str, **arguments: Any) -> Iterator[Any]:
        """Every row of a list. The last full page still carries a token."""
        while True:
            reply = self.call(operation, MaxResults=100, **arguments)
            yield from reply.get(member, [])
            if not reply.get("NextToken"):
                return
            if reply["NextToken"] == arguments.get("NextToken"):
                raise MarketError(f"{operation} gives the same page again and again.")
            arguments["NextToken"] = reply["NextToken"]

    @expected_shape()
    def submissions(self, hit: str) -> list[Submission]:
        """A HIT of ours has one assignment, so one page is all."""
        try:
            reply = self.call("list_assignments_for_hit", HITId=hit)
        except Refused as error:
            if "does not exist" not in str(error):
                raise
            return []
        return [_submission(assignment) for assignment in reply.get("Assignments", [])]

    @expected_shape()
    def submission(self, assignment: str) -> Submission:
        return _submission(self.call("get_assignment", AssignmentId=assignment)["Assignment"])


def _limit_size(response_dict: dict[str, Any], **_: Any) -> None:
    if len(response_dict["body"]) > MAX_REPLY_BYTES:
        raise MarketError(f"the marketplace's reply is over {MAX_REPLY_BYTES:,} bytes long.")


def _submission(assignment: Any) -> Submission:
    accepted, submitted = assignment.get("AcceptTime"), assignment.get("SubmitTime")
    return Submission(
        assignment=assignment["AssignmentId"],
        worker=assignment["WorkerId"],
        status=assignment["AssignmentStatus"].lower(),
        started_at=accepted and accepted.timestamp(),
        handed_in_at=submitted and submitted.timestamp(),
        answers=parse_answers(assignment.get("Answer", "")),
    )


def external_question(url: str) -> str:
    question = {
        "@xmlns": f"{_SCHEMAS}/2006-07-14/ExternalQuestion.xsd",
        "ExternalURL": url,
        "FrameHeight": 0,
    }
    return str(xmltodict.unparse({"ExternalQuestion": question}))


def parse_answers(xml: str) -> dict[str, str]:
    """The fields of a QuestionFormAnswers document; none if it is unreadable or past a limit."""
    if len(xml) > _MAX_ANSWER_CHARACTERS or xml.count("<") > _MAX_ANSWER_TAGS or "<!DOCTYPE" in xml:
        return {}

    def shallow(path: list[Any], key: str, value: Any) -> tuple[str, Any]:
        if len(path) > _MAX_ANSWER_DEPTH:
            raise ValueError("nested too deeply")
        return key, value

    try:
        document = xmltodict.parse(
            xml, force_list=("Answer",), strip_whitespace=False, postprocessor=shallow
        )
        return {
            answer["QuestionIdentifier"].strip(): answer["FreeText"]
            for answer in document["QuestionFormAnswers"]["Answer"]
            if isinstance(answer.get("FreeText"), str)
        }
    except (ExpatError, ValueError, LookupError, TypeError, AttributeError):
        return {}
