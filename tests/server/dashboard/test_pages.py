"""The pages in Chromium, while the Moving Peaks client drives a real server."""

import subprocess
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from asktell import Optimizer
from asktell_client import RemoteOptimizer
from tests.server.dashboard.browser import address, choose, history, shows, traces, wait_for_charts
from tests.server.dashboard.plants import Plant
from tests.servers import Server
from tests.tools import require_tool

TOKEN = "open-sesame"


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).press("Enter")
    return download.value.path().read_text("utf-8")


def test_it_follows_a_plant_live_and_through_a_new_start(server, page):
    plant = Plant(server, "live").run(150, failing={20})
    page.goto(address(server, "live"))
    shows(page, 1, 150)
    plant.run(200, hints=False)
    shows(page, 1, 350)

    events, drawn, best = history(server, "live"), traces(page), plant.remote.best
    detected = [event["number"] for event in events if event["change"] == "detected"]
    assert detected and drawn["detected"]["x"] == detected
    assert (drawn["hinted"]["x"], drawn["failed"]["x"]) == ([101], [21])
    assert drawn["hinted"]["marker"]["symbol"] != drawn["detected"]["marker"]["symbol"]
    assert drawn["best"]["y"] == [event["best_fitness"] for event in events]
    assert [drawn[f"parameter {i}"]["y"][-1] for i in (0, 1)] == best.x.tolist()
    shown = [float(text) for text in page.locator("#setting .value").all_inner_texts()]
    assert shown == pytest.approx(best.x, rel=1e-4)
    assert float(page.inner_text("#best")) == pytest.approx(best.fitness, rel=1e-5)
    assert page.inner_text("#phase") == plant.remote.status.phase.replace("_", " ")
    before = page.locator("#changes tr").last.locator("td").nth(2).inner_text()
    assert float(before) == pytest.approx(events[99]["best_fitness"], rel=1e-5)
    assert traces(page, "map")["optimum"]["y"] == [o.x[1] for o in plant.remote.optima]

    choose(page, "By", "time of day")
    last = datetime.fromisoformat(traces(page)["best"]["x"][-1])
    assert abs(last.replace(tzinfo=ZoneInfo("Asia/Kolkata")).timestamp() - events[-1]["at"]) < 0.01
    assert len(downloaded(page, "Download history").splitlines()) == 1 + 350

    plant.remote.delete()
    expect(page.locator("#trouble")).to_contain_text("no optimizer of this name")
    Plant(server, "live", ["flow"]).run(10)
    shows(page, 1, 10)
    expect(page.locator("#setting dt")).to_have_text(["flow"])
    told = [event["fitness"] for event in history(server, "live")]
    assert traces(page, "map")["recent point"]["y"] == told


def test_a_long_history_keeps_its_extremes_and_opens_up_on_zooming(server, page):
    names = [f"valve {i}" for i in range(50)]
    plant = Plant(server, "long", names, period=700, algorithm="random").run(1000, batch=100)
    page.goto(address(server, "long"))
    shows(page, 1, 1000)
    plant.run(2000, failing={5, 6, 1500}, batch=100)
    shows(page, 1, 3000)

    events, drawn = history(server, "long"), traces(page)
    told = [event["fitness"] for event in events if event["fitness"] is not None]
    ends = [y for y in drawn["results"]["y"] if y is not None]
    assert len(drawn["best"]["x"]) <= 1000
    assert (min(ends), max(ends)) == (min(told), max(told))
    assert [sum(drawn[kind]["customdata"]) for kind in ("hinted", "failed")] == [4, 3]

    page.get_by_role("button", name="Zoom to the change").last.press("Enter")
    wait_for_charts(page)
    assert 701 <= traces(page)["hinted"]["x"][0] <= 702
    page.keyboard.press("Enter")  # the focus has gone to "Back to live"
    shows(page, 1, 3000)

    page.locator("#timeline").hover(position={"x": 550, "y": 120})
    box = page.locator("#timeline").bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 670, box["y"] + 120, steps=2)
    page.mouse.up()
    expect(page.locator("#unzoom")).to_be_visible()
    wait_for_charts(page)
    numbers = traces(page)["best"]["x"]
    assert 1200 < numbers[0] < numbers[-1] < 1900 and numbers[1] == numbers[0] + 1

    choose(page, "Show", "last 500")
    choose(page, "Parameters", "49 to 50")
    choose(page, "Across", "valve 30")
    plant.run(100, batch=100)
    shows(page, 2601, 3100)
    assert traces(page)["parameter 49"]["y"][-1] == plant.remote.best.x[49]
    assert traces(page, "map")["recommended"]["x"] == [plant.remote.best.x[30]]
    expect(page.locator("#timeline-labels h3").last).to_have_text("valve 49")


def test_odd_names_stay_text_and_fit_a_phone_in_light_and_dark(server, page):
    name = '<img src=x onerror="alert(1)"> & 100% #?+ ü' + "W" * 60
    parameter = '<a href="x">%{x}</a><b>' + "W" * 40
    bounds = {parameter: (1e-3, 10, "log"), "n": (0, 5, "int"), "far": (1e6, 1e6 + 1)}
    remote = RemoteOptimizer(server.url, name, bounds, goal="min", algorithm="random")
    remote.tell(x=[0.5, 3, 1e6 + 0.125], fitness=1e6 + 0.25)
    remote.tell(x=[1, 1, 1e6], fitness=sys.float_info.max)

    def fits():
        return page.evaluate("document.documentElement.scrollWidth") == 360

    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(server.url)
    link = page.get_by_role("link", name=name)
    expect(page.locator("tr", has=link)).to_contain_text("random (min)")
    assert fits()
    link.press("Enter")
    wait_for_charts(page)
    assert (page.inner_text("#name"), page.title()) == (name, f"{name} · asktell")
    expect(page.locator("#setting dt")).to_have_text(list(bounds))
    expect(page.locator("#setting .value")).to_have_text(["0.5", "3", "1000000.125"])
    expect(page.locator("#best")).to_have_text("1000000.25")
    assert page.locator("main :is(img, b, [href=x])").count() == 0
    assert fits()
    assert page.evaluate("timeline.layout.yaxis4.range[1]") >= 1e300  # the penalty is in view

    page.emulate_media(color_scheme="dark")
    card = page.locator("#tracking").evaluate("(card) => getComputedStyle(card).backgroundColor")
    assert card != "rgb(255, 255, 255)"
    expect(page.locator("#timeline .main-svg").first).to_have_css("background-color", card)
    remote.delete()


def test_a_first_visit_from_the_token_to_a_restart(page, monkeypatch):
    require_tool("curl")
    monkeypatch.setenv("ASKTELL_TOKEN", TOKEN)
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    with Server(token=TOKEN) as server:
        page.goto(server.url)
        for token, outcome in (("wrong", "#refused"), (TOKEN, "#empty")):
            expect(page.get_by_label("Token", exact=True)).to_be_focused()
            page.keyboard.type(f"{token}\n")
            expect(page.locator(outcome)).to_be_visible()

        curl, python = page.inner_text("#curl"), page.inner_text("#python")
        subprocess.run(["sh", "-ec", curl], check=True, capture_output=True)
        exec(python, {})
        expect(page.locator("#optimizers a")).to_have_text(["fan", "pump"])
        expect(page.locator("#optimizers tr").last).to_contain_text("3.2")

        page.get_by_role("link", name="fan").click()
        shows(page, 1, 200)
        assert Optimizer.restore(downloaded(page, "Download snapshot")).status.told == 200

        server.kill()
        expect(page.locator("#trouble")).to_contain_text("not answering")
        server.start()
        RemoteOptimizer(server.url, "fan").tell(x=[1], fitness=-29)
        shows(page, 1, 201)
        expect(page.locator("#trouble")).to_be_hidden()

        page.get_by_role("button", name="Forget token").click()
        expect(page.locator("#login")).to_be_visible()
    assert not [url for url in urls if TOKEN in url]


def test_the_api_page_works_offline_and_behind_a_prefix(server, page):
    def proxy(route):
        assert route.request.url.startswith(f"{server.url}/site/")
        route.fulfill(response=route.fetch(url=route.request.url.replace("/site/", "/", 1)))

    page.route(f"{server.url}/**", proxy)
    page.goto(f"{server.url}/site/")
    page.locator("#list:visible, #empty:visible").wait_for()
    page.get_by_role("link", name="API", exact=True).click()
    page.get_by_text("/healthz").first.click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')
    expect(page.locator(".request-url")).to_contain_text(f"{server.url}/site/healthz")
