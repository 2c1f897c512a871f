from contextlib import ExitStack

import pytest

from tests.markets.wire import wired_rig


@pytest.fixture
def wired(tmp_path):
    """Like `make_rig`, with a `wire` between the study and the sandbox."""
    with ExitStack() as cleanup:
        yield lambda market, **values: wired_rig(cleanup, tmp_path, market, **values).start()
