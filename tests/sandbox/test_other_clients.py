"""One requester's day, told through two clients that we did not write."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from botocore import xform_name

from tests.sandbox.support import HIT
from tests.support import missing


@pytest.fixture
def environment():
    """Keeps the user's own AWS settings and proxies away from the clients."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("AWS_") and not name.lower().endswith("_proxy")
    }
    return kept | {
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }


@pytest.fixture
def aws_cli(sandbox, environment):
    if not shutil.which("aws"):
        missing("The AWS CLI")

    def call(operation, **request):
        command = ["aws", "mturk", xform_name(operation, "-"), "--endpoint-url", sandbox.url]
        command += ["--output", "json", "--cli-input-json", json.dumps(request)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
        return {"error": done.stderr} if done.returncode else json.loads(done.stdout or "{}")

    return call


@pytest.fixture
def javascript_sdk(sandbox, environment):
    probe = ["node", "-e", "require.resolve('@aws-sdk/client-mturk')"]
    if not shutil.which("node") or subprocess.run(probe, capture_output=True).returncode:
        missing("@aws-sdk/client-mturk (on NODE_PATH)")
    command = ["node", Path(__file__).with_name("client.cjs"), sandbox.url]
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as node:

        def call(operation, **request):
            print(
                json.dumps({"operation": operation, "input": request}), file=node.stdin, flush=True
            )
            return json.loads(node.stdout.readline())

        yield call


@pytest.mark.parametrize("client", ["aws_cli", "javascript_sdk"])
def test_a_gated_hit_from_creation_to_payment(request, sandbox, client):
    call = request.getfixturevalue(client)
    created = call(
        "CreateQualificationType",
        Name="Eyes",
        Description="Sharp",
        QualificationTypeStatus="Active",
    )
    kind = {"QualificationTypeId": created["QualificationType"]["QualificationTypeId"]}
    requirements = [kind | {"Comparator": "Exists"}]
    hit = call("CreateHIT", **HIT, MaxAssignments=2, QualificationRequirements=requirements)["HIT"]
    assert not sandbox.accept(hit)
    call("AssociateQualificationWithWorker", **kind, WorkerId="ALICE")
    sandbox.work(hit, colour="grün")

    (assignment,) = call("ListAssignmentsForHIT", HITId=hit["HITId"])["Assignments"]
    assert "gr&#252;n" in assignment["Answer"]
    key = {"AssignmentId": assignment["AssignmentId"]}
    call("ApproveAssignment", **key)
    bonus = key | {"WorkerId": "ALICE", "BonusAmount": "1", "Reason": "Thanks"}
    assert "error" not in call("SendBonus", **bonus, UniqueRequestToken="t")
    error = call("SendBonus", **bonus, UniqueRequestToken="t")["error"]
    assert "RequestError" in error
    assert "already been processed" in error
    call("UpdateExpirationForHIT", HITId=hit["HITId"], ExpireAt="2000-01-01T00:00:00Z")
    assert [each["HITStatus"] for each in call("ListHITs")["HITs"]] == ["Reviewable"]
    assert call("GetAccountBalance")["AvailableBalance"] == "9998.74"
