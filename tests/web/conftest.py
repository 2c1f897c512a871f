import pytest

PATIENCE_MS = 60_000  # the machine may be busy


@pytest.fixture
def new_page(browser):
    """Opens tabs that fail the test if a script throws: `new_page(java_script_enabled=False)`."""
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE_MS)
    contexts, errors = [], []

    def make(**options):
        contexts.append(browser.new_context(**options))
        contexts[-1].set_default_timeout(PATIENCE_MS)
        tab = contexts[-1].new_page()
        tab.on("pageerror", lambda error: errors.append(error))
        return tab

    yield make
    for context in contexts:
        context.close()
    assert errors == []


@pytest.fixture
def page(new_page):
    return new_page()
