import pytest
from playwright.sync_api import expect

from tests.server.dashboard.browser import chromium

PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright's event loop would be in the way of other tests' own."""
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    """Fails its test if a script throws, or if anything is asked of another host."""
    faults = []

    def check_host(request):
        if not request.url.removeprefix("blob:").startswith(("http://127.0.0.1:", "data:")):
            faults.append(request.url)

    with browser.new_context(timezone_id="Asia/Kolkata") as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", check_host)
        yield page
    assert not faults
