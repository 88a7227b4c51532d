"""The operator's screen in Chromium, while a small boiler runs on a real server."""

import threading
from datetime import UTC, datetime
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.server.dashboard.browser import address, choose, history, traces, wait_for_charts
from tests.server.dashboard.plants import Boiler
from tests.servers import Server

pytestmark = pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")


@pytest.fixture
def boiler(server, page, request):
    boiler = Boiler(server, request.node.name)
    boiler.last = boiler.run(25)
    page.goto(address(server, request.node.name))
    wait_for_charts(page)
    yield boiler
    boiler.remote.delete()


def press(page, button, answer=None):
    page.get_by_role("button", name=button, exact=True).first.click()
    if answer:
        confirm(page, answer)


def confirm(page, answer):
    page.locator("#confirm").get_by_role("button", name=answer).click()
    expect(page.locator("#confirm")).to_be_hidden()


def test_holding_going_and_resuming_each_ask_first(page, boiler):
    remote = boiler.remote
    press(page, "Hold", "Cancel")
    assert not remote.status.holding
    press(page, "Hold")
    page.get_by_label("Learn nothing").check()
    confirm(page, "Hold")
    expect(page.locator("#notices")).to_contain_text("nothing is being learnt")
    assert boiler.run(1).params == boiler.last.params

    press(page, "Go to the start")
    expect(page.locator("#confirm-lines li")).to_have_text(["air: 32 t/h", "damper: 40"])
    confirm(page, "Hold")
    assert boiler.run(14).x.tolist() == [32, 40]
    assert not remote.status.learning

    expect(page.locator("#told")).to_have_text("40")
    best = remote.best
    press(page, "Go to the best", "Hold")
    assert boiler.run(14).params == best.params

    press(page, "Resume", "Resume")
    assert not remote.status.holding
    expect(page.get_by_role("button", name="Resume")).to_be_hidden()


def test_an_edit_sends_what_was_changed_and_shows_a_refusal(page, boiler):
    press(page, "Edit bounds and limits")
    boiler.remote.update(bounds={"damper": (5, 95)})  # another operator, meanwhile
    page.get_by_label("air low").fill("1,000")
    press(page, "Review")
    expect(page.locator("#editor-failed")).to_contain_text("air low: write a number")
    page.get_by_label("air low").fill("41")
    press(page, "Review")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#confirm-failed")).to_contain_text("above high")
    confirm(page, "Cancel")

    edits = {"air low": "38,5", "damper step limit": "", "flue high": "830"}
    for label, text in edits.items():
        page.get_by_label(label).fill(text)
    press(page, "Review")
    lines = ["air low: 10 → 38.5", "damper step limit: 5 → none", "flue high: 850 → 830"]
    expect(page.locator("#confirm-lines li")).to_have_text(lines)
    confirm(page, "Apply")
    expect(page.locator("#editor")).to_be_hidden()
    spec = boiler.remote.spec
    assert [(b["low"], b["high"]) for b in spec["bounds"]] == [(38.5, 40), (5, 95)]
    assert (spec["max_step"], spec["constraints"][0]["high"]) == ([1.5, None], 830)
    expect(page.locator("#notices")).to_contain_text("walking in")


def test_a_wrong_reading_is_forgotten_from_the_table_and_the_chart(page, boiler):
    wrong = boiler.run(1, error=900)
    page.wait_for_function("() => timeline.data.some((trace) => trace.y.some((y) => y > 900))")
    press(page, f"Forget reading {wrong.id}", "Forget")
    expect(page.locator("#readings .forgotten td").nth(1)).to_have_text(str(wrong.id))
    assert boiler.remote.best.fitness < 100
    page.wait_for_function("() => timeline.data.find(({ name }) => name === 'edits').x.length")
    assert max(y for y in traces(page)["results"]["y"] if y is not None) < 100


def test_it_shows_what_the_plant_really_did(server, page, boiler, request):
    events, drawn = history(server, request.node.name), traces(page)
    assert drawn["applied 0"]["y"][::3] == [event["x"][0] for event in events]
    assert drawn["outputs 0"]["y"][::3] == [event["outputs"]["flue"] for event in events]
    assert drawn["context 0"]["y"][::3] == [event["context"]["load"] for event in events]
    assert drawn["high limit 0"]["y"] == [850, 850]
    expect(page.locator("#timeline-labels h3").first).to_have_text("Estimated best fitness")
    low, high = page.evaluate("map.layout.yaxis.range")
    assert 5 < low < min(event["x"][1] for event in events) < high < 95

    choose(page, "By", "time told")
    assert traces(page)["best"]["x"][:2] == ["2026-09-21 19:43:20.000", "2026-09-21 19:53:20.000"]

    before = boiler.remote.status.breaches
    boiler.remote.tell(boiler.remote.ask(20), [None] * 20, outputs={"flue": 900})
    expect(page.locator("#failures")).to_have_text("20")
    expect(page.locator("#breaches")).to_have_text(str(before + 20))
    expect(page.locator("#notices")).to_contain_text("evaluations all failed")
    expect(page.locator("#readings .breach")).to_have_count(10)
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth === 360")


def test_ten_minutes_between_readings_is_not_quiet(page, boiler):
    def later_by(minutes):
        def shifted(route):
            reply, now = route.fetch(), datetime.now(UTC).timestamp()
            date = format_datetime(datetime.fromtimestamp(now + 60 * minutes, UTC), usegmt=True)
            route.fulfill(response=reply, headers={**reply.headers, "date": date})

        page.route("**/view?*", shifted)
        expect(page.locator("#last-result")).to_contain_text(f"{minutes} min ago")
        status = page.inner_text("#status")
        page.unroute_all(behavior="wait")
        return status

    assert [later_by(12), later_by(40)] == ["Active", "Quiet"]


def test_only_the_full_token_sees_controls(page):
    with Server(None, "--read-token", "watcher", token="operator") as server:
        boiler = Boiler(server, "boiler")
        boiler.run(3)
        page.goto(address(server, "boiler"))
        page.get_by_label("Token", exact=True).fill("watcher")
        press(page, "Open")
        expect(page.locator("#readings tr")).to_have_count(3)
        expect(page.locator("#controls button:visible, #readings button")).to_have_count(0)

        press(page, "Forget token")
        page.get_by_label("Token", exact=True).fill("operator")
        press(page, "Open")
        press(page, "Hold", "Hold")
        assert boiler.remote.status.holding


class OtherSite(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"<!doctype html><title>Another site</title>")

    def log_message(self, *_):
        pass


def test_another_sites_page_can_neither_post_nor_frame(server, page):
    boiler = Boiler(server, "guarded")
    hold = f"{server.url}/v1/optimizers/guarded/hold"
    with ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        site.shutdown()
    page.evaluate("(url) => fetch(url, { method: 'POST', mode: 'no-cors', body: '{}' })", hold)
    frame = """(src) => new Promise((onload) =>
        document.body.append(Object.assign(document.createElement("iframe"), { src, onload })))"""
    page.evaluate(frame, address(server, "guarded"))
    assert page.frames[1].locator("#controls").count() == 0
    with page.expect_response(hold) as posted:
        page.evaluate(
            """(action) => document.body.appendChild(Object.assign(
                document.createElement("form"), { action, method: "post" })).submit()""",
            hold,
        )
    assert posted.value.status == 403
    assert not boiler.remote.status.holding
    boiler.remote.delete()
