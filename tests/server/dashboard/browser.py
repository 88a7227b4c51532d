"""The machine's own Chromium, under Playwright."""

from contextlib import contextmanager
from urllib.parse import urlencode

from playwright.sync_api import sync_playwright

from tests.tools import require_tool


@contextmanager
def chromium():
    path = require_tool("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        try:
            yield browser
        finally:
            browser.close()


def address(server, name, **query):
    return f"{server.url}/?{urlencode({'optimizer': name, **query})}"


def wait_for_charts(page):
    page.locator("#charts[aria-busy=false]").wait_for()
