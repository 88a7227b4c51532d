"""The machine's own Chromium, under Playwright."""

import re
from contextlib import contextmanager
from urllib.parse import urlencode

import httpx
from playwright.sync_api import expect, sync_playwright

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


def traces(page, chart="timeline"):
    """What Plotly has drawn, by name."""
    drawn = page.evaluate("(id) => document.getElementById(id).data", chart)
    return {trace.get("name"): trace for trace in drawn}


def history(server, name):
    url = f"{server.url}/v1/optimizers/{name}/history?limit=10000"
    return httpx.get(url, timeout=120).json()["results"]


def shows(page, first, last):
    expect(page.locator("#extent")).to_contain_text(f"Results {first:,} to {last:,}.")
    wait_for_charts(page)


def choose(page, label, value):
    page.get_by_role("combobox", name=re.compile(f"^{label}")).select_option(label=value)
    wait_for_charts(page)
