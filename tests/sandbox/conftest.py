import pytest

from tests.sandbox.support import Prolific, running


@pytest.fixture
def sandbox(tmp_path):
    with running(tmp_path / "sandbox") as sandbox:
        yield sandbox


@pytest.fixture
def mturk(sandbox):
    return sandbox.mturk


@pytest.fixture
def prolific(sandbox):
    return Prolific(sandbox)
